package engine

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Differentiable is a Compiled that also works on the unconstrained scale, on which it samples. Only the embedded
// engine's are: CmdStan would pass every number as text.
type Differentiable interface {
	Compiled
	// Unconstrain returns some points on that scale.
	Unconstrain(ctx context.Context, data standata.Data, points *draws.Table) ([][]float64, error)
	// Gradients returns lp__ and then its gradient, at each of some unconstrained points. lp__ is NaN where it is not finite.
	Gradients(ctx context.Context, data standata.Data, free [][]float64) ([][]float64, error)
	// Outputs is Generate at unconstrained points. It also gives the parameters and the transformed parameters.
	Outputs(ctx context.Context, data standata.Data, free [][]float64, opts GenerateOptions) (*draws.Table, error)
}

// ForGradients returns the embedded engine beside the chosen one, or nil if it is not there. If setUp is true, it is
// first set up if need be. The two share the cores, and closing the chosen one closes both.
func ForGradients(ctx context.Context, chosen Engine, setUp bool) Engine {
	e, ok := chosen.(*cmdstanEngine)
	if !ok {
		return chosen
	}
	if setUp {
		_, _ = embedded.Install(ctx, "") // the caller can do without
	}
	if both, err := e.openChecks(); err == nil && both != chosen {
		return both.(*checksEngine).quick
	}
	return nil
}

func (m *embeddedModel) Unconstrain(ctx context.Context, data standata.Data, points *draws.Table) ([][]float64, error) {
	bound, _, at, err := m.bindAt(ctx, data, densitySeed, points)
	if err != nil {
		return nil, err
	}
	free, err := m.pool.Unconstrain(ctx, bound, at)
	return free, m.explain(err)
}

func (m *embeddedModel) Gradients(ctx context.Context, data standata.Data, free [][]float64) ([][]float64, error) {
	bound, _, err := m.bind(ctx, data, densitySeed)
	if err != nil {
		return nil, err
	}
	rows, err := m.pool.Gradients(ctx, bound, free)
	return rows, m.explain(err)
}

func (m *embeddedModel) Outputs(ctx context.Context, data standata.Data, free [][]float64, opts GenerateOptions) (*draws.Table, error) {
	bound, columns, err := m.bind(ctx, data, densitySeed)
	if err != nil {
		return nil, err
	}
	keep := slicex.Filter(slicex.Indices(len(columns.Outputs)), func(j int) bool { return opts.keeps(columns.Outputs[j]) })
	rows, err := m.pool.Generate(ctx, bound, embedded.Points{Rows: free}, keep, opts.chunkSeed)
	return &draws.Table{Names: slicex.Pick(columns.Outputs, keep), Rows: rows}, m.explain(err)
}
