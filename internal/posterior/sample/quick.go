package sample

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// runs is a sequence of short runs of the same chains, each going on from where the last one ended.
type runs struct {
	program *model.Runner
	data    standata.Data
	opts    engine.SampleOptions
}

// next makes one more run.
func (r *runs) next(ctx context.Context, warmup, samples int) ([]engine.Chain, error) {
	r.opts.Warmup, r.opts.Samples, r.opts.Round = warmup, samples, r.opts.Round+1
	chains, err := r.program.Sample(ctx, r.data, r.opts)
	r.opts.Inits = nil
	for i := 0; i < len(chains) && err == nil; i++ {
		r.opts.Inits = append(r.opts.Inits, chains[i].Draws.Point(samples-1))
	}
	return chains, err
}

// The lengths of the runs that take the place of a warmup, in iterations.
const (
	firstSurvey = 12 // each further survey is twice as long as the last
	// A step size is adapted roughly before a survey, and as in the last window of Stan's warmup before the draws.
	roughStep, fineStep = 10, 50
	// mostSurveys gives a chain that is far from the posterior about as long as Stan's first window does.
	mostSurveys = 8
	// blindDepth bounds the trees of a survey that has no scales to go by.
	blindDepth = 6
)

// learn takes the chains into the posterior, and leaves them with its shape. It reports false if they do not settle.
// The first survey is by NUTS with a diagonal metric, and so also tells how many steps a refit would take.
func (r *runs) learn(ctx context.Context) (ok bool, err error) {
	var survey hmc.Survey
	var tuning engine.Tuning
	length, depth, blind := firstSurvey, r.opts.MaxTreedepth, r.opts.Tunings == nil
	r.opts.Survey = true
	for range mostSurveys {
		if r.opts.MaxTreedepth = depth; blind {
			r.opts.MaxTreedepth = min(depth, blindDepth)
		}
		chains, err := r.next(ctx, roughStep, length)
		if err != nil {
			return false, err
		}
		for _, chain := range chains {
			survey.Add(chain.Survey)
		}
		directions := mostDirections(r.data, len(survey.Points[0]))
		shape := hmc.Learn(survey, directions)
		tuning.StepSize = typicalStep(chains)
		switch {
		case shape == nil: // no chain has moved, and another run adapts the step further
			survey = hmc.Survey{}
		case blind || !settled(tables(chains)):
			survey, blind, tuning = hmc.Survey{}, false, engine.Tuning{StepSize: tuning.StepSize, InvMetric: shape.Diagonal()}
		case tuning.Shape == nil:
			tuning.Shape, tuning.Steps, length = shape, stat.Mean(slices.Concat(tables(chains).Column("n_leapfrog__")...), nil), 2*length
			tuning.StepSize = max(tuning.StepSize, usualStep)
		default:
			tuning.Shape, length = shape, 2*length
			ok = len(survey.Points) >= max(fewestPoints, pointsPerDirection*directions)
		}
		if shape != nil {
			r.opts.Tunings = []engine.Tuning{tuning}
		}
		if ok {
			break
		}
	}
	r.opts.Survey = false
	return ok, nil
}

const (
	// A shape is learnt from so many points. With fewer, its scales are too noisy.
	fewestPoints, pointsPerDirection = 120, 5
	usualStep                        = 0.4 // where a shape's step size starts, unless NUTS took longer ones
)

// mostDirections returns the number of directions that take little time beside the gradient of d parameters on some data.
func mostDirections(data standata.Data, d int) int {
	const always, valuesEach = 32, 16
	return min(d, hmc.MostDirections, max(always, data.Size()/(valuesEach*d)))
}

// typicalStep returns the geometric mean of the chains' step sizes.
func typicalStep(chains []engine.Chain) float64 {
	return stat.GeometricMean(slicex.Map(chains, func(c engine.Chain) float64 { return c.Tuning.StepSize }), nil)
}

// settled reports whether every chain was in the posterior from its first draws on. One that is still on its way has a
// lower log density there than the chains have later.
func settled(chains check.Chains) bool {
	const first, sds = 4, 5
	var late []float64
	lowest := math.Inf(1)
	for _, lp := range chains.Column("lp__") {
		late, lowest = append(late, lp[len(lp)/2:]...), min(lowest, stat.Mean(lp[:first], nil))
	}
	mean, sd := stat.MeanStdDev(late, nil)
	return lowest >= mean-sds*max(sd, 1)
}

const (
	// The draws must have keptShare of the effective share that NUTS last had. That is half, and a margin for the
	// noise in both. If they have not, the chains go on and are thinned, up to the cost of a refit. If they have mixed
	// poorly they go on up to the cost of mendings refits, as NUTS would have to, unless their R-hat is hopeless.
	keptShare, mendings = 0.6, 3
	// margin is how much longer they go on than seems needed.
	margin = 1.3
	// worseThanNUTS is by how much a third of its steps may mix more slowly, with a margin for noise.
	worseThanNUTS = 4
	// shorterDelta about halves the step.
	shorterDelta = 0.95
)

// quick samples with a shape, which it learns unless the options have one. It returns nil if the result cannot be trusted.
func (s Sampler) quick(ctx context.Context, task string, m *model.Model, data standata.Data, opts engine.SampleOptions, record check.Record) (*Fit, error) {
	shown := progress.Begin(ctx, task)
	defer shown.Finish()
	divergent := check.MaxDivergent
	if record.Careful && s.deltaIsOpen() {
		opts.AdaptDelta, divergent = carefulDelta, stillDivergent
	}
	r, warmup := &runs{m.Working, data, opts}, 0
	if opts.Tunings == nil || opts.Tunings[0].Shape == nil {
		if ok, err := r.learn(ctx); !ok {
			return nil, err
		}
		warmup = fineStep
	}
	r.opts.Progress = shown.Advance
	chains, err := r.next(ctx, warmup, opts.Samples)
	if err != nil || !settled(tables(chains)) {
		return nil, err
	}
	for spacing := 1.0; ; {
		f := s.sampled(m, data, chains, opts, divergent)
		f.Record, r.opts.Tunings = record, f.Tunings
		v := f.Verdict
		// Short trajectories can miss a funnel without diverging, but not without mixing far worse than NUTS did.
		share := v.ESS / f.draws() / spacing
		if f.diverged() || share < slowShare && share < cmp.Or(record.Effective, 1)/worseThanNUTS {
			return nil, nil
		}
		if v.Divergences > 0 && !record.Diverged && s.deltaIsOpen() { // too long a step may be all that is to blame
			record.Diverged, r.opts.AdaptDelta, spacing = true, max(opts.AdaptDelta, shorterDelta), 1
			r.opts.Tunings = slicex.Map(f.Tunings, func(t engine.Tuning) engine.Tuning { t.Steps *= 2; return t })
			if chains, err = r.next(ctx, fineStep, opts.Samples); err != nil {
				return nil, err
			}
			continue
		}
		own, plain := f.Steps()
		wanted := keptShare * min(record.Effective, 1) * f.draws()
		times := min(max(margin*max(wanted, check.MinESS)/v.ESS, margin), 2)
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
