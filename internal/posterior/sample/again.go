package sample

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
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
	return s.mend(ctx, m, f)
}

// mend returns a better fit of a posterior than a suspect one. Chains that were only slow go on as they are. If that is
// not enough there is a second run, which is allowed fewer divergences if the first had too many.
func (s Sampler) mend(ctx context.Context, m *model.Model, first *Fit) (*Fit, error) {
	divergent := check.MaxDivergent
	if first.Record.Careful {
		divergent = stillDivergent
	}
	f, err := s.lengthen(ctx, m, first, divergent, func(f *Fit) bool { return f.Verdict.MixedPoorly() && !f.diverged() })
	switch {
	case err != nil:
		return nil, err
	case !f.suspect():
		f.Notes = []string{fmt.Sprintf("%s, so its chains went on to %d draws each", first.shortfall(), f.Options.Samples)}
		return f, nil
	case f.diverged():
		divergent = stillDivergent
	}
	return s.again(ctx, m, f, divergent)
}

func (f *Fit) shortfall() string {
	v := f.Verdict
	return fmt.Sprintf("the first run of the sampler fell short (R-hat %.2f, ESS %.0f, %d divergent)", v.Rhat, v.ESS, v.Divergences)
}

// lengthen runs the chains of NUTS on for as long as they are wanting, up to longerSampling times the usual length, and
// keeps all their draws. It leaves them as they are if they are hopeless, or the user has set their length.
func (s Sampler) lengthen(ctx context.Context, m *model.Model, f *Fit, divergent float64, wanting func(*Fit) bool) (*Fit, error) {
	const piece = 250 // keeps the number of draws round
	usual := setting.Defaults().IterSampling
	if s.Given.IterSampling != 0 || s.IterSampling != usual || f.Tunings[0].InvMetric == nil {
		return f, nil
	}
	r, record := newRuns(m, f.Data, f.Options), f.Record
	r.opts.Inits, r.opts.InitRadius, r.opts.Tunings = f.ends, 0, f.Tunings
	for f.Options.Samples < longerSampling*usual && wanting(f) && !f.Verdict.Hopeless() {
		opts := f.Options
		opts.Samples = min(piece*int(math.Ceil(f.further(0)*float64(opts.Samples)/piece)), longerSampling*usual)
		shown := progress.Begin(ctx, "sampling on")
		r.opts.Progress = shown.Advance
		chains, err := r.next(ctx, 0, opts.Samples-f.Options.Samples)
		shown.Finish()
		if err != nil {
			return nil, err
		}
		longer := withParameters(m, tables(chains), f.parameters)
		for i := range longer {
			longer[i] = draws.Stack(f.Chains[i], longer[i])
		}
		f = s.newFit(m, longer, divergent)
		f.Data, f.Options, f.Tunings, f.ends = r.data, opts, r.opts.Tunings, r.opts.Inits
		if record.Careful {
			f.Record.Effective, f.Record.Careful = record.Effective, true
		}
	}
	return f, nil
}

// again samples once more, with the settings that may mend what is wrong with a fit. Each chain goes on from where it
// was, so that a mode which one has found cannot be lost by luck. The share divergent of its transitions may diverge.
func (s Sampler) again(ctx context.Context, m *model.Model, first *Fit, divergent float64) (*Fit, error) {
	better, changes := s.better(first)
	opts, slow := better.Options(ForSamplingAgain), first.Verdict.MixedPoorly()
	opts.Inits = first.ends
	how := "again"
	if changes != nil {
		how += ", with " + strings.Join(changes, " ")
	}
	f, err := better.run(ctx, "sampling "+how, m, first.Data, opts, divergent)
	if err != nil {
		return nil, err
	}
	// Slow chains meet a funnel seldom, so there only the full length tells whether some divergences are too many.
	allowed := divergent * float64(longerSampling) * f.draws()
	f, err = s.lengthen(ctx, m, f, divergent, func(f *Fit) bool {
		n := f.Verdict.Divergences
		return float64(n) <= allowed && (f.Verdict.MixedPoorly() || slow && n > 0)
	})
	if err != nil {
		return nil, err
	}
	if f.Options.Samples != opts.Samples {
		how += fmt.Sprintf(", and to %d draws a chain", f.Options.Samples)
	}
	f.Record.Effective, f.Record.Careful = first.Record.Effective, first.Record.Careful || first.diverged() && better.AdaptDelta != s.AdaptDelta
	f.Notes = []string{first.shortfall() + ", so it was run " + how}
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
	if (first.Verdict.Divergences > 0 || first.Record.Careful) && s.deltaIsOpen() {
		s.AdaptDelta = carefulDelta
		changes = append(changes, fmt.Sprint("--adapt-delta ", carefulDelta))
	}
	raise("max-treedepth", &s.MaxTreedepth, s.Given.MaxTreedepth, usual.MaxTreedepth, carefulDepth)
	if first.Verdict.MixedPoorly() {
		raise("iter-warmup", &s.IterWarmup, s.Given.IterWarmup, usual.IterWarmup, longerWarmup*usual.IterWarmup)
	}
	return s, changes
}

func (s Sampler) deltaIsOpen() bool {
	return s.Given.AdaptDelta == 0 && s.AdaptDelta == setting.Defaults().AdaptDelta
}

// diverged reports whether too many of a fit's transitions did. Beside slow mixing a few are too many,
// since the two together are the mark of a funnel. So they are if too many others were saved by shorter steps.
func (f *Fit) diverged() bool {
	own, plain := f.Steps()
	times := max(1, min(plain/own, 3)) // as often would the longer trajectories of NUTS have met the same trouble
	n, limit := f.draws(), check.MaxDivergent
	if f.Verdict.ESS < slowShare*n || times*f.mended > limit {
		limit = stillDivergent
	}
	return times*float64(f.Verdict.Divergences) > max(times, limit*n)
}

// suspect reports whether a fit should be sampled again.
func (f *Fit) suspect() bool { return !f.Verdict.Passed() || f.diverged() }
