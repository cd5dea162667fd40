package compress

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// refitProbes is the number of draws of the refit at which the true log likelihood is computed.
const refitProbes = 100

// check gives an outcome its verdict. Virtual observations are judged on held-out draws, and by sampling them.
// The working program does that for the weighted one, to save a build; checkDensity ties the two. Evidence that
// is kept whole has been sampled already, so it needs a refit only if that fit is in doubt.
func (c *compression) check(ctx context.Context, out *Outcome) error {
	original := c.Lasting
	out.Verdict, out.Best = original.Verdict.Clone(), original
	if c.All.Tunings != nil {
		out.Tuning = c.All.Tunings[0]
	}
	if out.Match != nil {
		out.Verdict.LeftOut = out.Match.Solved.LeftOut
		out.Verdict.TargetNoise(out.flaw.Noise, out.flaw.NoiseRemedy)
		out.Verdict.HeldOut(out.Match.Residual, c.remedy())
	}
	if !out.Verdict.Passed() && !c.Force {
		return nil
	}
	kept := model.Evidence{Model: c.Model.Given(out.Parts), Parts: out.Parts}
	if out.Match == nil && !c.OwnDraws && !c.Rough && !original.Verdict.Doubtful() {
		if err := c.checkDensity(ctx, kept, out, make([]float64, sample.TrialPoints)); err != nil || original.Marginal {
			return err
		}
		return c.checkRandomStarts(ctx, c.Evidence, original, out)
	}

	// Without transient parameters the sampler mixes far better. So if the virtual observations lose
	// less than the fit's Monte Carlo error does, a full refit is the better account of the others.
	// That error is 1/√ESS sds in a mean, which is a KL of 1/(2 ESS).
	supersedes := c.Rough || original.Unproven != "" ||
		original.Marginal && !kept.Model.Hides(out.Parts.Sampled()) && out.Verdict.KL+out.flaw.Noise < 1/(2*original.Verdict.ESS)
	short := !supersedes || c.slow(out)
	refit, err := c.Sampler.Refit(ctx, kept, c.All, original, short)
	if err != nil {
		return err
	}
	out.Tuning, out.Refit = refit.Tunings[0], refit.Lasting(kept.Model)
	if supersedes && refit.Verdict.Passed() && (!short || out.Refit.Verdict.ESS > original.Verdict.ESS) {
		out.Best = out.Refit
	}

	defer progress.Begin(ctx, "checking").Finish()
	residual, err := out.residualAt(ctx, draws.Stack(original.Points(sample.TrialPoints), out.Refit.Points(refitProbes)))
	if err != nil {
		return err
	}
	if err := c.checkDensity(ctx, kept, out, residual[:sample.TrialPoints]); err != nil {
		return err
	}
	out.Comparison = check.Compare(original.Parameters(), out.Refit.Parameters())
	out.Verdict.Refit(out.Comparison, out.Refit.Verdict, out.Best == out.Refit, out.heldOut(), residual[sample.TrialPoints:], c.remedy())
	if !out.Verdict.Passed() {
		return nil
	}
	return c.checkRandomStarts(ctx, kept, out.Refit, out)
}

func (c *compression) slow(out *Outcome) bool { return out.Match != nil && c.problem.Slow }

// residualAt returns the outcome's log likelihood minus the true one, at each point.
func (out *Outcome) residualAt(ctx context.Context, points *draws.Table) ([]float64, error) {
	if out.Match == nil {
		return make([]float64, len(points.Rows)), nil
	}
	return out.Match.ResidualAt(ctx, points)
}

// heldOut is residualAt for the held-out draws.
func (out *Outcome) heldOut() []float64 {
	if out.Match == nil {
		return make([]float64, match.MaxHeldOut)
	}
	return out.Match.Residual
}

// checkDensity ties the whole path together: the log density of the program that is delivered
// must be that of the one that was sampled, plus the residual that the check has judged.
func (c *compression) checkDensity(ctx context.Context, kept model.Evidence, out *Outcome, residual []float64) error {
	const allowance = 1e-3 // for numerical solvers, whose steps depend on whether gradients are wanted
	m, points := kept.Model, kept.Model.Complete(c.Lasting.Points(sample.TrialPoints))
	delivered := m.Data(nil, kept.Parts.Sampled())
	if c.Lasting.Marginal { // the fit had other parameters, and the route's proof ties the two
		refitted, err := m.Working.LogDensity(ctx, kept.WorkingData(), points)
		if err == nil {
			err = check.Agree(ctx, refitted, points, m.Weighted, delivered)
		}
		if errors.Is(err, check.ErrNotEquivalent) {
			return problem.Ours(err)
		}
		return err
	}
	if slices.ContainsFunc(residual, match.NotFinite) {
		out.Verdict.Fail(c.remedy(), "the virtual observations have no finite log likelihood at some of the posterior draws")
		return nil
	}
	lp, err := m.Weighted.LogDensity(ctx, delivered, points)
	if err != nil {
		return err
	}
	if check.SameUpToConstant(c.Lasting.LogDensity, floats.SubTo(lp, lp, residual), allowance) {
		return nil
	}
	refusal := c.Rewrite.Refusal(check.ErrNotEquivalent)
	return problem.Hint(errors.Join(errors.New("these rows give another log density as virtual rows than as new data"), refusal), "%s", problem.HintOf(refusal))
}
