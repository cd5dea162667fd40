package sample

import (
	"context"
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
)

// The settings of a second run, where the user has left them open.
const (
	carefulDelta, carefulDepth = 0.99, 12
	// Chains just beyond the limit on R-hat have about half the effective draws that are needed.
	longerWarmup, longerSampling = 2, 4
	// Chains mix slowly if their ESS is below slowShare of their draws.
	slowShare = 0.1
	// Small steps hide most of a funnel's divergences without reaching its neck, whereas they end those
	// that came from too large a step. So once a fit has had too many, the next may have next to none.
	stillDivergent = check.MaxDivergent / 10
)

// Healthy is Run, with a second and better run if the first is suspect.
func (s Sampler) Healthy(ctx context.Context, task string, m *model.Model, data standata.Data, opts engine.SampleOptions) (*Fit, error) {
	f, err := s.Run(ctx, task, m, data, opts)
	if err != nil || !f.suspect() {
		return f, err
	}
	return s.mend(ctx, m, data, f)
}

// mend is again for the fit of a posterior, which is allowed fewer divergences if it had too many.
func (s Sampler) mend(ctx context.Context, m *model.Model, data standata.Data, first *Fit) (*Fit, error) {
	if first.diverged() {
		return s.again(ctx, m, data, first, stillDivergent)
	}
	return s.again(ctx, m, data, first, check.MaxDivergent)
}

// again samples once more, with a full warmup and the settings that may mend what is wrong with a fit.
// Each chain goes on from where it was, so that a mode which one has found cannot be lost by luck.
// The share divergent of its transitions may diverge.
func (s Sampler) again(ctx context.Context, m *model.Model, data standata.Data, first *Fit, divergent float64) (*Fit, error) {
	better, changes := s.better(first)
	opts := better.Options(ForSamplingAgain)
	for _, chain := range first.Parameters() {
		opts.Inits = append(opts.Inits, chain.Point(len(chain.Rows)-1))
	}
	how := "again"
	if changes != nil {
		how += ", with " + strings.Join(changes, " ")
	}
	f, err := better.run(ctx, "sampling "+how, m, data, opts, divergent)
	if err != nil {
		return nil, err
	}
	v := first.Verdict
	f.Record.Effective, f.Record.Careful = first.Record.Effective, first.diverged() && better.AdaptDelta != s.AdaptDelta
	f.Notes = []string{fmt.Sprintf("the first run of the sampler fell short (R-hat %.2f, ESS %.0f, %d divergent), so it was run %s", v.Rhat, v.ESS, v.Divergences, how)}
	return f, nil
}

// better returns the sampler for a second run, and the flags that it has changed. A setting is the
// user's if it was given for this step, or differs from the default because it was for an earlier one.
func (s Sampler) better(first *Fit) (_ Sampler, changes []string) {
	usual := setting.Defaults()
	raise := func(flag string, value *int, given, usual, to int) {
		if given == 0 && *value == usual {
			*value = to
			changes = append(changes, fmt.Sprintf("--%s %d", flag, to))
		}
	}
	if first.Verdict.Divergences > 0 && s.deltaIsOpen() {
		s.AdaptDelta = carefulDelta
		changes = append(changes, fmt.Sprint("--adapt-delta ", carefulDelta))
	}
	raise("max-treedepth", &s.MaxTreedepth, s.Given.MaxTreedepth, usual.MaxTreedepth, carefulDepth)
	if first.Verdict.MixedPoorly() {
		raise("iter-warmup", &s.IterWarmup, s.Given.IterWarmup, usual.IterWarmup, longerWarmup*usual.IterWarmup)
		raise("iter-sampling", &s.IterSampling, s.Given.IterSampling, usual.IterSampling, longerSampling*usual.IterSampling)
	}
	return s, changes
}

func (s Sampler) deltaIsOpen() bool {
	return s.Given.AdaptDelta == 0 && s.AdaptDelta == setting.Defaults().AdaptDelta
}

// diverged reports whether too many of a fit's transitions did. Beside slow mixing a few are too many,
// since the two together are the mark of a funnel.
func (f *Fit) diverged() bool {
	n, limit := f.draws(), check.MaxDivergent
	if f.Verdict.ESS < slowShare*n {
		limit = stillDivergent
	}
	own, plain := f.Steps()
	times := max(1, min(plain/own, 3)) // as often would the longer trajectories of NUTS have met the same trouble
	return times*float64(f.Verdict.Divergences) > max(times, limit*n)
}

// suspect reports whether a fit should be sampled again.
func (f *Fit) suspect() bool { return !f.Verdict.Passed() || f.diverged() }
