package pipeline

import (
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/verify"
)

const (
	strayChains = 4
	strayAdvice = "start later fits from init.json, as `stanwvo update` does"
)

// checkRandomStarts warns if the weighted program cannot be relied on to find its posterior
// without init.json. A short run usually settles it; only the chains in doubt go on, with a full
// warmup.
func (r *run) checkRandomStarts(ctx context.Context, out *reconstruction) error {
	if tried, err := r.alreadyTried(ctx, out); tried || err != nil {
		return err
	}
	// The refit has no columns for the parameters of dropped groups.
	names := slices.DeleteFunc(append(r.parameterNames(), "lp__"), func(name string) bool { return len(out.refit.chains[0].Select(name).Names) == 0 })
	data, trusted := r.model.Data(nil, out.Rows), out.refit.chains.Select(names...).Summaries()
	opts := r.sampler(seedStrays)
	opts.Chains, opts.Warmup, opts.Samples = strayChains, 100, 40
	for range 2 {
		chains, err := r.model.Weighted.Sample(ctx, data, opts)
		if model.Rejected(err) {
			out.verdict.Warn("the weighted program could not be started from random values; %s", strayAdvice)
			return nil
		}
		if err != nil {
			return err
		}
		strays := slices.DeleteFunc(tables(chains), func(chain *draws.Table) bool { return !verify.Stray(trusted, chain.Select(names...)) })
		if len(strays) == 0 {
			return nil
		}
		opts.Chains, opts.Warmup, opts.Samples, opts.Inits = len(strays), max(r.settings.IterWarmup, 500), 200, nil
		for _, chain := range strays {
			opts.Inits = append(opts.Inits, r.model.Parameters(chain).Point(len(chain.Rows)-1))
		}
	}
	out.verdict.Warn("chains from random starts disagree: %d of %d did not find this posterior in the weighted program; %s",
		opts.Chains, strayChains, strayAdvice)
	return nil
}

// alreadyTried reports whether the fit itself was the test: its chains had random starts, and the
// virtual rows give the very likelihood of the data, as sufficient statistics do, both in the
// posterior and where chains start.
func (r *run) alreadyTried(ctx context.Context, out *reconstruction) (bool, error) {
	const exactKL, allowance = 1e-12, 0.01
	random := r.Init == "" && len(r.parents) == 0 && len(r.drawn) == 0 && r.settings.Chains >= strayChains
	if !random || out.verdict.KL > exactKL || r.model.Plan.Dropped != nil {
		return false, nil
	}
	starts, err := r.randomPoints(ctx, r.model.Weighted, r.model.Data(nil, out.Rows))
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
