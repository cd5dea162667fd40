package pipeline

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/summaries"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// follow gives a bound step its summaries over all batches. A first fit may be like another belief.
func (c *command) follow(ctx context.Context, step Step, like *belief.Belief) (_ Step, err error) {
	step.Summaries, err = summaries.Follow(ctx, summaries.Sources{Model: step.Model, Batch: step.Batch, Parents: step.Parents, Like: like, Answers: c.Answers})
	if err != nil {
		return step, err
	}
	for _, s := range step.Summaries {
		if plan := step.Model.Plan; s.IsEvidence() && !s.Held && step.Discount != 0 {
			return step, problem.Hint(plan.Errorf(s.Sites[0].Expr, "the old rows are evidence through %s, which --discount cannot fade", plan.Expression(s.Summary)),
				"state the likelihood row by row, and fit again")
		}
	}
	step.Model = step.Model.With(step.Summaries.Data(step.Model))
	step.Prospect = step.Summaries.Prospect(step.Model, step.Parents)
	return step, nil
}

// restateParents deals with summaries that have moved, and so changed what the parameters mean: beside
// another mean(x), the same line has another intercept. It gives each parent the posterior that its own
// rows have at the new values, for the step to start from and to be compared with. It asks about the
// summaries if the parent's virtual observations do not hold there.
func restateParents(ctx context.Context, step Step) (Step, error) {
	step.Parents = slices.Clone(step.Parents)
	for i, parent := range step.Parents {
		moved := step.Summaries.Moving(parent)
		if len(moved) == 0 || parent.Asleep != nil { // its rows are all real, and too many to sample for a start
			continue
		}
		restated, holds, err := restate(ctx, step, parent, moved)
		if err != nil && !model.Rejected(err) {
			return step, err
		}
		if !holds {
			return step, culprit(ctx, step, parent, moved).Unsupported(step.Model.Plan, parent)
		}
		step.Parents[i] = restated
	}
	return step, nil
}

func restate(ctx context.Context, step Step, parent *belief.Belief, moved summaries.List) (_ *belief.Belief, holds bool, err error) {
	const (
		// A change within slight nats at the stored draws moves the posterior by less than an sd.
		slight = 0.25
		// The run need only show where the posterior is, and how wide.
		chains, warmup, samples = 2, 200, 100
		// The twins may be apart by a tenth of an sd in a mean, beyond a few times what the belief had lost already.
		matters, losses = 0.005, 4
	)
	parts := parent.Parts(step.Model)
	m, rows := step.Model.Given(parts), parts.Sampled()
	starts := space.Extend(m.Sized, m.Base, parent.Starts.Table(), step.Sampler.Random(sample.ForProof))
	before, err := m.Working.LogDensity(ctx, m.With(moved.In(parent)).WorkingData(nil, rows), starts)
	if err != nil {
		return nil, false, err
	}
	after, err := m.Working.LogDensity(ctx, m.WorkingData(nil, rows), starts)
	if err != nil || check.SameUpToConstant(before, after, slight) {
		return parent, err == nil, err
	}
	opts := step.Sampler.Options(sample.ForRefit)
	opts.Chains, opts.Warmup, opts.Samples, opts.Inits = chains, warmup, samples, starts.Points()
	fit, err := step.Sampler.Run(ctx, "restating the belief for the new summaries", m, m.WorkingData(nil, rows), opts)
	if err != nil {
		return nil, false, err
	}
	m = m.Filled(fit.Chains[0])
	fit = fit.Lasting(m)
	holds = true
	if twin := parts.Twinned().Sampled(); twin != nil {
		sums, err := m.Sums(ctx, [][]evidence.Row{rows, twin}, fit.Points(chains*samples))
		if err != nil {
			return nil, false, err
		}
		holds = stat.Variance(sums.Weighted([]int{0, 1}, []float64{1, -1}), nil)/2 <= matters+losses*parent.Loss()
	}
	restated := withPosterior(parent, fit)
	if parent.Region != nil {
		restated.Region = parent.Region.Restated(m.Free(fit.Points(chains * samples)))
	}
	return restated, holds, nil
}

// culprit returns the summary whose move does most to the likelihood of a belief's virtual observations.
func culprit(ctx context.Context, step Step, parent *belief.Belief, moved summaries.List) summaries.Summary {
	parts := parent.Parts(step.Model)
	m := step.Model.Given(parts)
	starts := space.Extend(m.Sized, m.Base, parent.Starts.Table(), step.Sampler.Random(sample.ForProof))
	then, rows := m.With(moved.In(parent)), parts.Sampled()
	before, _ := then.Working.LogDensity(ctx, then.WorkingData(nil, rows), starts) // on an error any name will do
	worst, most := moved[0], 0.0
	for _, s := range moved {
		data := then.WorkingData(nil, rows)
		data[s.Name] = m.Base[s.Name]
		after, err := m.Working.LogDensity(ctx, data, starts)
		if err != nil || before == nil {
			return s
		}
		floats.Sub(after, before)
		if change := stat.Variance(after, nil); !(change <= most) {
			worst, most = s, change
		}
	}
	return worst
}
