// Package sample gets draws of a posterior: from Stan's sampler, started inside an earlier
// posterior where there is one, or from the user's own files.
//
// [Sampler.Posterior] and [Sampler.Read] are the entry points. Both return a [Fit], which carries a
// verdict on the sampler's health.
package sample

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// Sampler runs Stan's sampler as the user has set it.
type Sampler struct {
	setting.Settings
	Given setting.Settings // those that the user gave for this step; the others are zero
	Init  string           // a file of starting values, a radius, or ""
	Step  int              // the number of earlier steps in the belief's history
	Rough bool             // the draws only guide another run, so they are not made again if they fall short
}

// Purpose is a use of random numbers that gets a stream of its own.
type Purpose int

// The purposes.
const (
	ForSampling Purpose = iota
	ForRefit
	ForRandomStarts
	ForProof
	ForMatching
	ForPrediction
	ForSamplingAgain
)

// SeedFor returns the seed for a purpose. It differs from step to step of a belief's history, and
// for a first fit's sampling it is the user's.
func (s Sampler) SeedFor(purpose Purpose) uint32 {
	// The strides are primes, so that no two uses in one history meet on a seed. Stan takes 31 bits.
	const purposeStride, stepStride, seeds = 1_000_003, 7_919, 1 << 31
	return uint32((int64(s.Seed) + purposeStride*int64(purpose) + stepStride*int64(s.Step)) % seeds)
}

// Random returns the stream for a purpose.
func (s Sampler) Random(purpose Purpose) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(s.SeedFor(purpose)), 0))
}

// Options returns the user's settings as an engine takes them.
func (s Sampler) Options(purpose Purpose) engine.SampleOptions {
	return engine.SampleOptions{Chains: s.Chains, Warmup: s.IterWarmup, Samples: s.IterSampling, Seed: s.SeedFor(purpose),
		AdaptDelta: s.AdaptDelta, MaxTreedepth: s.MaxTreedepth, Metric: s.Metric}
}

// Posterior returns draws given the old virtual observations and the batch.
func (s Sampler) Posterior(ctx context.Context, e model.Evidence, warm Warm) (f *Fit, err error) {
	m := e.Model
	own, known := space.Columns(m.Sized, m.Data(e.Batch, nil), flow.Names(m.Plan.Transient))
	if rejoined := e.Rejoined(); rejoined != nil && known && (s.Init == "" || own == nil) {
		if f, err = s.posterior(ctx, m, rejoined, warm); err == nil {
			f.keepOwn(m, own)
		}
		if !model.Rejected(err) {
			return f, err
		}
	}
	return s.posterior(ctx, m, e.WorkingData(), warm)
}

func (s Sampler) posterior(ctx context.Context, m *model.Model, data standata.Data, warm Warm) (*Fit, error) {
	opts := s.Options(ForSampling)
	s.warmUp(&opts, m, data, warm)
	if err := s.applyInit(&opts, m, data); err != nil {
		return nil, err
	}
	f, err := s.warmly(ctx, "sampling", m, data, opts, warm.Record)
	if CannotStart(err) && s.Init == "" {
		opts.Tunings = nil
		f, err = s.startElsewhere(ctx, m, data, warm, opts, err)
	}
	if err == nil && f.suspect() && !s.Rough {
		f, err = s.mend(ctx, m, f)
	}
	if err != nil {
		return nil, err
	}
	f.LogDensity = f.Chains.Spaced(TrialPoints).Column("lp__")
	if hidesRadius(m) {
		f.LogDensity, err = m.Working.LogDensity(ctx, data, f.Points(TrialPoints))
	}
	return f, err
}

// warmly is Run with as little warmup as will do, if the chains start in or near the posterior. It learns a shape
// and samples with that. If the result is in any doubt, NUTS runs in its place. A user who has said how to warm up,
// or which metric to use, gets just that.
func (s Sampler) warmly(ctx context.Context, task string, m *model.Model, data standata.Data, opts engine.SampleOptions, record check.Record) (*Fit, error) {
	quickly, divergent := opts.Inits != nil && s.quickens(), check.MaxDivergent
	careful := quickly && record.Careful && s.deltaIsOpen()
	if careful {
		opts.AdaptDelta, divergent = carefulDelta, stillDivergent
	}
	if quickly {
		if f, err := s.quick(ctx, task, newRuns(m, data, opts), record, divergent); f != nil || err != nil && !model.Rejected(err) {
			return f, err
		}
		if opts.Tunings != nil && opts.Tunings[0].Shape != nil {
			opts.Warmup, opts.Tunings = s.IterWarmup, []engine.Tuning{opts.Tunings[0].Diagonal()}
		}
	}
	if opts.Tunings != nil && s.Given.IterWarmup == 0 {
		opts.Warmup = min(opts.Warmup, WarmWarmup)
	}
	f, err := s.run(ctx, task, m, data, opts, divergent)
	if err == nil && careful {
		f.Record.Effective, f.Record.Careful = record.Effective, true
	}
	return f, err
}

// quickens reports whether the user has left it open how the chains are started and tuned.
func (s Sampler) quickens() bool {
	return s.Given.IterWarmup == 0 && s.IterWarmup > 0 && s.Init == "" && s.Given.Metric == "" && s.Metric == setting.Defaults().Metric
}

// Run samples a model's working program, and judges the sampler's health.
func (s Sampler) Run(ctx context.Context, task string, m *model.Model, data standata.Data, opts engine.SampleOptions) (*Fit, error) {
	return s.run(ctx, task, m, data, opts, check.MaxDivergent)
}

func (s Sampler) run(ctx context.Context, task string, m *model.Model, data standata.Data, opts engine.SampleOptions, divergent float64) (*Fit, error) {
	shown := progress.Begin(ctx, task)
	defer shown.Finish()
	opts.Progress = shown.Advance
	chains, err := m.Working.Sample(ctx, data, opts)
	if err != nil {
		return nil, err
	}
	return s.sampled(m, data, chains, opts, divergent), nil
}

func (s Sampler) sampled(m *model.Model, data standata.Data, chains []engine.Chain, opts engine.SampleOptions, divergent float64) *Fit {
	f := s.newFit(m, tables(chains), divergent)
	f.Data, f.Options, f.ends = data, opts, ends(chains)
	for _, chain := range chains {
		f.mended += float64(chain.Mended) / f.draws()
		f.Tunings = append(f.Tunings, chain.Tuning)
	}
	return f
}

func tables(chains []engine.Chain) check.Chains {
	out := make(check.Chains, len(chains))
	for i, chain := range chains {
		out[i] = chain.Draws
	}
	return out
}

// hidesRadius reports whether a sampler's lp__ depends on more than its draws show: Stan samples
// a unit vector with a length, which it does not write.
func hidesRadius(m *model.Model) bool {
	return slices.ContainsFunc(m.Plan.Decls(syntax.Parameters), func(d *syntax.Decl) bool { return d.Type.Base == "unit_vector" })
}
