package groups

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// probeGroups adds the working program's outputs about real groups.
func (g *groupWriter) probeGroups(add *codegen.Additions) {
	out := &g.added
	terms := "[" + g.termsCall(add, "likelihood", g.Likelihood) + ", " + g.termsCall(add, "prior", g.Prior) + ", " + g.logMultipliers() + "]'"
	out.Terms = g.output(add, "terms", "vector", "3", terms)

	var uses []syntax.Node
	for _, e := range g.Effects {
		if e.Expr != nil {
			uses = append(uses, e.Expr)
		}
	}
	sizes := slicex.Filter(g.shared.inputs, func(v *flow.Var) bool { return v.Type() == flow.Type{Base: "int"} })
	fn := g.NewFunction(g.Fresh("effects_of"), g.GroupSlice(nil, false, append(sizes, g.effectReads()...)...), uses...)
	g.Define(add, fn, "The effects of the one group.", "vector", append(fn.Lines(fn.Plain), g.gather(fn)...))
	out.Effects = g.output(add, "effects", "vector", factor(g.size), closed(g.openForReal(fn)))

	if g.law != "" {
		out.Population = g.output(add, "law", "matrix", factor(g.size)+", "+plus(g.size, "1"), g.law)
	}
	if g.Statements != nil {
		g.forward(add)
	}
}

// output adds a generated quantity that is empty unless its switch is on.
func (g *groupWriter) output(add *codegen.Additions, name, base, dims, call string) switched {
	s := switched{Output: g.Fresh(name), Switch: g.Switch(add, "want_"+name)}
	g.declareOutput(add, s, base, dims, call)
	return s
}

func (g *groupWriter) declareOutput(add *codegen.Additions, s switched, base, dims, call string) {
	add.Append(syntax.GeneratedQuantities, g.Render("probe group", map[string]any{
		"Type": base + "[(" + s.Switch + " > 0) * " + dims + "]", "Name": s.Output, "Switch": s.Switch, "Call": call,
	})...)
}

// termsCall adds a function that adds up the terms over all the groups, and returns a call to it.
func (g *groupWriter) termsCall(add *codegen.Additions, name string, terms []*flow.Statement) string {
	fn := g.NewFunction(g.Fresh(name), g.GroupSlice(terms, false))
	g.Define(add, fn, "The groups' "+name+", on the log scale.", "real", g.total(add, fn, terms))
	return closed(open(fn))
}

// logMultipliers spells the part of Stan's Jacobian that can change with the hyperparameters.
func (g *groupWriter) logMultipliers() string {
	text, printer := "0", g.HeldPrinter(nil)
	for _, v := range g.Own {
		switch m := v.Decl.Type.Multiplier; {
		case m == nil:
		case v.Type().Scalar():
			text += " + log(" + printer.Text(m) + ")"
		case g.TypeOf(m).Scalar():
			text += " + num_elements(" + v.Name + ") * log(" + printer.Text(m) + ")"
		default:
			log := flatten("log("+printer.Text(m)+")", g.TypeOf(m))
			text += " + num_elements(" + v.Name + ") * sum(" + log + ") / rows(" + log + ")"
		}
	}
	return text
}

// forward adds the marginal likelihood of one group, by drawing its parameters from the population.
func (g *groupWriter) forward(add *codegen.Additions) {
	both := g.newSignature(slices.Concat(g.Population, g.Likelihood), nil)
	draw := g.groupFunction(g.Fresh("draw")+"_rng", both, g.Population)
	body := g.eachStatement(draw, func(s *Statement, place string, args []string) []string {
		return []string{"wvo_own[" + place + "] = " + stanlib.Draw(s.Family, "", args) + ";"}
	})
	g.Define(add, draw, "One group's parameters, drawn from the population.", "vector",
		slices.Concat([]string{"vector[" + g.size + "] wvo_own;"}, body, []string{"return wvo_own;"}))
	given := g.ofOwn(add, "likelihood_at", "The one group's log likelihood, given its parameters.", both, g.Likelihood)

	s := switched{Output: g.Fresh("forward"), Switch: g.Switch(add, "forward_draws")}
	fn := g.groupFunction(g.Fresh("marginal")+"_rng", both, nil)
	fn.AddExtra("int", s.Switch)
	g.Define(add, fn, "The one group's log marginal likelihood, by forward sampling.", "vector",
		g.Render("forward sampling", map[string]any{"Samples": s.Switch, "Likelihood": open(given), "Draw": closed(open(draw))}))
	g.declareOutput(add, s, "vector", "1", closed(open(fn)))
	g.added.Forward = s
}
