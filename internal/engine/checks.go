package engine

import (
	"context"
	"sync"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// ForChecks returns the engine for programs that are only checked, and so are not worth a C++
// build. Beside CmdStan that is the embedded engine, if it is set up already; otherwise it is the
// chosen engine itself. Nothing is downloaded.
//
// Any call that fails on the embedded engine is made again on the chosen one, so every error is the
// chosen engine's own. The two share the cores, and closing either closes both.
//
// Their log densities may differ by a constant and in the last digits, and their random numbers
// wholly. So nothing that is written to a file should come from this engine.
func ForChecks(chosen Engine) (Engine, error) {
	if e, ok := chosen.(*cmdstanEngine); ok {
		return e.checks()
	}
	return chosen, nil
}

// openChecks opens the engine for checks, which lasts as long as e.
func (e *cmdstanEngine) openChecks() (Engine, error) {
	library, there, err := embedded.Find()
	if err != nil || !there {
		return e, nil
	}
	quick, err := newEmbedded(library, e.slots)
	if err != nil {
		return nil, err
	}
	e.calls.RLock() // so that Close waits for the workers
	context.AfterFunc(e.life, func() {
		defer e.calls.RUnlock()
		_ = quick.Close()
	})
	return &checksEngine{quick, e}, nil
}

// checksEngine tries the quick engine before the chosen one.
type checksEngine struct{ quick, chosen Engine }

func (e *checksEngine) Name() string { return e.quick.Name() }

func (e *checksEngine) Close() error { return e.chosen.Close() }

func (e *checksEngine) Compile(ctx context.Context, name, source string) (Compiled, error) {
	quick, err := e.quick.Compile(ctx, name, source)
	if err != nil {
		return e.chosen.Compile(ctx, name, source)
	}
	return &checksModel{quick, sync.OnceValues(func() (Compiled, error) { return e.chosen.Compile(ctx, name, source) })}, nil
}

// checksModel is built by the chosen engine only when a call needs that. Each call tries the quick
// engine first, so that its result does not depend on the calls before it.
type checksModel struct {
	quick  Compiled
	chosen func() (Compiled, error)
}

// onEither makes a call on the quick engine and, if it fails there, on the chosen one.
func onEither[T any](ctx context.Context, m *checksModel, call func(Compiled) (T, error)) (T, error) {
	result, err := call(m.quick)
	if err == nil || ctx.Err() != nil {
		return result, err
	}
	chosen, err := m.chosen()
	if err != nil {
		return result, err
	}
	return call(chosen)
}

func (m *checksModel) Sample(ctx context.Context, data standata.Data, opts SampleOptions) ([]Chain, error) {
	return onEither(ctx, m, func(m Compiled) ([]Chain, error) { return m.Sample(ctx, data, opts) })
}

func (m *checksModel) Generate(ctx context.Context, data standata.Data, points *draws.Table, opts GenerateOptions) (*draws.Table, error) {
	return onEither(ctx, m, func(m Compiled) (*draws.Table, error) { return m.Generate(ctx, data, points, opts) })
}

func (m *checksModel) LogDensity(ctx context.Context, data standata.Data, points *draws.Table) ([]float64, error) {
	return onEither(ctx, m, func(m Compiled) ([]float64, error) { return m.LogDensity(ctx, data, points) })
}
