package sample

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// runs is a sequence of short runs of the same chains, each going on from where the last one ended.
type runs struct {
	model *model.Model
	data  standata.Data
	opts  engine.SampleOptions
}

// newRuns begins a sequence. Its random numbers are not those of a single run with the same options.
func newRuns(m *model.Model, data standata.Data, opts engine.SampleOptions) *runs {
	opts.Earlier += opts.Chains
	return &runs{m, data, opts}
}

// next makes one more run.
func (r *runs) next(ctx context.Context, warmup, samples int) ([]engine.Chain, error) {
	r.opts.Warmup, r.opts.Samples = warmup, samples
	chains, err := r.model.Working.Sample(ctx, r.data, r.opts)
	if err != nil {
		return nil, err
	}
	r.opts.Inits, r.opts.InitRadius, r.opts.Earlier = ends(chains), 0, r.opts.Earlier+len(chains)
	return chains, nil
}

// ends returns the last draw of each chain.
func ends(chains []engine.Chain) []standata.Data {
	return slicex.Map(chains, func(c engine.Chain) standata.Data { return c.Draws.Point(len(c.Draws.Rows) - 1) })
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
			survey, blind, tuning = hmc.Survey{}, false, scales(shape, chains[0], tuning.StepSize)
		case tuning.Shape == nil:
			tuning.Shape, tuning.Steps, length = shape, refitSteps(tables(chains), r.opts.AdaptDelta), 2*length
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
	if !ok {
		return false, nil
	}
	err = r.tune(ctx)
	return err == nil, err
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

// refitSteps returns how many steps NUTS would take for a draw after a full warmup, given chains that had a rough one.
// That often leaves the step too short, and it shows: Stan rejects about half of what adapt_delta allows, and
// rejections grow with the square of the step.
func refitSteps(chains check.Chains, delta float64) float64 {
	mean := func(column string) float64 { return stat.Mean(slices.Concat(chains.Column(column)...), nil) }
	tooShort := math.Sqrt((1 - delta) / 2 / (1 - mean("accept_stat__")))
	return mean("n_leapfrog__") / min(max(tooShort, 1), 2)
}

// scales returns a diagonal tuning from the shape that a chain has surveyed. That has any hidden parameters too.
func scales(shape *hmc.Shape, surveyed engine.Chain, step float64) engine.Tuning {
	return engine.Tuning{StepSize: step, InvMetric: shape.Diagonal()}.Split(len(surveyed.Tuning.InvMetric))
}

// tune gives all the chains one step size. Each adapts its own where it happens to be, so their mean is the better guide.
func (r *runs) tune(ctx context.Context) error {
	chains, err := r.next(ctx, fineStep, 1)
	if err == nil {
		r.opts.Tunings[0].StepSize = typicalStep(chains)
	}
	return err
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
