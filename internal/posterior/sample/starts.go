package sample

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Warm is what earlier posteriors know about where to start. The zero value means random starts.
type Warm struct {
	Points []*draws.Table // draws of each earlier posterior, at today's sizes
	Tuning *engine.Tuning // nil unless it is for today's kind of metric
	// Columns, if set, are those of the lasting parameters that Tuning is for, which may have had other sizes.
	Columns []string
	check.Record
}

// Warm returns what a fit knows, for a run on nearly the same posterior.
func (f *Fit) Warm() Warm {
	warm := Warm{Points: []*draws.Table{f.Points(len(f.Chains))}, Record: f.Record}
	if f.Tunings != nil {
		warm.Tuning = new(f.Tunings[0].Diagonal())
	}
	return warm
}

// warmUp has the chains start as earlier posteriors suggest.
func (s Sampler) warmUp(opts *engine.SampleOptions, m *model.Model, data standata.Data, w Warm) {
	for i := 0; i < opts.Chains && len(w.Points) > 0; i++ {
		points := w.Points[i%len(w.Points)]
		opts.Inits = append(opts.Inits, points.Point(i/len(w.Points)%len(points.Rows)))
	}
	if w.Tuning != nil && w.Columns != nil {
		w.Tuning = s.resized(m, data, w.Columns, *w.Tuning)
	}
	if w.Tuning != nil {
		opts.Tunings = []engine.Tuning{*w.Tuning}
	}
}

// CannotStart reports whether Stan found no finite log density or gradient where it was to start.
func CannotStart(err error) bool {
	return model.Rejected(err) && strings.Contains(err.Error(), "initialization failed")
}

const hintInit = "give starting values that these data allow, with --init FILE"

// startDistances multiply the stored draws' distances from their mean, the nearest first. A negative
// one mirrors them, which doubles the directions that a few draws give.
var startDistances = []float64{1, 10, -10, 100, -100}

// startElsewhere samples after the first starting points failed, as they do when new rows rule
// them out. It tries each of the stored draws, points further and further from them, and random ones.
func (s Sampler) startElsewhere(ctx context.Context, m *model.Model, data standata.Data, warm Warm, opts engine.SampleOptions, failure error) (f *Fit, err error) {
	var valid []standata.Data
	for _, distance := range startDistances {
		for _, stored := range warm.Points {
			points := space.New(m.Sized, data, stored.Names).Widen(stored, distance)
			points = space.Extend(m.Sized, data, points, s.Random(ForRandomStarts))
			lp, err := m.Working.LogDensity(ctx, data, points)
			if err != nil && !model.Rejected(err) {
				return nil, err
			}
			for i := range lp {
				if !math.IsNaN(lp[i]) {
					valid = append(valid, points.Point(i))
				}
			}
		}
		if len(valid) > 0 {
			break
		}
	}
	err = failure
	opts.Inits = valid
	if len(valid) > 0 {
		f, err = s.Run(ctx, "sampling", m, data, opts)
	}
	opts.Inits = nil
	if len(warm.Points) > 0 && CannotStart(err) {
		f, err = s.Run(ctx, "sampling", m, data, opts)
	}
	if CannotStart(err) {
		err = problem.Hint(err, hintInit)
	}
	return f, err
}

// applyInit starts the chains as --init says, if it was given.
func (s Sampler) applyInit(opts *engine.SampleOptions, m *model.Model, data standata.Data) error {
	if s.Init == "" {
		return nil
	}
	if radius, err := strconv.ParseFloat(s.Init, 64); err == nil && radius >= 0 {
		opts.Inits, opts.InitRadius = nil, radius
		if radius == 0 {
			opts.InitRadius = -1
		}
		return nil
	}
	file, err := datafile.Read(s.Init)
	if err != nil {
		return problem.Hint(err, "--init takes a file of starting values, or a radius of 0 or more")
	}
	decls := slicex.Filter(m.Plan.Decls(syntax.Parameters), func(d *syntax.Decl) bool { return file.Has(d.Name.Name) })
	if len(decls) == 0 {
		return problem.Hint(fmt.Errorf("%s gives a value to none of the parameters", s.Init), "its keys must be names from the parameters block")
	}
	// The sizes and bounds of parameters refer to the data.
	user, _ := m.Decls()
	values, err := file.Conform(slices.Concat(user, decls), data)
	init := standata.Data{}
	for _, d := range decls {
		init[d.Name.Name] = values[d.Name.Name]
	}
	opts.Inits = []standata.Data{init}
	return err
}

// RandomPoints has Stan pick valid values of a program's parameters, as it does to start its chains.
func (s Sampler) RandomPoints(ctx context.Context, m *model.Model, program *model.Runner, data standata.Data) (*draws.Table, error) {
	// A chain with so small a step stays at its start. One that must move gets a few short iterations.
	const stillStep, movingWarmup, movingDepth = 1e-12, 15, 3
	opts := engine.SampleOptions{Chains: TrialPoints, Samples: 1, MaxTreedepth: 1, Seed: s.SeedFor(ForProof),
		Tunings: []engine.Tuning{{StepSize: stillStep}}}
	if err := s.applyInit(&opts, m, data); err != nil {
		return nil, err
	}
	if opts.Inits != nil || opts.InitRadius < 0 { // the chains must move apart from their one start
		opts.Warmup, opts.MaxTreedepth, opts.Tunings = movingWarmup, movingDepth, nil
	}
	chains, err := program.Sample(ctx, data, opts)
	if CannotStart(err) && s.Init == "" {
		err = problem.Hint(err, "start nearer to zero, as with --init 0.1, or "+hintInit)
	}
	if err != nil {
		return nil, err
	}
	return m.Parameters(draws.Stack(tables(chains)...)), nil
}

// WarmWarmup is the warmup of a chain that starts inside an earlier posterior, tuned for it.
const WarmWarmup = 250

// resized adapts the tuning of a run whose lasting parameters had the given columns to the sizes that
// data gives the parameters. It returns nil if that cannot be done.
func (s Sampler) resized(m *model.Model, data standata.Data, columns []string, tuning engine.Tuning) *engine.Tuning {
	if s.Metric != "diag_e" {
		return nil
	}
	parameters := slices.Concat(m.Lasting(syntax.Parameters), flow.Names(m.Plan.Transient)) // as the programs declare them
	if tuning.InvMetric = space.GrowMetric(m.Sized, data, parameters, columns, tuning.InvMetric); tuning.InvMetric == nil {
		return nil
	}
	return &tuning
}
