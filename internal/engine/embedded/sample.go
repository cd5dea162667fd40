package embedded

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"unsafe"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	samplerColumns = 7   // lp__ to energy__
	initAttempts   = 100 // as in Stan
)

// sample runs one chain, and returns its rows: the sampler's columns, then m.Outputs.
func (m *model) sample(c ChainOptions, progress uintptr, rep *reply) ([][]float64, error) {
	if m.noOutputs != nil {
		return nil, m.noOutputs
	}
	start, err := m.startingPoint(c)
	if err != nil {
		return nil, err
	}
	return m.sampleFrom(start, c, progress, rep)
}

// sampleFrom is sample from an unconstrained point, or from a random one if start is nil.
func (m *model) sampleFrom(start []float64, c ChainOptions, progress uintptr, rep *reply) ([][]float64, error) {
	opts := new(sampleOpts)
	m.lib.initSampleOpts(opts)
	opts.seed, opts.chains, opts.chainID, opts.numThreads = c.Seed, 1, int32(c.ID), 1
	opts.warmup, opts.samples = int32(c.Warmup), int32(c.Samples)
	opts.delta, opts.maxDepth = cmp.Or(c.AdaptDelta, opts.delta), cmp.Or(int32(c.MaxTreedepth), opts.maxDepth)
	opts.initRadius, opts.inits = c.InitRadius, unsafe.SliceData(start)

	width := len(m.Outputs)
	q, stats, rows := make([]float64, c.Samples*m.size), make([]float64, c.Samples*samplerColumns), make([]float64, c.Samples*width)
	if m.lib.sample(m.handle, opts, m.metricOpts(c, rep), int32(c.Refresh), q, stats, rows,
		progress, 0, 0, 0, new(int32), new(sampleReport), m.msg, len(m.msg)) != 0 {
		return nil, refusal(m.msg.text())
	}
	out := make([][]float64, c.Samples)
	for i := range c.Samples {
		// Where the generated quantities throw, the library blanks the parameters too.
		row := rows[i*width:][:width]
		if notFinite(row[0]) {
			if err := m.constrain(q[i*m.size:][:m.size], row); err != nil {
				return nil, err
			}
		}
		out[i] = slices.Concat(stats[i*samplerColumns:][:samplerColumns], row)
		if c.Survey {
			point, gradient := q[i*m.size:][:m.size], make([]float64, m.size)
			m.density(point, gradient)
			rep.Survey.Add(hmc.Survey{Points: [][]float64{point}, Gradients: [][]float64{gradient}})
		}
	}
	return out, nil
}

// metricOpts has the library leave the final step size and metric in rep.
func (m *model) metricOpts(c ChainOptions, rep *reply) *metricOpts {
	opts := new(metricOpts)
	m.lib.initMetricOpts(opts)
	switch c.Metric {
	case "unit_e":
		opts.metric = 0
	case "dense_e":
		opts.metric, rep.InvMetric = 2, make([]float64, m.size*m.size)
	default:
		opts.metric, rep.InvMetric = 1, make([]float64, m.size)
	}
	if len(c.InvMetric) == len(rep.InvMetric) {
		opts.invMetric = unsafe.SliceData(c.InvMetric)
	}
	opts.stepSize, opts.adaptEngaged = cmp.Or(c.StepSize, 1), int32(min(c.Warmup, 1))
	opts.adaptedStepSize, opts.adaptedInvMetric = &rep.StepSize, unsafe.SliceData(rep.InvMetric)
	return opts
}

// startingPoint completes c.Init at random, as Stan does, and returns it unconstrained. With
// nothing to complete it returns nil, and the library draws the point itself.
func (m *model) startingPoint(c ChainOptions) ([]float64, error) {
	given, err := m.givenValues(c.Init)
	if len(given) == 0 {
		return nil, err
	}
	rng := rand.New(rand.NewPCG(uint64(c.Seed), uint64(c.ID)))
	q, grad, point := make([]float64, m.size), make([]float64, m.size), make([]float64, len(m.Parameters))
	whole := len(given) == len(point)
	for range initAttempts {
		err = &Rejection{Message: "initialization failed: the log density or its gradient is not finite at the initial values"}
		for i := range q {
			q[i] = c.InitRadius * (2*rng.Float64() - 1)
		}
		if !whole && m.lib.constrain(m.handle, q, point) != 0 {
			continue
		}
		for j, x := range given {
			point[j] = x
		}
		if outside := m.unconstrain(point, q); outside != nil {
			err = outside
		} else if !math.IsNaN(m.density(q, grad)) && !slices.ContainsFunc(grad, notFinite) {
			return q, nil
		}
		if whole {
			break
		}
	}
	return nil, err
}

// givenValues returns the initial values by column, leaving out what is not a parameter.
func (m *model) givenValues(init standata.Data) (map[int]float64, error) {
	positions := slicex.Map(slicex.Indices(len(m.Parameters)), func(j int) float64 { return float64(j) })
	layout := (&draws.Table{Names: m.Parameters, Rows: [][]float64{positions}}).Point(0)
	given := map[int]float64{}
	for _, s := range m.spans {
		value, ok := init[s.name]
		if !ok {
			continue
		}
		if want := layout[s.name].Dims; !slices.Equal(value.Dims, want) {
			return nil, &Rejection{Message: fmt.Sprintf("the initial value of %s has dimensions %v, not %v", s.name, value.Dims, want)}
		}
		for i, j := range layout[s.name].Vals {
			given[int(j)] = value.Vals[i]
		}
	}
	return given, nil
}
