package engine

import (
	"context"
	"errors"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

type embeddedEngine struct {
	pool    *embedded.Pool
	library string
}

func newEmbedded(library string, slots *semaphore.Weighted) (Engine, error) {
	pool, err := embedded.NewPool(library, slots)
	if err != nil {
		return nil, err
	}
	return &embeddedEngine{pool, library}, nil
}

func (e *embeddedEngine) Name() string { return "embedded " + embedded.Version }

func (e *embeddedEngine) Close() error {
	e.pool.Close()
	return nil
}

func (e *embeddedEngine) Compile(ctx context.Context, name, source string) (Compiled, error) {
	if err := knownFault(name, source); err != nil {
		return nil, err
	}
	m := &embeddedModel{embeddedEngine: e, name: name, source: source}
	var err error
	if m.mir, err = e.translate(ctx, source); err != nil {
		return nil, m.explain(err)
	}
	m.transform = sync.OnceValues(func() (string, []string) { return m.compileTransform(ctx) })
	m.mended = sync.OnceValues(func() (string, error) { return e.translate(ctx, mend(source)) })
	return m, nil
}

type embeddedModel struct {
	*embeddedEngine
	name, source, mir string
	transform         func() (mir string, inputs []string) // see embedded_transform.go
	mended            func() (string, error)               // the MIR of the source as embedded_mend.go rewrites it
}

// explain turns the library's refusals into ProgramErrors.
func (m *embeddedModel) explain(err error) error {
	r, ok := errors.AsType[*embedded.Rejection](err)
	if !ok {
		return err
	}
	if r.Limit {
		return embeddedLimit(programError(m.name, r.Message), m.source)
	}
	return programError(m.name, r.Message)
}

// bind gives the program its data.
func (m *embeddedModel) bind(ctx context.Context, data standata.Data, seed uint32) (embedded.Instance, embedded.Columns, error) {
	bound := embedded.Instance{MIR: m.mir, Data: data, Seed: seed, Transform: m.transformFor(data)}
	columns, err := m.pool.Columns(ctx, bound)
	if r, ok := errors.AsType[*embedded.Rejection](err); ok && mendable.MatchString(r.Message) {
		if bound.MIR, err = m.mended(); err == nil {
			columns, err = m.pool.Columns(ctx, bound)
		}
	}
	if err == nil && len(columns.Parameters) == 0 {
		err = noParameters(m.name)
	}
	return bound, columns, m.explain(err)
}

func (m *embeddedModel) Sample(ctx context.Context, data standata.Data, opts SampleOptions) ([]Chain, error) {
	if err := opts.validate(); err != nil {
		return nil, err
	}
	bound, columns, err := m.bind(ctx, data, opts.Seed)
	if err != nil {
		return nil, err
	}
	names := slices.Concat(samplerColumns, columns.Outputs)
	chains, progress := make([]Chain, opts.Chains), opts.tally()
	workers := cores()
	if opts.Warmup+opts.Samples == 1 { // less work than loading the model again
		workers = 1
	}
	err = parallel.Limited(ctx, opts.Chains, workers, func(ctx context.Context, i int) error {
		init, tuning := opts.start(i)
		chain, err := m.pool.Sample(ctx, bound, embedded.ChainOptions{
			ID: opts.id(i), Seed: opts.Seed, Warmup: opts.Warmup, Samples: opts.Samples,
			AdaptDelta: opts.AdaptDelta, MaxTreedepth: opts.MaxTreedepth, Metric: opts.Metric,
			StepSize: tuning.StepSize, InvMetric: tuning.InvMetric, Shape: tuning.Shape, Steps: tuning.Steps, Survey: opts.Survey,
			Init: init, InitRadius: opts.radius(), Refresh: opts.refresh(),
			Progress: func(iterations int) { progress(i, iterations) },
		})
		tuning.StepSize, tuning.InvMetric = chain.StepSize, chain.InvMetric
		chains[i] = Chain{&draws.Table{Names: names, Rows: chain.Rows}, tuning, chain.Survey, chain.Mended}
		return err
	})
	if err != nil {
		return nil, m.explain(err)
	}
	return chains, nil
}

// bindAt is bind, and also finds the model's parameters among the columns of some points.
func (m *embeddedModel) bindAt(ctx context.Context, data standata.Data, seed uint32, points *draws.Table) (bound embedded.Instance, columns embedded.Columns, at embedded.Points, err error) {
	if bound, columns, err = m.bind(ctx, data, seed); err == nil {
		at.Rows = points.Rows
		at.Columns, err = locate(m.name, points, columns.Parameters)
	}
	return bound, columns, at, err
}

func (m *embeddedModel) Generate(ctx context.Context, data standata.Data, points *draws.Table, opts GenerateOptions) (*draws.Table, error) {
	bound, columns, at, err := m.bindAt(ctx, data, opts.Seed, points)
	if err != nil {
		return nil, err
	}
	generated := slicex.Indices(len(columns.Outputs))[columns.Generated:]
	keep := slicex.Filter(generated, func(j int) bool { return opts.keeps(columns.Outputs[j]) })
	rows, err := m.pool.Generate(ctx, bound, at, keep, opts.chunkSeed)
	if err != nil {
		return nil, m.explain(err)
	}
	return &draws.Table{Names: slicex.Pick(columns.Outputs, keep), Rows: rows}, nil
}

func (m *embeddedModel) LogDensity(ctx context.Context, data standata.Data, points *draws.Table) ([]float64, error) {
	bound, _, at, err := m.bindAt(ctx, data, densitySeed, points)
	if err != nil {
		return nil, err
	}
	lp, err := m.pool.LogDensity(ctx, bound, at)
	return lp, m.explain(err)
}
