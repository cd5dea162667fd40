package quadrature

import (
	"cmp"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// addedNames tells how a virtual group with its rows is laid out. Its own values are its rule,
// the centre and the spread of its effects, and then the real group's columns.
type addedNames struct {
	columns [][]*flow.Var // of each set of the plan, that a virtual group holds
	// multipliers is the part of Stan's Jacobian for a batch that changes with the other parameters.
	multipliers groups.Switched
}

// locals are the names that the template uses as they are.
var locals = strings.Fields("bend centre det down first_centre first_spread gap grid hexagon l least left log_jacobian mid move node pivot place q root share spread step sum up x")

// writer writes the route's programs.
type writer struct{ *groups.Writer }

// write returns the programs in which a virtual group holds its rows.
func write(h *groups.Hierarchy) (*codegen.Programs, addedNames, error) {
	g := &writer{groups.NewWriter(h, locals...)}
	terms := slices.Concat(g.Prior, g.Likelihood)
	g.Shared = g.NewSignature(terms, nil, nil)
	added, declarations, fields := g.nameGroups()
	g.WriteOriginals()

	weighted := g.DeclareHeld()
	weighted.Append(syntax.Data, declarations...)
	joint := g.jointDensity(weighted, terms)
	call := g.integrals(weighted, joint, g.integral(weighted, joint, fields), added, fields)
	weighted.Append(syntax.Model, g.Render("virtual term", map[string]any{"Size": g.Virtual.Sizes[0], "Weight": g.Virtual.Weight, "LogLik": call})...)
	edits := slices.Concat(g.DeclareOwnLast(weighted), g.AllowNoGroup(weighted))
	g.declareWhole(weighted, fields)
	working := *weighted

	g.Out.Weighted = g.Header() + g.Assemble(weighted, edits)
	g.Probe(&working, []string{call})
	if multipliers := g.LogMultipliers(); multipliers != "0" {
		added.multipliers = g.Output(&working, "multipliers", "vector", "1", "rep_vector("+multipliers+", 1)")
	}
	g.Out.Working = g.AssembleWorking(&working, edits)
	return g.Out, added, g.Err()
}

// nameGroups names the virtual groups. It returns their declarations, and the fields of the templates.
func (g *writer) nameGroups() (added addedNames, declarations []string, fields map[string]any) {
	g.Virtual = evidence.Set{Weight: g.Fresh("weight"), Sizes: []string{g.Fresh("groups")}}
	nodes, logWeights := nodeTable()
	fields = map[string]any{"Size": g.Virtual.Sizes[0], "D": g.Dimension, "Table": len(nodes), "Node": g.Fresh("node_at"), "NodeWeight": g.Fresh("node_log_weight")}
	g.Out.Fixed = standata.Data{fields["Node"].(string): standata.Vector(nodes), fields["NodeWeight"].(string): standata.Vector(logWeights)}
	for _, name := range []string{"Steps", "Nodes", "Before", "Reach", "Misfit", "Centres", "Spreads"} {
		column := g.Fresh(strings.ToLower(name))
		fields[name], g.Virtual.Columns = column, append(g.Virtual.Columns, evidence.Column{Name: column})
	}
	fields["Pending"], fields["Weight"] = pendingMisfit, g.Virtual.Weight
	fields["Whole"], fields["NumberWhole"], fields["Effects"] = g.Fresh("whole"), g.Fresh("number whole"), g.Fresh("whole effects")
	g.NameHeld() // before any column is declared, since its size may be a held summary
	var columns []string
	for s, set := range g.Sets {
		held := slicex.Filter(set.Data, func(v *flow.Var) bool {
			return slices.Contains(g.Shared.Inputs, v) && !slices.Contains(g.Indices, v) && !g.CutsRuns(v)
		})
		added.columns = append(added.columns, held)
		into := &g.Virtual
		if s > 0 || g.Count == nil {
			g.Virtual.Nested = append(g.Virtual.Nested, evidence.Nested{Length: g.Fresh(set.Size() + " in group"), Set: evidence.Set{Sizes: []string{g.Fresh(set.Size())}}})
			part := &g.Virtual.Nested[len(g.Virtual.Nested)-1]
			into, columns = &part.Set, append(columns, "array["+g.Virtual.Sizes[0]+"] int<lower=0> "+part.Length+";", "int<lower=0> "+part.Sizes[0]+";")
		}
		for _, v := range held {
			name := g.Copy("", v)
			into.Columns = append(into.Columns, evidence.Column{Name: name, Axis: set.Axis[v]})
			columns = append(columns, g.Resized(v, set.Axis[v], into.Sizes[0])+" "+name+";")
		}
		g.Out.Whole = append(g.Out.Whole, codegen.Layout(set, set.Data, nil, ""))
		g.Out.Real = append(g.Out.Real, codegen.Layout(set, slicex.Filter(set.Data, func(v *flow.Var) bool { return g.Needed[v] && !g.CutsRuns(v) }), nil, ""))
	}
	g.Out.Virtual = evidence.Layout{g.Virtual}
	columns = append(g.Render("quadrature data", fields), columns...)
	return added, g.Render("virtual data", map[string]any{"Sizes": g.Virtual.Sizes, "Columns": columns, "Weight": g.Virtual.Weight}), fields
}

// declareWhole gives the groups that are kept whole their effects, after all the other parameters.
func (g *writer) declareWhole(add *codegen.Additions, fields map[string]any) {
	add.Append(syntax.Functions, g.Render("number whole", fields)...)
	add.Append(syntax.TransformedData, g.Render("whole groups", fields)...)
	add.Append(syntax.Parameters, g.Render("whole effects", fields)...)
	g.Out.Hidden = hiddenColumns(fields["Effects"].(string), g.Virtual, fields["Misfit"].(string), fields["Centres"].(string))
}

// jointDensity adds the log density of one group's rows and effects, with those unconstrained.
func (g *writer) jointDensity(add *codegen.Additions, terms []*flow.Statement) codegen.Function {
	g.SilencePriors(add, slicex.Filter(g.GroupSlice(terms, true).Steps, func(s *flow.Statement) bool { return !slices.Contains(terms, s) }))
	fn := g.GroupFunction(g.Fresh("joint"), g.Shared, terms)
	fn.Params = append(fn.Params, "vector wvo_own")
	var unpack, jacobian []string
	for _, v := range g.Own {
		t := v.Decl.Type
		unpack = append(unpack, g.SizedFor(v, "1")+" "+v.Name+";")
		unpack = append(unpack, g.EachElement(fn.Printer, v, func(element, place string) []string {
			u := "wvo_own[" + place + "]"
			var value, slope string
			switch {
			case t.Lower != nil && t.Upper != nil:
				width := "(" + fn.Operand(t.Upper) + " - " + fn.Operand(t.Lower) + ")"
				value, slope = fn.Operand(t.Lower)+" + "+width+" * inv_logit("+u+")", "log"+width+" + log_inv_logit("+u+") + log1m_inv_logit("+u+")"
			case t.Lower != nil:
				value, slope = fn.Operand(t.Lower)+" + exp("+u+")", u
			case t.Upper != nil:
				value, slope = fn.Operand(t.Upper)+" - exp("+u+")", u
			default:
				return []string{element + " = " + u + ";"}
			}
			jacobian = []string{"real wvo_log_jacobian = 0;"}
			return []string{element + " = " + value + ";", "wvo_log_jacobian += " + slope + ";"}
		})...)
	}
	body := g.SumOf(add, fn, terms)
	if jacobian != nil {
		body[0] = "real wvo_total = wvo_log_jacobian;"
	}
	g.Define(add, fn, "The log density of one group's rows and effects.", "real", slices.Concat(jacobian, unpack, body))
	return fn
}

// integral adds the function that gives one group's log likelihood. It takes what the joint density
// does, with a rule, a centre, a spread and the table of nodes in place of the effects.
func (g *writer) integral(add *codegen.Additions, joint codegen.Function, fields map[string]any) codegen.Function {
	fn := joint
	fn.Name, fn.Params, fields["Joint"] = g.Fresh("integral"), slices.Clone(joint.Params[:len(joint.Params)-1]), groups.Open(joint)
	for i, typ := range []string{"int", "int", "int", "real", "int"} {
		fn.Params = append(fn.Params, typ+" "+g.Virtual.Columns[i].Name)
	}
	fn.Params = append(fn.Params, "vector wvo_first_centre", "matrix wvo_first_spread", "vector "+fields["Node"].(string), "vector "+fields["NodeWeight"].(string))
	g.Define(add, fn, "The log likelihood of one group, with its effects integrated out.", "real", g.Render("quadrature", fields))
	return fn
}

// integrals adds the function that gives each virtual group's log likelihood, and returns a call to it.
func (g *writer) integrals(add *codegen.Additions, joint, integral codegen.Function, added addedNames, fields map[string]any) string {
	fn := g.Caller(g.Fresh("log_lik"), integral, g.Lasts)
	fn.AddExtra("int", g.Virtual.Sizes[0])
	var rule []string // the integral's last arguments
	for i, typ := range []string{"array[] int", "array[] int", "array[] int", "vector", "array[] int", "array[] vector", "array[] matrix"} {
		fn.AddExtra(typ, g.Virtual.Columns[i].Name)
		rule = append(rule, g.Virtual.Columns[i].Name+"[wvo_k]")
	}
	for _, table := range []string{fields["Node"].(string), fields["NodeWeight"].(string)} {
		fn.AddExtra("vector", table)
		rule = append(rule, table)
	}

	fn.AddExtra("array[] int", fields["Whole"].(string))
	fn.AddExtra("array[] vector", fields["Effects"].(string))

	args := map[*flow.Var]string{}
	var starts, before, advance []string
	parts := g.Virtual.Nested
	for s, set := range g.Sets {
		from, skip, count := g.Virtual.Columns[len(asGiven.values())+2:], "wvo_k - 1", "1"
		if s > 0 || g.Count == nil {
			from, skip, count = parts[0].Columns, g.Fresh("skip"), parts[0].Length+"[wvo_k]"
			fn.AddExtra("array[] int", parts[0].Length)
			starts, advance, parts = append(starts, "int "+skip+" = 0;"), append(advance, skip+" += "+count+";"), parts[1:]
		}
		for _, v := range set.Sizes {
			args[v] = count
		}
		for _, v := range slicex.Filter(g.Indices, func(v *flow.Var) bool { return g.SetSizing(v) == set }) {
			args[v] = "rep_array(1, " + count + ")"
		}
		if r, cut := g.Runs[set]; cut {
			args[r.Length], args[r.End], args[r.Start] = "{"+count+"}", "{"+count+"}", "{1}"
		}
		for c, v := range added.columns[s] {
			fn.AddData(flow.UnsizedType(v.Decl.Type), from[c].Name)
			var lines []string
			lines, args[v] = g.Take(v, from[c].Name, set.Axis[v], skip, count)
			before = append(before, lines...)
		}
	}
	own := integral.Args(func(v *flow.Var) string { return cmp.Or(args[v], v.Name) })
	call := integral.Name + "(" + strings.Join(slices.Concat(own, rule), ", ") + ")"
	fields["JointOfGroup"] = joint.Name + "(" + strings.Join(append(own, ""), ", ")
	fields["Starts"], fields["Take"], fields["Advance"], fields["Integral"] = starts, before, advance, call
	g.Define(add, fn, "The log likelihood of each virtual group.", "vector", g.Render("each integral", fields))
	return fn.Call()
}
