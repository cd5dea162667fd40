package conjugate

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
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
	predictors []*flow.Var // the groups' data that the population depends on
	columns    []column    // of a virtual group: two of its own, and a copy of each predictor
	law        string      // the call that gives a conjugate population, or ""
}

// column is a variable of the virtual groups, with its type as it is declared and as a function takes it.
type column struct{ name, sized, unsized string }

// write returns a hierarchy with its programs.
func write(h *hierarchy) (*rewrite, error) {
	g := &writer{Writer: groups.NewWriter(h.Hierarchy), form: h.form}
	g.Shared = g.NewSignature(g.Population, g.effectReads(), g.effectExprs())
	weighted := g.Begin(g.nameGroups())
	g.Out.Reference = g.withoutStatement(g.Out.Reference)
	written, err := g.Finish(weighted, g.groupLogLik(weighted), g.probeGroups)
	return &rewrite{written, h.form, g.added}, err
}

// withoutStatement returns the written program less the population that the user stated.
func (g *writer) withoutStatement(text string) string {
	if at := strings.LastIndex(text, g.Text(g.Stated)); g.Stated.End > 0 && at >= 0 {
		return text[:at] + text[at+g.Stated.End-g.Stated.Start:]
	}
	return text
}

// nameGroups names the data of the virtual groups, and returns their declarations.
func (g *writer) nameGroups() (declarations []string) {
	count, names := g.Virtual.Sizes[0], families[g.Conjugate].columns
	array, d := "array["+count+"] ", g.Dimension
	switch {
	case g.Atoms > 0:
		first, second := g.Fresh("atom"), g.Fresh("atom_weight")
		atoms := g.Fresh("atoms")
		g.added.Atoms, g.Out.Fixed = atoms, standata.Data{atoms: standata.Int(g.Atoms)}
		declarations = []string{"int<lower=1> " + atoms + ";"}
		g.addColumn(column{first, "array[" + count + ", " + atoms + "] vector[" + d + "]", "array[,] vector"}, 0)
		g.addColumn(column{second, array + "vector<lower=0>[" + atoms + "]", "array[] vector"}, 0)
	case g.Conjugate == Normal:
		g.addColumn(column{g.Fresh(names[0]), array + "vector[" + d + "]", "array[] vector"}, 0)
		g.addColumn(column{g.Fresh(names[1]), array + "matrix[" + d + ", " + d + "]", "array[] matrix"}, 0)
	default:
		for _, name := range names {
			g.addColumn(column{g.Fresh(name), array + "vector<lower=0>[" + d + "]", "array[] vector"}, 0)
		}
	}
	for _, v := range g.Shared.Inputs {
		if axis, ok := g.Sets[0].Axis[v]; ok && g.GroupCount != nil {
			g.predictors = append(g.predictors, v)
			g.addColumn(column{g.Fresh(v.Name), g.SizedFor(v, count), flow.UnsizedType(v.Decl.Type)}, axis)
		}
	}
	g.added.Predictors = flow.Names(g.predictors)
	g.NameHeld()
	return append(declarations, slicex.Map(g.columns, func(c column) string { return c.sized + " " + c.name + ";" })...)
}

func (g *writer) addColumn(c column, axis int) {
	g.columns = append(g.columns, c)
	g.Virtual.Columns = append(g.Virtual.Columns, evidence.Column{Name: c.name, Axis: axis})
}

// probeGroups adds the working program's outputs about real groups.
func (g *writer) probeGroups(add *codegen.Additions) {
	out := &g.added
	terms := "[" + g.termsCall(add, "likelihood", g.Likelihood) + ", " + g.termsCall(add, "prior", g.Prior) + ", " + g.LogMultipliers() + "]'"
	out.Terms = g.Output(add, "terms", "vector", "3", terms)

	sizes := slicex.Filter(g.Shared.Inputs, func(v *flow.Var) bool { return v.Type() == flow.Type{Base: "int"} })
	fn := g.NewFunction(g.Fresh("effects_of"), g.GroupSlice(nil, false, append(sizes, g.effectReads()...)...), g.effectExprs()...)
	g.Define(add, fn, "The effects of the one group.", "vector", append(fn.Lines(fn.Plain), g.gather(fn)...))
	out.Effects = g.Output(add, "effects", "vector", groups.Factor(g.Dimension), groups.Closed(g.openForOne(fn, nil)))

	if g.law != "" {
		out.Population = g.Output(add, "law", "matrix", groups.Factor(g.Dimension)+", "+groups.Plus(g.Dimension, "1"), g.law)
	}
	if g.Statements != nil {
		g.forward(add)
	}
}

// termsCall adds a function that adds up the terms over all the groups, and returns a call to it.
func (g *writer) termsCall(add *codegen.Additions, name string, terms []*flow.Statement) string {
	fn := g.NewFunction(g.Fresh(name), g.GroupSlice(terms, false))
	g.Define(add, fn, "The groups' "+name+", on the log scale.", "real", g.SumOf(add, fn, terms))
	return fn.Call()
}

// forward adds the marginal likelihood of one group, by drawing its parameters from the population.
func (g *writer) forward(add *codegen.Additions) {
	both := g.NewSignature(slices.Concat(g.Population, g.Likelihood), nil, nil)
	draw := g.GroupFunction(g.Fresh("draw")+"_rng", both, g.Population)
	body := g.eachStatement(draw, func(s *Statement, place string, args []string) []string {
		return []string{"wvo_own[" + place + "] = " + stanlib.Draw(s.Family, "", args) + ";"}
	})
	g.Define(add, draw, "One group's parameters, drawn from the population.", "vector",
		slices.Concat([]string{"vector[" + g.Dimension + "] wvo_own;"}, body, []string{"return wvo_own;"}))
	given := g.ofOwn(add, "likelihood_at", "The one group's log likelihood, given its parameters.", both, g.Likelihood)

	s := groups.Switched{Output: g.Fresh("forward"), Switch: g.Switch(add, "forward_draws")}
	fn := g.GroupFunction(g.Fresh("marginal")+"_rng", both, nil)
	fn.AddExtra("int", s.Switch)
	g.Define(add, fn, "The one group's log marginal likelihood, by forward sampling.", "vector",
		g.Render("forward sampling", map[string]any{"Samples": s.Switch, "Likelihood": groups.Open(given), "Draw": draw.Call()}))
	g.DeclareOutput(add, s, "vector", "1", fn.Call())
	g.added.Forward = s
}
