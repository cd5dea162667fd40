package conjugate

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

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
