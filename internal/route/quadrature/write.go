package quadrature

import (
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

// ownColumns are a virtual group's rule and site: each one's name in the templates, its type for one group,
// and that for all.
var ownColumns = []struct{ field, one, all string }{
	{"Steps", "int", "array[] int"}, {"Nodes", "int", "array[] int"}, {"Before", "int", "array[] int"},
	{"Reach", "real", "vector"}, {"Misfit", "int", "array[] int"},
	{"Centres", "vector", "array[] vector"}, {"Spreads", "matrix", "array[] matrix"},
}

// centreColumn is the first of them that belongs to the site.
const centreColumn = 5

// locals are the names that the template uses as they are.
var locals = strings.Fields("bend centre det down first_centre first_spread gap grid hexagon l least left log_jacobian mid move node pivot place q root share spread step sum up x")

// writer writes the route's programs.
type writer struct {
	*groups.Writer
	held   evidence.Layout // as in rewrite
	fields map[string]any  // of all the templates
	tables []string        // the data that hold the nodes and their log weights
}

// write returns a hierarchy with the programs in which a virtual group holds its rows.
func write(h *groups.Hierarchy) (*rewrite, error) {
	g := &writer{Writer: groups.NewWriter(h, locals...)}
	terms := slices.Concat(g.Prior, g.Likelihood)
	g.Shared = g.NewSignature(terms, nil, nil)
	weighted := g.Begin(g.nameGroups())
	joint := g.jointDensity(weighted, terms)
	call := g.integrals(weighted, joint, g.integral(weighted, joint))
	g.declareWhole(weighted)
	var multipliers groups.Switched
	written, err := g.Finish(weighted, call, func(working *codegen.Additions) {
		if logs := g.LogMultipliers(); logs != "0" {
			multipliers = g.Output(working, "multipliers", "vector", "1", "rep_vector("+logs+", 1)")
		}
	})
	r := &rewrite{written, g.held, multipliers}
	if g.GroupCount != nil && len(g.Runs) == 0 {
		g.Out.Rejoin = r.rejoin
	}
	return r, err
}

// nameGroups names the data of the virtual groups, and returns their declarations.
func (g *writer) nameGroups() (columns []string) {
	nodes, logWeights := nodeTable()
	g.tables = []string{g.Fresh("node_at"), g.Fresh("node_log_weight")}
	g.fields = map[string]any{"Size": g.Virtual.Sizes[0], "D": g.Dimension, "Table": len(nodes), "Node": g.tables[0], "NodeWeight": g.tables[1]}
	g.Out.Fixed = standata.Data{g.tables[0]: standata.Vector(nodes), g.tables[1]: standata.Vector(logWeights)}
	for _, c := range ownColumns {
		column := g.Fresh(strings.ToLower(c.field))
		g.fields[c.field], g.Virtual.Columns = column, append(g.Virtual.Columns, evidence.Column{Name: column})
	}
	g.fields["Pending"], g.fields["Weight"] = pendingMisfit, g.Virtual.Weight
	g.fields["Whole"], g.fields["NumberWhole"], g.fields["Effects"] = g.Fresh("whole"), g.Fresh("number whole"), g.Fresh("whole effects")
	g.NameHeld() // before any column is declared, since its size may be a held summary
	for s, set := range g.Sets {
		held := slicex.Filter(set.Data, func(v *flow.Var) bool {
			return slices.Contains(g.Shared.Inputs, v) && !slices.Contains(g.Indices, v) && !g.CutsRuns(v)
		})
		g.held = append(g.held, codegen.Layout(set, held, nil, ""))
		into := &g.Virtual
		if s > 0 || g.GroupCount == nil {
			g.Virtual.Nested = append(g.Virtual.Nested, evidence.Nested{Length: g.Fresh(set.Size() + " in group"), Set: evidence.Set{Sizes: []string{g.Fresh(set.Size())}}})
			part := &g.Virtual.Nested[len(g.Virtual.Nested)-1]
			into, columns = &part.Set, append(columns, "array["+g.Virtual.Sizes[0]+"] int<lower=0> "+part.Length+";", "int<lower=0> "+part.Sizes[0]+";")
		}
		for _, v := range held {
			name := g.Copy("", v)
			into.Columns = append(into.Columns, evidence.Column{Name: name, Axis: set.Axis[v]})
			columns = append(columns, g.Resized(v, set.Axis[v], into.Sizes[0])+" "+name+";")
		}
	}
	return append(g.Render("quadrature data", g.fields), columns...)
}

// declareWhole gives the groups that are kept whole their effects, after all the other parameters.
func (g *writer) declareWhole(add *codegen.Additions) {
	add.Append(syntax.Functions, g.Render("number whole", g.fields)...)
	add.Append(syntax.TransformedData, g.Render("whole groups", g.fields)...)
	add.Append(syntax.Parameters, g.Render("whole effects", g.fields)...)
	g.Out.Hidden = hiddenColumns(g.fields["Effects"].(string), g.Virtual, g.fields["Misfit"].(string), g.fields["Centres"].(string))
}

// jointDensity adds the log density of one group's rows and effects, with those unconstrained.
func (g *writer) jointDensity(add *codegen.Additions, terms []*flow.Statement) codegen.Function {
	g.SilencePriors(add, slicex.Filter(g.GroupSlice(terms, true).Steps, func(s *flow.Statement) bool { return !slices.Contains(terms, s) }))
	fn := g.GroupFunction(g.Fresh("joint"), g.Shared, terms)
	var jacobian []string
	unpack := g.TakeOwn(&fn, func(v *flow.Var, element, u string) []string {
		var value, slope string
		switch t := v.Decl.Type; {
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
	})
	body := g.SumOf(add, fn, terms)
	if jacobian != nil {
		body[0] = "real wvo_total = wvo_log_jacobian;"
	}
	g.Define(add, fn, "The log density of one group's rows and effects.", "real", slices.Concat(jacobian, unpack, body))
	return fn
}

// integral adds the function that gives one group's log likelihood. It takes what the joint density
// does, with a rule, a centre, a spread and the table of nodes in place of the effects.
func (g *writer) integral(add *codegen.Additions, joint codegen.Function) codegen.Function {
	fn := joint
	fn.Name, fn.Params, g.fields["Joint"] = g.Fresh("integral"), slices.Clone(joint.Params[:len(joint.Params)-1]), groups.Open(joint, nil)
	for i, c := range ownColumns[:centreColumn] {
		fn.Params = append(fn.Params, c.one+" "+g.Virtual.Columns[i].Name)
	}
	fn.Params = append(fn.Params, "vector wvo_first_centre", "matrix wvo_first_spread", "vector "+g.tables[0], "vector "+g.tables[1])
	g.Define(add, fn, "The log likelihood of one group, with its effects integrated out.", "real", g.Render("quadrature", g.fields))
	return fn
}

// integrals adds the function that gives each virtual group's log likelihood, and returns a call to it.
func (g *writer) integrals(add *codegen.Additions, joint, integral codegen.Function) string {
	fn := g.Caller(g.Fresh("log_lik"), integral, g.Lasts)
	fn.AddExtra("int", g.Virtual.Sizes[0])
	var rule []string // the integral's last arguments
	for i, c := range ownColumns {
		fn.AddExtra(c.all, g.Virtual.Columns[i].Name)
		rule = append(rule, g.Virtual.Columns[i].Name+"[wvo_k]")
	}
	for _, table := range g.tables {
		fn.AddExtra("vector", table)
		rule = append(rule, table)
	}

	fn.AddExtra("array[] int", g.fields["Whole"].(string))
	fn.AddExtra("array[] vector", g.fields["Effects"].(string))

	args := map[*flow.Var]string{}
	var starts, before, advance []string
	parts := g.Virtual.Nested
	for s, set := range g.Sets {
		from, skip, count := g.Virtual.Columns[len(ownColumns):], "wvo_k - 1", "1"
		if s > 0 || g.GroupCount == nil {
			from, skip, count = parts[0].Columns, g.Fresh("skip"), parts[0].Length+"[wvo_k]"
			fn.AddExtra("array[] int", parts[0].Length)
			starts, advance, parts = append(starts, "int "+skip+" = 0;"), append(advance, skip+" += "+count+";"), parts[1:]
		}
		for _, v := range set.Sizes {
			args[v] = count
		}
		if index := g.IndexOf(set); index != nil {
			args[index] = "rep_array(1, " + count + ")"
		}
		if r, cut := g.Runs[set]; cut {
			args[g.Global(r.Length)], args[g.Global(r.End)], args[g.Global(r.Start)] = "{"+count+"}", "{"+count+"}", "{1}"
		}
		for c, column := range g.held[s].Columns {
			v := g.Global(column.Name)
			fn.AddData(flow.UnsizedType(v.Decl.Type), from[c].Name)
			var lines []string
			lines, args[v] = g.Take(v, from[c].Name, set.Axis[v], skip, count)
			before = append(before, lines...)
		}
	}
	call := groups.Open(integral, args) + strings.Join(rule, ", ") + ")"
	g.fields["JointOfGroup"] = groups.Open(joint, args)
	g.fields["Starts"], g.fields["Take"], g.fields["Advance"], g.fields["Integral"] = starts, before, advance, call
	g.Define(add, fn, "The log likelihood of each virtual group.", "vector", g.Render("each integral", g.fields))
	return fn.Call()
}
