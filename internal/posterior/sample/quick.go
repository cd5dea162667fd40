package sample

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// The draws must have keptShare of the effective share that NUTS last had. That is half, and a margin for the
	// noise in both. If they have not, the chains go on and are thinned, up to the cost of a refit. If they have mixed
	// poorly they go on up to the cost of mendings refits, as NUTS would have to, unless their R-hat is hopeless.
	keptShare, mendings = 0.6, 3
	// margin is how much longer they go on than seems needed.
	margin = 1.3
	// worseThanNUTS is by how much a third of its steps may mix more slowly, with a margin for noise.
	worseThanNUTS = 4
)

// quick samples with a shape, which it learns unless the options have one. It returns nil if the result cannot be trusted.
// The share divergent of its transitions may diverge.
func (s Sampler) quick(ctx context.Context, task string, r *runs, record check.Record, divergent float64) (*Fit, error) {
	shown := progress.Begin(ctx, task)
	defer shown.Finish()
	opts := r.opts
	if opts.Tunings == nil || opts.Tunings[0].Shape == nil {
		if ok, err := r.learn(ctx); !ok {
			return nil, err
		}
	}
	r.opts.Progress = shown.Advance
	chains, err := r.next(ctx, 0, opts.Samples)
	if err != nil || !settled(tables(chains)) {
		return nil, err
	}
	for spacing := 1.0; ; {
		f := s.sampled(r.model, r.data, chains, opts, divergent)
		f.Record, f.mended = record, f.mended/spacing
		v := f.Verdict
		// Short trajectories can miss a funnel without diverging, but not without mixing far worse than NUTS did.
		share := v.ESS / f.draws() / spacing
		if f.diverged() || share < slowShare && share < cmp.Or(record.Effective, 1)/worseThanNUTS {
			return nil, nil
		}
		if v.Divergences > 0 && !record.Diverged && s.deltaIsOpen() { // too long a step may be all that is to blame
			record.Diverged, spacing = true, 1
			r.opts.Tunings = slicex.Map(f.Tunings, func(t engine.Tuning) engine.Tuning {
				t.StepSize, t.Steps = t.StepSize/2, 2*t.Steps
				return t
			})
			if chains, err = r.next(ctx, 0, opts.Samples); err != nil {
				return nil, err
			}
			continue
		}
		own, plain := f.Steps()
		wanted := keptShare * min(record.Effective, 1) * f.draws()
		times := f.further(wanted)
		refits := times * own / (2 * plain) // that the chains will then have cost; half of a refit is its warmup
		switch {
		case !v.Passed() && (refits > mendings || v.Hopeless()):
			return nil, nil
		case v.Passed() && (refits > 1 || v.ESS >= wanted):
			return f, nil
		}
		if chains, err = r.prolonged(ctx, chains, spacing, times); err != nil {
			return nil, err
		}
		spacing *= times
	}
}

// further returns to how many times their length a fit's chains should go on, to pass the check and have the wanted ESS.
func (f *Fit) further(wanted float64) float64 {
	return min(max(margin*max(wanted, check.MinESS)/f.Verdict.ESS, margin), 2)
}

// prolonged runs some chains on to so many times their length, and returns as many draws as before. Each of the old ones
// stands for spacing iterations.
func (r *runs) prolonged(ctx context.Context, chains []engine.Chain, spacing, times float64) ([]engine.Chain, error) {
	n, out := len(chains[0].Draws.Rows), slices.Clone(chains)
	pieces := math.Ceil(spacing * (times - 1)) // of about the usual length, which bounds the memory
	each := math.Ceil(float64(n) * (times - 1) / pieces)
	for range int(pieces) {
		more, err := r.next(ctx, 0, int(each*spacing))
		if err != nil {
			return nil, err
		}
		for i := range out {
			out[i].Draws = draws.Stack(out[i].Draws, thinned(more[i].Draws, int(each)))
			out[i].Mended += more[i].Mended
		}
	}
	for i := range out {
		out[i].Draws = thinned(out[i].Draws, n)
	}
	return out, nil
}

// thinned returns n evenly spaced draws. Each takes on the steps and any divergence of those that are left out before it.
func thinned(t *draws.Table, n int) *draws.Table {
	steps, divergent := slices.Index(t.Names, "n_leapfrog__"), slices.Index(t.Names, "divergent__")
	out := &draws.Table{Names: t.Names}
	for i := range n {
		first, last := i*len(t.Rows)/n, (i+1)*len(t.Rows)/n-1
		kept := slices.Clone(t.Rows[last])
		for _, row := range t.Rows[first:last] {
			kept[steps], kept[divergent] = kept[steps]+row[steps], max(kept[divergent], row[divergent])
		}
		out.Rows = append(out.Rows, kept)
	}
	return out
}
