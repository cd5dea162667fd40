package groups

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// addedNames names what is added when the groups are dropped. A virtual group is a row of
// Programs.Virtual: two columns of its own, and then the Predictors of a real group.
type addedNames struct {
	Atoms      string   // data: the number of atoms in a group; "" for conjugate groups
	Predictors []string // the user's data that the population depends on

	// Terms are the likelihood, the groups' prior, and the log of their multipliers. The others
	// take data of one group: its Effects; the conjugate Population's parameters, as a vector and
	// a matrix side by side; and its marginal likelihood by as many Forward draws as the switch says.
	Terms, Effects, Population, Forward switched
}

// switched is an output of the working program, and the integer in its data that turns it on. Both
// are "" where the program cannot give it.
type switched struct{ Output, Switch string }

// groupWriter writes the programs of the route that drops the groups.
type groupWriter struct {
	*codegen.Writer
	*hierarchy
	*analysis.Plan // which both of those have

	added      addedNames
	size       string // the number of effects in a group, in terms of the data
	virtual    evidence.Set
	predictors map[*flow.Var]string // the virtual copy of each
	shared     signature
	law        string // the function that gives a conjugate population, or ""
}

// locals are the names that the templates and the functions for groups use as they are.
var locals = strings.Fields("all back both columns each first i j jj jjj k ll map marginal own rising second slope total unit")

// write returns the programs for a hierarchy, and the names of what they add for its groups.
func write(h *hierarchy) (*codegen.Programs, addedNames, error) {
	g := &groupWriter{Writer: codegen.NewWriter(h.Plan), hierarchy: h, Plan: h.Plan, predictors: map[*flow.Var]string{}}
	for _, name := range locals {
		g.Fresh(name)
	}
	g.size, g.shared = g.offset(nil), g.populationSignature()
	g.nameGroups()
	g.WriteOriginals()
	g.Out.Reference = g.withoutStatement(g.Out.Reference)

	weighted := g.DeclareHeld()
	g.declareGroups(weighted)
	call := g.groupLogLik(weighted)
	weighted.Append(syntax.Model, g.Render("virtual term", map[string]any{"Size": g.virtual.Sizes[0], "Weight": g.virtual.Weight, "LogLik": call})...)
	edits := slices.Concat(g.declareOwnLast(weighted), g.allowNoGroup(weighted), []syntax.Edit{codegen.Replace(g.Stated, "")})
	working := *weighted

	g.Out.Weighted = g.Header() + g.Assemble(weighted, edits)
	g.Probe(&working, []string{call})
	g.probeGroups(&working)
	g.Out.Working = g.AssembleWorking(&working, edits)
	return g.Out, g.added, g.Err()
}

// withoutStatement returns the written program less the population that the user stated.
func (g *groupWriter) withoutStatement(text string) string {
	if at := strings.LastIndex(text, g.Text(g.Stated)); g.Stated.End > 0 && at >= 0 {
		return text[:at] + text[at+g.Stated.End-g.Stated.Start:]
	}
	return text
}

func (g *groupWriter) nameGroups() {
	first, second := "estimate", "covariance"
	switch {
	case g.Atoms > 0:
		first, second = "atom", "atom_weight"
	case g.Conjugate == Beta:
		first, second = "successes", "failures"
	case g.Conjugate == Gamma:
		first, second = "count", "exposure"
	}
	g.virtual = evidence.Set{Weight: g.Fresh("weight"), Sizes: []string{g.Fresh("groups")},
		Columns: []evidence.Column{{Name: g.Fresh(first)}, {Name: g.Fresh(second)}}}
	if g.Atoms > 0 {
		g.added.Atoms = g.Fresh("atoms")
		g.Out.Fixed = standata.Data{g.added.Atoms: standata.Int(g.Atoms)}
	}
	for _, v := range g.shared.inputs {
		if axis, ok := g.Sets[0].Axis[v]; ok && g.Count != nil {
			g.predictors[v] = g.Fresh(v.Name)
			g.virtual.Columns = append(g.virtual.Columns, evidence.Column{Name: g.predictors[v], Axis: axis})
			g.added.Predictors = append(g.added.Predictors, v.Name)
		}
	}
	g.Out.Virtual = evidence.Layout{g.virtual}
	for _, set := range g.Sets {
		g.Out.Whole = append(g.Out.Whole, codegen.Layout(set, set.Data, nil, ""))
		g.Out.Real = append(g.Out.Real, codegen.Layout(set, slicex.Filter(set.Data, func(v *flow.Var) bool { return g.Needed[v] }), nil, ""))
	}
	g.NameHeld()
}

// columnTypes returns the types of a virtual group's two own columns, sized and unsized.
func (g *groupWriter) columnTypes() (sized, unsized [2]string) {
	groups, atoms := g.virtual.Sizes[0], g.added.Atoms
	array := "array[" + groups + "] "
	switch {
	case g.Atoms > 0:
		return [2]string{"array[" + groups + ", " + atoms + "] vector[" + g.size + "]", array + "vector<lower=0>[" + atoms + "]"},
			[2]string{"array[,] vector", "array[] vector"}
	case g.Conjugate == Normal:
		return [2]string{array + "vector[" + g.size + "]", array + "matrix[" + g.size + ", " + g.size + "]"},
			[2]string{"array[] vector", "array[] matrix"}
	}
	counts := array + "vector<lower=0>[" + g.size + "]"
	return [2]string{counts, counts}, [2]string{"array[] vector", "array[] vector"}
}

func (g *groupWriter) declareGroups(add *codegen.Additions) {
	var columns []string
	if g.Atoms > 0 {
		columns = append(columns, "int<lower=1> "+g.added.Atoms+";")
	}
	sized, _ := g.columnTypes()
	for i, typ := range sized {
		columns = append(columns, typ+" "+g.virtual.Columns[i].Name+";")
	}
	for _, v := range g.shared.inputs {
		if name, ok := g.predictors[v]; ok {
			columns = append(columns, g.sizedFor(v, g.virtual.Sizes[0])+" "+name+";")
		}
	}
	add.Append(syntax.Data, g.Render("virtual data", map[string]any{"Sizes": g.virtual.Sizes, "Columns": columns, "Weight": g.virtual.Weight})...)
}

// declareOwnLast moves the groups' parameters after the others. CmdStan before 2.32 misreads draws
// in which a parameter of size zero comes first.
func (g *groupWriter) declareOwnLast(add *codegen.Additions) (edits []syntax.Edit) {
	if g.Hyper[len(g.Hyper)-1].Decl.Start < g.Own[0].Decl.Start {
		return nil
	}
	for _, v := range g.Own {
		start := len(strings.TrimRight(g.Src[:v.Decl.Start], " \t"))
		if g.Src[start-1] == '\n' && strings.HasPrefix(g.Src[v.Decl.End:], "\n") {
			start--
		}
		edits = append(edits, codegen.Replace(syntax.Span{Start: start, End: v.Decl.End}, ""))
		add.Append(syntax.Parameters, g.HeldPrinter(nil).Text(v.Decl))
	}
	return edits
}

// allowNoGroup lets a program for one group run without it. Its parameters cannot vanish, so they
// get a proper distribution that is independent of the hyperparameters.
func (g *groupWriter) allowNoGroup(add *codegen.Additions) (edits []syntax.Edit) {
	if g.Count != nil {
		return nil
	}
	var sizes, lines []string
	for _, set := range g.Sets {
		sizes = append(sizes, set.Size())
	}
	count := strings.Join(sizes, " + ")
	for _, step := range g.Prior {
		edits = append(edits, codegen.SkipUnless(count+" > 0", step.Stmt, len(step.Within) > 0)...)
	}
	for _, v := range g.Own {
		lines = append(lines, g.eachElement(g.HeldPrinter(nil), v, func(element, _ string) []string { return []string{element + " ~ std_normal();"} })...)
	}
	add.Append(syntax.Model, "// Without a new group its parameters mean nothing, and only need to stay finite.")
	add.Append(syntax.Model, flow.Braces("if ("+count+" == 0) ", lines)...)
	return edits
}
