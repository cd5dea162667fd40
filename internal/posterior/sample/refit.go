package sample

import (
	"cmp"
	"context"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// refitSamples is the length of a short refit's chains: enough to show mass in the wrong place.
const refitSamples = 500

// Refit samples other evidence for the posterior of a fit, from within that. A refit that mixes worse than the fit did
// could hide an error, so it is run again.
func (s Sampler) Refit(ctx context.Context, e model.Evidence, all, lasting *Fit, short bool) (*Fit, error) {
	s.AdaptDelta, s.MaxTreedepth = cmp.Or(all.Options.AdaptDelta, s.AdaptDelta), cmp.Or(all.Options.MaxTreedepth, s.MaxTreedepth)
	m, data, opts, warm := e.Model, e.WorkingData(), s.Options(ForRefit), all.Warm()
	warm.Points = []*draws.Table{lasting.Points(opts.Chains)}
	if lasting.Marginal { // the lasting parameters keep their variances, but the step size will differ
		warm.Columns = warm.Points[0].Names
	}
	s.warmUp(&opts, m, data, warm)
	if short {
		opts.Samples = min(opts.Samples, refitSamples)
		warm.Effective = min(warm.Effective, 2*check.MinESS/float64(opts.Chains*opts.Samples))
	}
	if lasting.Tunings != nil && (lasting.Shaped() || !s.quickens()) { // the posterior is the same, so the tuning holds
		opts.Warmup, opts.Tunings = 0, lasting.Tunings
	}
	refit, err := s.warmly(ctx, "refitting the weighted program", m, data, opts, warm.Record)
	original := lasting.Verdict
	worse := func() bool {
		return err == nil && original.Passed() && (!refit.Verdict.Passed() || refit.Verdict.MixedPoorly() && !original.MixedPoorly())
	}
	if worse() && refit.Verdict.Divergences == 0 { // chance is the likeliest cause, and more draws the cheapest cure
		opts.Warmup, opts.Samples, opts.Tunings = 0, 2*max(opts.Samples, len(lasting.Chains[0].Rows)), refit.Tunings
		refit, err = s.Run(ctx, "refitting with more draws", m, data, opts)
	}
	if worse() {
		return s.again(ctx, m, refit, check.MaxDivergent)
	}
	return refit, err
}
