package sample

import (
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// RandomChains is Stan's usual number. More would find a rarer trap, and lengthen every step.
	RandomChains = 4
	// A run need only show where each chain ends up, so the first ones are short. Those that are guided are
	// given a metric, and the brief ones among them hardly any warmup.
	guidedRuns, briefRuns, guidedSamples = 6, 3, 12
	quickWarmup, quickSamples            = 100, 40
	// A chain that was only slow must not be taken for lost, so the last run is longer.
	leastFullWarmup, fullSamples = 500, 200
	// A chain that is stuck takes the deepest trees. Among costly observations it would outlast all the
	// rest of the step, so there the trees are cut short, and so is the last run.
	costlyDepth, costlyWarmup = 6, 200
	// So they are once a chain's step has stayed below collapsedStep, with which the deepest tree goes nowhere.
	collapsedStep = 1e-6
)

// Astray starts chains at random on the data of a fit, and returns the last draws of those that do not find its
// posterior, which has the lasting parameters alone. Each goes on only for as long as it has not.
func (s Sampler) Astray(ctx context.Context, m *model.Model, fit *Fit, costly bool) (lost check.Chains, err error) {
	names := append(m.Lasting(syntax.Parameters), "lp__")
	trusted := append(fit.Chains.Select("lp__").Summaries(), fit.Summaries...) // in the order of the columns
	s.Chains = RandomChains
	r := newRuns(m, fit.Data, s.Options(ForRandomStarts))
	var chains []engine.Chain
	run := func(warmup, samples, depth int, tunings ...engine.Tuning) {
		if err != nil || r.opts.Chains == 0 {
			return
		}
		r.opts.MaxTreedepth, r.opts.Tunings = min(depth, s.MaxTreedepth), tunings
		chains, err = r.next(ctx, warmup, samples)
		going := slicex.Filter(slicex.Indices(len(chains)), func(i int) bool { return check.Elsewhere(trusted, chains[i].Draws.Select(names...)) })
		chains, r.opts.Inits, r.opts.Chains = slicex.Pick(chains, going), slicex.Pick(r.opts.Inits, going), len(going)
	}
	// Out there the scales are not the posterior's, so each chain learns its own. In between, the posterior's
	// shape, if the fit has one, takes it along any narrow valley.
	r.opts.Survey = true
	stuck := 0 // counts the long runs that left some chain with next to no step
	for i := 0; i < guidedRuns && s.quickens() && fit.Tunings != nil; i++ {
		own := ownScales(chains, fit.Tunings[0].Diagonal())
		if i < briefRuns {
			run(roughStep, guidedSamples, blindDepth, own...)
		} else { // far out the step must change by many powers of ten, and that takes a long adaptation
			run(quickWarmup, guidedSamples, blindDepth, own...)
			if slices.ContainsFunc(chains, func(c engine.Chain) bool { return c.Tuning.StepSize < collapsedStep }) {
				stuck++
			}
		}
		run(roughStep, guidedSamples, blindDepth, fit.Tunings[0])
	}
	r.opts.Survey = false
	if costly || stuck == guidedRuns-briefRuns {
		run(quickWarmup, quickSamples, costlyDepth)
		run(costlyWarmup, quickSamples, costlyDepth)
	} else {
		run(quickWarmup, quickSamples, s.MaxTreedepth)
		run(max(s.IterWarmup, leastFullWarmup), fullSamples, s.MaxTreedepth)
	}
	return tables(chains), err
}

// ownScales returns a diagonal tuning for each chain, from its last run if that tells.
func ownScales(chains []engine.Chain, otherwise engine.Tuning) []engine.Tuning {
	if chains == nil {
		return []engine.Tuning{otherwise}
	}
	return slicex.Map(chains, func(c engine.Chain) engine.Tuning {
		if shape := hmc.Learn(c.Survey, 0); shape != nil {
			return scales(shape, c, usualStep)
		}
		return otherwise
	})
}
