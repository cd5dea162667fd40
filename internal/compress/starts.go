package compress

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
)

const adviceOnStarts = "start later fits from init.json, as `stanwvo update` does"

// checkRandomStarts warns if the weighted program cannot be relied on to find its posterior
// without init.json, and fails it if that posterior is not the whole. The fit is one of the same evidence.
func (c *compression) checkRandomStarts(ctx context.Context, e model.Evidence, fit *sample.Fit, out *Outcome) error {
	if tried, err := c.alreadyTried(ctx, e, out); tried || err != nil {
		return err
	}
	lost, err := c.Sampler.Astray(ctx, e.Model, fit, c.slow(out))
	if model.Rejected(err) {
		out.Verdict.Warn("the weighted program could not be started from random values; %s", adviceOnStarts)
		return nil
	}
	if len(lost) == 0 {
		return err
	}
	for _, chain := range lost {
		if missed, err := c.missedMode(ctx, fit, out, chain); missed || err != nil {
			out.Verdict.Fail("make the modes one, as by an ordering of a mixture's components; or choose one with --init; or run more --chains",
				"the posterior has another mode, which the sampler missed: a chain from a random start found it")
			return err
		}
	}
	out.Verdict.Warn("chains from random starts disagree: %d of %d did not find this posterior in the weighted program; %s",
		len(lost), sample.RandomChains, adviceOnStarts)
	return nil
}

// missedMode reports whether a chain that went astray found mass that the real likelihood has too, and not
// only a trap. Any real share counts if the fit's chains began at random. Otherwise they began in a mode that
// the user or the belief had chosen, perhaps among equals, and the other must be far the larger.
func (c *compression) missedMode(ctx context.Context, fit *sample.Fit, out *Outcome, chain *draws.Table) (bool, error) {
	const odds = 20
	m := c.Model
	points := m.Parameters(chain)
	if c.Lasting.Marginal || c.inherited.region.Left(m.Free(points)) != nil { // the real likelihood is not known there
		return false, nil
	}
	residual, err := out.residualAt(ctx, points)
	if err != nil {
		return false, err
	}
	// The log of a mode's mass is about its mean log density plus the logs of its sds.
	logMass := func(t *draws.Table) float64 {
		free, sum := m.Free(t), stat.Mean(t.Column("lp__"), nil)
		for _, name := range free.Names {
			sum += math.Log(stat.StdDev(free.Column(name), nil))
		}
		return sum
	}
	logOdds := logMass(chain) - stat.Mean(residual, nil) - logMass(draws.Stack(fit.Chains...)) + stat.Mean(out.heldOut(), nil)
	return logOdds > math.Log(odds) || c.RandomStarts && logOdds > -math.Log(odds), nil
}

// alreadyTried reports whether the fit itself was the test: its chains had random starts, and the
// virtual rows give the very likelihood of the data, as sufficient statistics do, both in the
// posterior and where chains start.
func (c *compression) alreadyTried(ctx context.Context, e model.Evidence, out *Outcome) (bool, error) {
	// Only a KL below maybeSufficientKL is worth the test at the starts. The log likelihood is huge out
	// there, so the test allows for its rounding, by an amount that would steer no chain.
	const maybeSufficientKL, allowance = 1e-12, 0.01
	if !c.RandomStarts || c.Doubted || c.All.Shaped() || c.Rough || c.Sampler.Chains < sample.RandomChains || out.Verdict.KL > maybeSufficientKL || c.Lasting.Marginal {
		return false, nil
	}
	if out.Match == nil {
		return true, nil
	}
	starts, err := c.Sampler.RandomPoints(ctx, e.Model, e.Model.Working, e.WorkingData())
	if err == nil {
		var residual []float64
		if residual, err = out.residualAt(ctx, starts); err == nil {
			residual = append(residual, out.Match.Residual[0])
			return check.SameUpToConstant(residual, make([]float64, len(residual)), allowance), nil
		}
	}
	if model.Rejected(err) {
		return false, nil
	}
	return false, err
}
