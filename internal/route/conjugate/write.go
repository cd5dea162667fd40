package conjugate

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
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
	predictors []*flow.Var   // the groups' data that the population depends on
	types      []string      // of the virtual groups' columns, as a function takes them
	exprs      []syntax.Node // of the effects
	law        string        // the call that gives a conjugate population, or ""
}

// write returns a hierarchy with its programs.
func write(h *hierarchy) (*rewrite, error) {
	g := &writer{Writer: groups.NewWriter(h.Hierarchy), form: h.form}
	g.exprs = slicex.Map(g.Effects, func(e Effect) syntax.Node { return e.Expr })
	g.Shared = g.NewSignature(g.Population, g.effectReads(), g.exprs)
	weighted := g.Begin(g.nameGroups())
	written, err := g.Finish(weighted, g.groupLogLik(weighted), g.probeGroups)
	return &rewrite{written, h.form, g.added}, err
}

// nameGroups names the data of the virtual groups, and returns their declarations.
func (g *writer) nameGroups() (declarations []string) {
	column := func(words string, axis int, sized, unsized string) {
		name := g.Fresh(words)
		g.Virtual.Columns = append(g.Virtual.Columns, evidence.Column{Name: name, Axis: axis})
		declarations, g.types = append(declarations, sized+" "+name+";"), append(g.types, unsized)
	}
	count, names := g.Virtual.Sizes[0], families[g.Conjugate].columns
	array, d := "array["+count+"] ", g.Dimension
	switch {
	case g.Atoms > 0:
		atoms := g.Fresh("atoms")
		g.added.Atoms, g.Out.Fixed = atoms, standata.Data{atoms: standata.Int(g.Atoms)}
		declarations = []string{"int<lower=1> " + atoms + ";"}
		column("atom", 0, "array["+count+", "+atoms+"] vector["+d+"]", "array[,] vector")
		column("atom_weight", 0, array+"vector<lower=0>["+atoms+"]", "array[] vector")
	case g.Conjugate == Normal:
		column(names[0], 0, array+"vector["+d+"]", "array[] vector")
		column(names[1], 0, array+"matrix["+d+", "+d+"]", "array[] matrix")
	default:
		column(names[0], 0, array+"vector<lower=0>["+d+"]", "array[] vector")
		column(names[1], 0, array+"vector<lower=0>["+d+"]", "array[] vector")
	}
	for _, v := range g.Shared.Inputs {
		if axis, ok := g.Sets[0].Axis[v]; ok && g.GroupCount != nil {
			g.predictors = append(g.predictors, v)
			column(v.Name, axis, g.SizedFor(v, count), flow.UnsizedType(v.Decl.Type))
		}
	}
	g.added.Predictors = flow.Names(g.predictors)
	g.NameHeld()
	return declarations
}

// probeGroups adds the working program's outputs about real groups.
func (g *writer) probeGroups(add *codegen.Additions) {
	out := &g.added
	terms := "[" + g.termsCall(add, "likelihood", g.Likelihood) + ", " + g.termsCall(add, "prior", g.Prior) + ", " + g.LogMultipliers() + "]'"
	out.Terms = g.Output(add, "terms", "vector", "3", terms)

	sizes := slicex.Filter(g.Shared.Inputs, func(v *flow.Var) bool { return v.Type() == flow.Type{Base: "int"} })
	fn := g.NewFunction(g.Fresh("effects_of"), g.GroupSlice(nil, false, append(sizes, g.effectReads()...)...), g.exprs...)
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
		g.Render("forward sampling", map[string]any{"Samples": s.Switch, "Likelihood": groups.Open(given, nil), "Draw": draw.Call()}))
	g.DeclareOutput(add, s, "vector", "1", fn.Call())
	g.added.Forward = s
}
