package reconstruct

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/sample"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/verify"
)

const (
	// randomChains is Stan's usual number. More would find a rarer trap, and lengthen every step.
	randomChains = 4
	// The first run need only show where each chain ends up, so it is short.
	quickWarmup, quickSamples = 100, 40
	// A chain that was only slow must not earn a warning, so the second run is longer.
	leastFullWarmup, fullSamples = 500, 200
	// A chain that is stuck takes the deepest trees. Among costly observations it would outlast all the
	// rest of the step, so there the trees are cut short, and so is the second run.
	costlyDepth, costlyWarmup = 6, 200

	adviceOnStarts = "start later fits from init.json, as `stanwvo update` does"
)

// checkRandomStarts warns if the weighted program cannot be relied on to find its posterior
// without init.json. A short run usually settles it; only the chains in doubt go on, with a full
// warmup.
func (j Job) checkRandomStarts(ctx context.Context, out *Result, costly bool) error {
	if tried, err := j.alreadyTried(ctx, out); tried || err != nil {
		return err
	}
	m := j.Model
	names := append(m.Lasting(syntax.Parameters), "lp__")
	data, trusted := m.WorkingData(nil, out.Rows), out.Refit.Chains.Select(names...).Summaries()
	opts := j.Sampler.Options(sample.ForRandomStarts)
	opts.Chains, opts.Warmup, opts.Samples = randomChains, quickWarmup, quickSamples
	warmup, samples := max(j.Sampler.IterWarmup, leastFullWarmup), fullSamples
	if costly {
		warmup, samples, opts.MaxTreedepth = costlyWarmup, quickSamples, min(opts.MaxTreedepth, costlyDepth)
	}
	for range 2 {
		chains, err := m.Working.Sample(ctx, data, opts)
		if model.Rejected(err) {
			out.Verdict.Warn("the weighted program could not be started from random values; %s", adviceOnStarts)
			return nil
		}
		if err != nil {
			return err
		}
		lost := flow.Filter(chains, func(c engine.Chain) bool { return verify.Elsewhere(trusted, c.Draws.Select(names...)) })
		if len(lost) == 0 {
			return nil
		}
		opts.Chains, opts.Warmup, opts.Samples, opts.Inits = len(lost), warmup, samples, nil
		for _, chain := range lost {
			opts.Inits = append(opts.Inits, m.Parameters(chain.Draws).Point(len(chain.Draws.Rows)-1))
		}
	}
	out.Verdict.Warn("chains from random starts disagree: %d of %d did not find this posterior in the weighted program; %s",
		opts.Chains, randomChains, adviceOnStarts)
	return nil
}

// alreadyTried reports whether the fit itself was the test: its chains had random starts, and the
// virtual rows give the very likelihood of the data, as sufficient statistics do, both in the
// posterior and where chains start.
func (j Job) alreadyTried(ctx context.Context, out *Result) (bool, error) {
	// Only a KL below maybeSufficientKL is worth the test at the starts. The log likelihood is huge out
	// there, so the test allows for its rounding, by an amount that would steer no chain.
	const maybeSufficientKL, allowance = 1e-12, 0.01
	m := j.Model
	if !j.RandomStarts || j.Sampler.Chains < randomChains || out.Verdict.KL > maybeSufficientKL || len(m.Plan.Transient) > 0 {
		return false, nil
	}
	starts, err := j.Sampler.RandomPoints(ctx, m, m.Working, m.WorkingData(nil, out.Rows))
	if err == nil {
		var residual []float64
		if residual, err = out.ResidualAt(ctx, starts); err == nil {
			residual = append(residual, out.Residual[0])
			return verify.SameUpToConstant(residual, make([]float64, len(residual)), allowance), nil
		}
	}
	if model.Rejected(err) {
		return false, nil
	}
	return false, err
}
