package compress

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// randomChains is Stan's usual number. More would find a rarer trap, and lengthen every step.
	randomChains = 4
	// A run need only show where each chain ends up, so the first ones are short. Those that are given the
	// posterior's own metric need hardly any warmup, and shallow trees.
	guidedWarmup, guidedSamples, guidedDepth, guidedSteps = 12, 8, 5, 300
	guidedShare                                           = 0.05 // of a refit's gradients, after which the metric is taken to be no help out there
	quickWarmup, quickSamples                             = 100, 40
	// A chain that was only slow must not earn a warning, so the last run is longer.
	leastFullWarmup, fullSamples = 500, 200
	// A chain that is stuck takes the deepest trees. Among costly observations it would outlast all the
	// rest of the step, so there the trees are cut short, and so is the last run.
	costlyDepth, costlyWarmup = 6, 200

	adviceOnStarts = "start later fits from init.json, as `stanwvo update` does"
)

// checkRandomStarts warns if the weighted program cannot be relied on to find its posterior
// without init.json, and fails it if that posterior is not the whole. The fit is one of the same evidence.
// Short runs usually settle it; only the chains in doubt go on, at last with a full warmup.
func (c *compression) checkRandomStarts(ctx context.Context, e model.Evidence, fit *sample.Fit, out *Outcome) error {
	if tried, err := c.alreadyTried(ctx, e, out); tried || err != nil {
		return err
	}
	m := e.Model
	names := append(m.Lasting(syntax.Parameters), "lp__")
	data, trusted := fit.Data, fit.Chains.Select(names...).Summaries()
	lost := make([]engine.Chain, randomChains)
	_, plain := fit.Steps()
	spare := guidedShare * plain * float64(c.Sampler.Chains*(c.Sampler.IterWarmup+c.Sampler.IterSampling))
	for _, opts := range c.runsFromRandom(fit, out) {
		if opts.Tunings != nil && opts.Round > 1 && spare < 0 {
			continue
		}
		opts.Chains = len(lost)
		for i := 0; i < len(lost) && lost[i].Draws != nil; i++ {
			opts.Inits = append(opts.Inits, m.Parameters(lost[i].Draws).Point(len(lost[i].Draws.Rows)-1))
		}
		chains, err := m.Working.Sample(ctx, data, opts)
		if model.Rejected(err) {
			out.Verdict.Warn("the weighted program could not be started from random values; %s", adviceOnStarts)
			return nil
		}
		if err != nil {
			return err
		}
		lost = slicex.Filter(chains, func(chain engine.Chain) bool { return check.Elsewhere(trusted, chain.Draws.Select(names...)) })
		for _, chain := range chains {
			spare -= stat.Mean(chain.Draws.Column("n_leapfrog__"), nil) * float64(opts.Warmup+opts.Samples)
		}
		if len(lost) == 0 {
			return nil
		}
	}
	for _, chain := range lost {
		if missed, err := c.missedMode(ctx, fit, out, chain.Draws); missed || err != nil {
			out.Verdict.Fail("make the modes one, as by an ordering of a mixture's components; or choose one with --init; or run more --chains",
				"the posterior has another mode, which the sampler missed: a chain from a random start found it")
			return err
		}
	}
	out.Verdict.Warn("chains from random starts disagree: %d of %d did not find this posterior in the weighted program; %s",
		len(lost), randomChains, adviceOnStarts)
	return nil
}

// runsFromRandom returns the runs that a chain from a random start gets, for as long as it is not in the posterior.
// If that has a shape, NUTS first takes the chain down the steep slopes, and the shape along the valleys.
func (c *compression) runsFromRandom(fit *sample.Fit, out *Outcome) (runs []engine.SampleOptions) {
	opts := c.Sampler.Options(sample.ForRandomStarts)
	add := func(warmup, samples, depth int, tunings ...engine.Tuning) {
		run := opts
		run.Warmup, run.Samples, run.MaxTreedepth, run.Tunings, run.Round = warmup, samples, min(depth, opts.MaxTreedepth), tunings, len(runs)
		runs = append(runs, run)
	}
	if fit.Shaped() {
		diagonal, shaped := *fit.Warm().Tuning, fit.Tunings[0]
		shaped.Steps = guidedSteps
		for _, depth := range []int{guidedDepth, opts.MaxTreedepth, opts.MaxTreedepth} {
			add(guidedWarmup, guidedSamples, depth, diagonal)
			add(guidedWarmup, guidedSamples, depth, shaped)
		}
	}
	if c.slow(out) {
		add(quickWarmup, quickSamples, costlyDepth)
		add(costlyWarmup, quickSamples, costlyDepth)
	} else {
		add(quickWarmup, quickSamples, opts.MaxTreedepth)
		add(max(c.Sampler.IterWarmup, leastFullWarmup), fullSamples, opts.MaxTreedepth)
	}
	return runs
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
	if !c.RandomStarts || c.All.Shaped() || c.Rough || c.Sampler.Chains < randomChains || out.Verdict.KL > maybeSufficientKL || c.Lasting.Marginal {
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
