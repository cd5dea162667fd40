package pipeline

import (
	"io"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/report"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// report returns what writes the belief's report.html.
func (s Step) report(b *belief.Belief) func(io.Writer) error {
	plan, result := s.Program.Plan, s.Result
	ofOneBatch := func(v *flow.Var) bool { return !plan.Lasts(v) || slices.Contains(b.Virtual.Lost, v.Name) }
	latest := report.Latest{
		Parents: s.Parents, Reminders: plan.Reminders, Words: s.Program.Route.Describe(b.Virtual), Notes: result.Notes,
		OfOneBatch: flow.Names(slicex.Filter(slices.Concat(plan.Globals(syntax.Parameters), plan.Derived()), ofOneBatch)),
		Comparison: result.Comparison, Original: s.Posterior.Lasting.Chains,
	}
	if result.Match != nil {
		latest.Path = result.Match.Solved.Path
	}
	if result.Refit != nil {
		latest.Refit = result.Refit.Chains
	}
	for _, row := range result.Parts.Sampled() {
		latest.Weights = append(latest.Weights, row.Weight)
	}
	return func(w io.Writer) error { return report.Write(w, &b.Manifest, latest) }
}
