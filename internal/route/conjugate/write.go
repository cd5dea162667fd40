package conjugate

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

// addedNames names what is added when the groups are dropped. A virtual group is a row of
// Programs.Virtual: two columns of its own, and then the Predictors of a real group.
type addedNames struct {
	Atoms      string   // data: the number of atoms in a group; "" for conjugate groups
	Predictors []string // the user's data that the population depends on

	// Terms are the likelihood, the groups' prior, and the log of their multipliers. The others
	// take data of one group: its Effects; the conjugate Population's parameters, as a vector and
	// a matrix side by side; and its marginal likelihood by as many Forward draws as the switch says.
	Terms, Effects, Population, Forward groups.Switched
}

// writer writes the route's programs.
type writer struct {
	*groups.Writer
	form

	added      addedNames
	predictors map[*flow.Var]string // the virtual copy of each
	law        string               // the function that gives a conjugate population, or ""
}

// write returns the programs for a hierarchy, and the names of what they add for its groups.
func write(h *hierarchy) (*codegen.Programs, addedNames, error) {
	g := &writer{Writer: groups.NewWriter(h.Hierarchy), form: h.form, predictors: map[*flow.Var]string{}}
	g.Shared = g.NewSignature(g.Population, g.effectReads(), g.effectExprs())
	g.nameGroups()
	g.WriteOriginals()
	g.Out.Reference = g.withoutStatement(g.Out.Reference)

	weighted := g.DeclareHeld()
	g.declareGroups(weighted)
	call := g.groupLogLik(weighted)
	weighted.Append(syntax.Model, g.Render("virtual term", map[string]any{"Size": g.Virtual.Sizes[0], "Weight": g.Virtual.Weight, "LogLik": call})...)
	edits := slices.Concat(g.DeclareOwnLast(weighted), g.AllowNoGroup(weighted), []syntax.Edit{codegen.Replace(g.Stated, "")})
	working := *weighted

	g.Out.Weighted = g.Header() + g.Assemble(weighted, edits)
	g.Probe(&working, []string{call})
	g.probeGroups(&working)
	g.Out.Working = g.AssembleWorking(&working, edits)
	return g.Out, g.added, g.Err()
}

// withoutStatement returns the written program less the population that the user stated.
func (g *writer) withoutStatement(text string) string {
	if at := strings.LastIndex(text, g.Text(g.Stated)); g.Stated.End > 0 && at >= 0 {
		return text[:at] + text[at+g.Stated.End-g.Stated.Start:]
	}
	return text
}

func (g *writer) nameGroups() {
	first, second := "estimate", "covariance"
	switch {
	case g.Atoms > 0:
		first, second = "atom", "atom_weight"
	case g.Conjugate == Beta:
		first, second = "successes", "failures"
	case g.Conjugate == Gamma:
		first, second = "count", "exposure"
	}
	g.Virtual = evidence.Set{Weight: g.Fresh("weight"), Sizes: []string{g.Fresh("groups")},
		Columns: []evidence.Column{{Name: g.Fresh(first)}, {Name: g.Fresh(second)}}}
	if g.Atoms > 0 {
		g.added.Atoms = g.Fresh("atoms")
		g.Out.Fixed = standata.Data{g.added.Atoms: standata.Int(g.Atoms)}
	}
	for _, v := range g.Shared.Inputs {
		if axis, ok := g.Sets[0].Axis[v]; ok && g.Count != nil {
			g.predictors[v] = g.Fresh(v.Name)
			g.Virtual.Columns = append(g.Virtual.Columns, evidence.Column{Name: g.predictors[v], Axis: axis})
			g.added.Predictors = append(g.added.Predictors, v.Name)
		}
	}
	g.Out.Virtual = evidence.Layout{g.Virtual}
	for _, set := range g.Sets {
		g.Out.Whole = append(g.Out.Whole, codegen.Layout(set, set.Data, nil, ""))
		g.Out.Real = append(g.Out.Real, codegen.Layout(set, slicex.Filter(set.Data, func(v *flow.Var) bool { return g.Needed[v] }), nil, ""))
	}
	g.NameHeld()
}

// columnTypes returns the types of a virtual group's two own columns, sized and unsized.
func (g *writer) columnTypes() (sized, unsized [2]string) {
	groups, atoms := g.Virtual.Sizes[0], g.added.Atoms
	array := "array[" + groups + "] "
	switch {
	case g.Atoms > 0:
		return [2]string{"array[" + groups + ", " + atoms + "] vector[" + g.Dimension + "]", array + "vector<lower=0>[" + atoms + "]"},
			[2]string{"array[,] vector", "array[] vector"}
	case g.Conjugate == Normal:
		return [2]string{array + "vector[" + g.Dimension + "]", array + "matrix[" + g.Dimension + ", " + g.Dimension + "]"},
			[2]string{"array[] vector", "array[] matrix"}
	}
	counts := array + "vector<lower=0>[" + g.Dimension + "]"
	return [2]string{counts, counts}, [2]string{"array[] vector", "array[] vector"}
}

func (g *writer) declareGroups(add *codegen.Additions) {
	var columns []string
	if g.Atoms > 0 {
		columns = append(columns, "int<lower=1> "+g.added.Atoms+";")
	}
	sized, _ := g.columnTypes()
	for i, typ := range sized {
		columns = append(columns, typ+" "+g.Virtual.Columns[i].Name+";")
	}
	for _, v := range g.Shared.Inputs {
		if name, ok := g.predictors[v]; ok {
			columns = append(columns, g.SizedFor(v, g.Virtual.Sizes[0])+" "+name+";")
		}
	}
	add.Append(syntax.Data, g.Render("virtual data", map[string]any{"Sizes": g.Virtual.Sizes, "Columns": columns, "Weight": g.Virtual.Weight})...)
}
