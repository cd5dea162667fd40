package totals

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// countsNothing reports whether no size in a program could count rows. perRow is a size that both
// the outcome and a parameter have, or nil. It counts nothing if its elements are categories, or
// things with no population, but it does if they are states that depend on one another.
func countsNothing(prog *flow.Program, perRow *flow.Var) bool {
	graph := flow.Graph{Program: prog}
	varying, categories, linked := graph.Forward(prog.Globals(syntax.Parameters)...), false, false
	for _, step := range prog.Steps {
		linked = linked || flow.FindCall(step.Stmt, func(name string) bool {
			return name == "cumulative_sum" || strings.HasPrefix(name, "gp_") || name == "cholesky_decompose"
		}) != nil
		prog.EachIndex(step.Stmt, func(v *flow.Var, _, index syntax.Expr) {
			_, shifted := syntax.Unparen(index).(*syntax.Binary)
			_, sliced := index.(*syntax.Slice)
			linked = linked || varying[v] && (shifted || sliced)
		})
		for _, d := range prog.Densities(step.Stmt) {
			observed := !varying.Any(graph.Reads(d.Args[0]))
			categories = categories || observed && strings.Contains(d.Family, "multinomial")
			linked = linked || strings.HasPrefix(d.Family, "multi_") && !observed
		}
	}
	if perRow == nil { // then no container may be sized by the data, as in y[T + 1]
		return !slices.ContainsFunc(guessObserved(prog), func(name string) bool {
			return slices.ContainsFunc(prog.Global(name).Dims(), func(dim syntax.Expr) bool {
				return len(graph.Reads(dim)) > 0 && !prog.ParameterSizes()[prog.SizeOf(dim)]
			})
		})
	}
	population := slices.ContainsFunc(prog.Globals(syntax.Parameters), func(v *flow.Var) bool { return !prog.HasSize(v, perRow) })
	return categories || !population && !linked
}

// guessObserved names the data that reach the likelihood. Those that reach a prior too, or only a
// prior or a size, are constants.
func guessObserved(prog *flow.Program) []string {
	p := &analysis.Plan{Graph: flow.Graph{Program: prog}}
	p.Varying = p.Forward(prog.Globals(syntax.Parameters)...)
	observed, outcomes, priors := flow.Vars{}, flow.Vars{}, flow.Vars{}
	for _, step := range prog.Steps {
		if step.Block == syntax.Parameters {
			maps.Copy(priors, p.Backward(p.Reads(step.Stmt)...))
		}
		for _, d := range prog.Densities(step.Stmt) {
			switch data := p.DataIn(d, true); {
			case step.Block > syntax.Model:
			case len(data) > 0:
				maps.Copy(outcomes, flow.NewSet(p.DataIn(d.Args[0], false)...))
			case p.Varying.Any(p.Reads(d.Args[0])):
				maps.Copy(priors, p.Backward(p.Reads(d)...))
			}
		}
		if !step.ChangesTarget() || !p.Varying.Any(p.Inputs(step)) {
			continue
		}
		for _, part := range step.Parts() {
			data := p.DataIn(part, true)
			for _, e := range p.Controls(step) {
				if len(data) > 0 || len(p.Densities(part)) == 0 { // a switch such as "if (use_prior)" is no observation
					data = append(data, p.DataIn(e, true)...)
				}
			}
			maps.Copy(observed, flow.NewSet(data...))
		}
	}
	return flow.Names(slicex.Filter(prog.Globals(syntax.Data), func(v *flow.Var) bool { return observed[v] && (outcomes[v] || !priors[v]) }))
}

// newBatch is the added integer that is 1 if the data have a new batch, and hasBatch the one that is
// also 1 if they only differ from the placeholders.
const newBatch, hasBatch = analysis.Prefix + "new", analysis.Prefix + "batches"

// analyze reads the program as one with a single row, which is made of the observed data.
func analyze(prog *flow.Program, names []string) (*analysis.Plan, error) {
	data := prog.Globals(syntax.Data)
	for _, name := range names {
		if !slices.Contains(flow.Names(data), name) {
			return nil, problem.Hint(fmt.Errorf("observed: %s has no data named %q", prog.Name, name), "list some of %s", strings.Join(flow.Names(data), ", "))
		}
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("%s: no data are named as observed", prog.Name)
	}
	file, err := prog.Rewritten([]syntax.Edit{syntax.Insertion(prog.Blocks[syntax.Data].Open+1, " int<lower=0, upper=1> "+newBatch+";")})
	if err != nil {
		return nil, err
	}
	p, err := analysis.NewPlan(flow.Resolve(file), analysis.Choice{Rows: [][]string{{newBatch}}, Summaries: analysis.Selection{Rule: analysis.Listed}})
	if err != nil {
		return nil, err
	}
	set := p.Sets[0]
	p.Written, set.Undrawable = prog.File, "a batch of totals is not drawn"
	p.AddWhole(set, slicex.Filter(p.Globals(syntax.Data), func(v *flow.Var) bool { return slices.Contains(names, v.Name) }))
	if err := analysis.InTurn(p.CheckBounds, p.FindLikelihood); err != nil {
		return nil, err
	}
	if others := slicex.Filter(p.Globals(syntax.GeneratedQuantities), func(v *flow.Var) bool { return !p.Lasts(v) }); len(others) > 0 {
		p.Notes = append(p.Notes, "in the weighted program these generated quantities see only the latest batch: "+strings.Join(flow.Names(others), ", "))
	}
	return p, checkMeaning(p)
}

// checkMeaning refuses observed data that set a prior, or that are standardised within their batch.
// Either would give the parameters another meaning in each.
func checkMeaning(p *analysis.Plan) error {
	set := p.Sets[0]
	for _, term := range set.Terms {
		for _, d := range p.Densities(term.Stmt) {
			if v, _ := p.Indexed(d.Args[0]); v != nil && v.Block == syntax.Parameters && set.Depends.Any(p.Reads(d)) {
				return problem.Hint(p.Errorf(d, "the prior of %s depends on observed data, and would count again in every batch", v.Name),
					"state the prior and the likelihood apart; or, if those data are constants, leave them out of observed: in the config")
			}
		}
	}
	summary := func(n syntax.Node) bool {
		call := flow.FindCall(n, stanlib.Intensive)
		return call != nil && set.Depends.Any(p.Reads(call))
	}
	for _, step := range p.Slice(set, set.Roots(), true).Steps {
		for _, b := range syntax.All[*syntax.Binary](step.Stmt) {
			if !strings.ContainsAny(b.Op, "-/") || p.TypeOf(b.X).Scalar() || !set.Depends.Any(p.Reads(b.X)) {
				continue
			}
			if v := p.VarOf(b.Y); summary(b.Y) || v != nil && p.Definition(v) != nil && summary(p.Definition(v)) {
				return problem.Hint(p.Errorf(b, "%s standardises each batch by itself, so the parameters would mean something else in each", p.Brief(b)),
					"declare the data with a size that counts rows, as in vector[N] y; or pass the centre and the scale as constants")
			}
		}
	}
	return nil
}
