package pipeline

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/drift"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// withGenerated returns the draws with the user's generated quantities that do not depend on the
// rows, such as coefficients on the data's own scale. On an error it returns them as they were.
func (s Step) withGenerated(ctx context.Context, chains check.Chains) (check.Chains, error) {
	m := s.Model.Given(s.Result.Parts)
	if m.Text.Generate == "" {
		return chains, nil
	}
	generated, err := m.Generated(ctx, draws.Stack(chains.Select(m.Lasting(syntax.Parameters)...)...), s.Sampler.SeedFor(sample.ForRefit))
	if err != nil {
		return chains, err
	}
	lost := s.lost()
	generated = generated.Select(slices.DeleteFunc(flow.Names(m.Plan.Generated()), func(name string) bool { return slices.Contains(lost, name) })...)
	if len(generated.Names) > 0 && slices.ContainsFunc(generated.Rows, allNaN) {
		return chains, errors.New("at some draws they are rejected, or not numbers")
	}
	return chains.Beside(generated), nil
}

// lost returns the generated quantities that this step or an earlier one has cut off from their rows.
func (s Step) lost() []string {
	lost := slices.Clone(s.Result.Lost)
	for _, parent := range s.Parents {
		lost = append(lost, parent.Virtual.Lost...)
		for _, v := range s.Model.Plan.Generated() {
			// Earlier releases cut a series without looking at its transformed parameters.
			if v.Block == syntax.TransformedParameters && parent.Format < 3 && !parent.Whole() {
				lost = append(lost, v.Name)
			}
		}
	}
	slices.Sort(lost)
	return slices.Compact(lost)
}

func allNaN(row []float64) bool {
	return !slices.ContainsFunc(row, func(x float64) bool { return !math.IsNaN(x) })
}

// summarise describes the parameters, and then whatever else lasts.
func (s Step) summarise(chains check.Chains) []belief.Marginal {
	m, best := s.Model, s.Result.Best
	others := chains.Select(slices.Concat(m.Lasting(syntax.TransformedParameters), flow.Names(m.Plan.Generated()))...)
	return s.marginals(slices.Concat(best.Points(0).Names, others.Names()), slices.Concat(best.Summaries, others.Summaries()))
}

// marginals describes some columns by their estimates.
func (s Step) marginals(names []string, estimates []mcmc.Estimate) (out []belief.Marginal) {
	m := s.Model
	held, lastRows := map[string][]string{}, map[string]bool{}
	for _, v := range m.Plan.Derived() {
		lastRows[v.Name] = m.Plan.AtEnd[v]
		for _, summary := range s.Summaries {
			if summary.Held && m.Plan.Uses(v, summary.Summary) {
				held[v.Name] = append(held[v.Name], m.Plan.Expression(summary.Summary))
			}
		}
	}
	label := relabel.NewNamer(m.Plan.Program, s.Coding)
	for j, x := range estimates {
		out = append(out, belief.Marginal{
			Name: draws.Bracketed(names[j]), Label: label(draws.Bracketed(names[j])), Mean: belief.Number(x.Mean), SD: belief.Number(x.SD),
			Q5: belief.Number(x.Q5), Q50: belief.Number(x.Q50), Q95: belief.Number(x.Q95),
			Rhat: belief.Round(x.Rhat, 4), ESS: belief.Round(x.ESSBulk, 3), Held: held[draws.Variable(names[j])], LastRows: lastRows[draws.Variable(names[j])],
		})
	}
	return out
}

// describe adds the summary of the posterior, and judges how far that has moved from the parents'.
func describe(ctx context.Context, step Step) (_ Step, err error) {
	verdict := &step.Result.Verdict
	if step.Chains, err = step.withGenerated(ctx, step.Result.Best.Chains); err != nil {
		verdict.Warn("the summary leaves out the generated quantities: %v", err)
	}
	return judgeMove(ctx, step)
}

// judgeMove is describe for a step that has its Chains.
func judgeMove(ctx context.Context, step Step) (_ Step, err error) {
	verdict, fit := &step.Result.Verdict, *step.Posterior.Lasting
	fit.Marginal = fit.Marginal || step.Asleep != nil
	step.Marginals = step.summarise(step.Chains)
	step.Drift, err = drift.Step{Evidence: step.Evidence, Rewrite: step.Program.Rewrite, Parents: step.Parents, Sampler: step.Sampler,
		Fit: &fit, Marginals: step.Marginals}.Judge(ctx)
	if step.Drift.Warning != "" {
		verdict.Warn("%s", step.Drift.Warning)
	}
	return step, err
}
