package compress

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

const (
	refitSamples = 500 // in each chain, at most: enough to show mass in the wrong place
	refitProbes  = 100 // draws of the refit at which the true log likelihood is computed
)

// check judges virtual observations on held-out draws, and by sampling them. The working program
// does that for the weighted one, to save a build; checkDensity ties the two.
func (j Job) check(ctx context.Context, p Posterior, found *match.Proposal, from *match.Compression) (*Outcome, error) {
	original := p.Lasting
	j.Model = j.Model.With(found.Carried)
	m, out := j.Model, &Outcome{Proposal: found, Verdict: original.Verdict.Clone(), Best: original}
	out.Verdict.TargetNoise(from.Noise, from.NoiseRemedy)
	if out.Verdict.HeldOut(found.Residual, j.remedy()); !out.Verdict.Passed() && !j.Force {
		return out, nil
	}
	// Without transient parameters the sampler mixes far better. So if the virtual observations lose
	// less than the fit's Monte Carlo error does, a full refit is the better account of the others.
	// That error is 1/√ESS sds in a mean, which is a KL of 1/(2 ESS).
	supersedes := p.Rough || original.Unproven != "" || len(m.Plan.Transient) > 0 && !m.Hides(found.Rows) && out.Verdict.KL+from.Noise < 1/(2*original.Verdict.ESS)
	short := !supersedes || from.Costly
	refit, err := j.refit(ctx, p, found, short)
	if err != nil {
		return nil, err
	}
	out.Tuning = refit.Tunings[0]
	out.Refit = refit.Lasting(m)
	if supersedes && refit.Verdict.Passed() && (!short || out.Refit.Verdict.ESS > original.Verdict.ESS) {
		out.Best = out.Refit
	}

	defer progress.Begin(ctx, "checking").Finish()
	points := original.Points(sample.TrialPoints)
	residual, err := found.ResidualAt(ctx, draws.Stack(points, out.Refit.Points(refitProbes)))
	if err != nil {
		return nil, err
	}
	if err := j.checkDensity(ctx, original, out, residual[:len(points.Rows)]); err != nil {
		return nil, err
	}
	out.Comparison = check.Compare(original.Parameters(), out.Refit.Parameters())
	out.Verdict.Refit(out.Comparison, out.Refit.Verdict, out.Best == out.Refit, found.Residual, residual[len(points.Rows):], j.remedy())
	if out.Verdict.Passed() {
		err = j.checkRandomStarts(ctx, out, from.Costly)
	}
	return out, err
}

// refit samples the virtual observations alone, from within the posterior. A refit that mixes worse than
// the original did could hide an error, so it is run again.
func (j Job) refit(ctx context.Context, p Posterior, found *match.Proposal, short bool) (*sample.Fit, error) {
	m, original, sampler := j.Model, p.Lasting, j.Sampler.Like(p.Lasting)
	data, opts := m.WorkingData(nil, found.Rows), sampler.Options(sample.ForRefit)
	opts.Inits = original.Points(opts.Chains).Points()
	if short {
		opts.Samples = min(opts.Samples, refitSamples)
	}
	if original.Tunings != nil { // the posterior is the same, so the tuning holds
		opts.Warmup, opts.Tunings = 0, original.Tunings
	} else if p.All.Tunings != nil { // the lasting parameters keep their variances, but the step size will differ
		if tuning := sampler.Resized(m, m.Data(nil, nil), original.Parameters().Names(), p.All.Tunings[0]); tuning != nil {
			opts.Warmup, opts.Tunings = min(opts.Warmup, sample.WarmWarmup), []engine.Tuning{*tuning}
		}
	}
	refit, err := sampler.Run(ctx, "refitting the weighted program", m, data, opts)
	if err != nil || !original.Verdict.Passed() {
		return refit, err
	}
	if !refit.Verdict.Passed() || refit.Verdict.MixedPoorly() && !original.Verdict.MixedPoorly() {
		return sampler.Again(ctx, m, data, refit, check.MaxDivergent)
	}
	return refit, nil
}

// checkDensity ties the whole path together: the log density of the program that is delivered
// must be that of the one that was sampled, plus the residual that the check has judged.
func (j Job) checkDensity(ctx context.Context, original *sample.Fit, out *Outcome, residual []float64) error {
	const allowance = 1e-3 // for numerical solvers, whose steps depend on whether gradients are wanted
	m := j.Model
	if len(m.Plan.Transient) > 0 { // the fit had other parameters, and the route's proof ties the two
		points := m.Complete(original.Points(sample.TrialPoints))
		refitted, err := m.Working.LogDensity(ctx, m.WorkingData(nil, out.Rows), points)
		if err == nil {
			err = check.Agree(ctx, refitted, points, m.Weighted, m.Data(nil, out.Rows))
		}
		if errors.Is(err, check.ErrNotEquivalent) {
			return problem.Ours(err)
		}
		return err
	}
	if slices.ContainsFunc(residual, match.NotFinite) {
		out.Verdict.Fail(j.remedy(), "the virtual observations have no finite log likelihood at some of the posterior draws")
		return nil
	}
	lp, err := m.Weighted.LogDensity(ctx, m.Data(nil, out.Rows), original.Points(sample.TrialPoints))
	if err != nil {
		return err
	}
	if floats.Sub(lp, residual); check.SameUpToConstant(original.LogDensity, lp, allowance) {
		return nil
	}
	refusal := j.Rewrite.Refusal(check.ErrNotEquivalent)
	return problem.Hint(errors.Join(errors.New("these rows give another log density as virtual rows than as new data"), refusal), "%s", problem.HintOf(refusal))
}
