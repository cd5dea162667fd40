package conjugate

import (
	"context"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/conjugate/population"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Family returns the conjugate family of the groups' population, or nil if it has none.
func (m *bound) Family() population.Family { return families[m.r.Conjugate].Family }

// Population is the distribution of the groups' effects at some values of the hyperparameters. It
// is safe for concurrent use.
type Population struct {
	model  *bound
	points *draws.Table

	once   sync.Once // groups without predictors share their laws
	common *population.Laws
	err    error
}

// PopulationAt returns the population at the points.
func (m *bound) PopulationAt(points *draws.Table) *Population {
	return &Population{model: m, points: points}
}

// LogDensity returns the points × atoms matrix of the log density of one group's effects. own may
// have any valid values of the group's parameters.
func (p *Population) LogDensity(ctx context.Context, g *Group, own *draws.Table, atoms [][]float64) (*mat.Dense, error) {
	if p.model.Family() == nil {
		single := slicex.Map(atoms, func(z []float64) evidence.Row { return AtomGroup([][]float64{z}, []float64{1}, g.Predictors, 1) })
		ll, err := p.model.withAtoms(1).LogLik(ctx, single, p.points)
		return ll.Dense, err
	}
	laws, err := p.Laws(ctx, g, own)
	if err != nil {
		return nil, err
	}
	return laws.LogDensity(atoms), nil
}

// Laws returns one group's population, which must be conjugate. own is as for LogDensity.
func (p *Population) Laws(ctx context.Context, g *Group, own *draws.Table) (*population.Laws, error) {
	compute := func() (*population.Laws, error) {
		values, err := p.model.evaluate(ctx, g.data, p.points, own, p.model.r.added.Population)
		if err != nil {
			return nil, err
		}
		return population.NewLaws(p.model.Family(), values, len(own.Names)), nil
	}
	if len(g.Predictors) > 0 {
		return compute()
	}
	p.once.Do(func() { p.common, p.err = compute() })
	return p.common, p.err
}
