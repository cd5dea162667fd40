package conjugate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/conjugate/population"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

const (
	// forwardDraws are taken from the population for each group and point. The error of their mean
	// falls with the root of their number, and the time grows with it.
	forwardDraws = 1000

	// An estimate from the joint draws uses at least minAtoms of them for each group, and about
	// this many in all: more where Go evaluates the population than where Stan must.
	minAtoms                 = 200
	closedAtoms, engineAtoms = 40_000, 6000

	// maxDensityPoints bounds the draws of the hyperparameters in a group's matrix of densities, whose
	// size is their number times that of the atoms.
	maxDensityPoints = 1000
)

// estimator gives some groups' share of the target from a part of the joint draws: all of them for
// part 0, and either half for 1 and 2.
type estimator func(ctx context.Context, points *draws.Table, part int) ([]float64, error)

// newTarget returns the log likelihood of the batch's groups, as a function of the hyperparameters.
// It returns nil if there are none.
func (j *groupJob) newTarget(ctx context.Context, marginal string) (_ match.Target, err error) {
	var estimate estimator
	switch {
	case len(j.groups) == 0:
		return nil, nil
	case marginal == groups.Forward:
		estimate = j.forward
	case marginal == groups.SelfConsistent || j.bound.Family() == nil:
		estimate, err = j.selfConsistent(ctx)
	default:
		estimate, err = j.corrected(ctx)
	}
	if err != nil {
		return nil, err
	}
	target := func(ctx context.Context, points *draws.Table) ([]float64, error) { return estimate(ctx, points, 0) }
	if marginal == match.Auto && j.exact() {
		j.Trusted, err = j.exactUpTo(ctx)
		return target, err
	}
	if marginal != groups.Forward {
		noise, err := halvesApart(ctx, estimate, j.joint.First(match.MaxHeldOut))
		if err != nil {
			return nil, err
		}
		j.Flaw.Noise = wvo.KL(noise)
	}
	j.Trusted, err = j.estimatedUpTo(ctx, estimate)
	return target, err
}

func partOf[T any](xs []T, part int) []T { return [][]T{xs, xs[:len(xs)/2], xs[len(xs)/2:]}[part] }

// forward averages each group's likelihood over draws from the population, as the paper does.
func (j *groupJob) forward(ctx context.Context, points *draws.Table, _ int) ([]float64, error) {
	return groups.Sum(ctx, len(j.groups), points, func(ctx context.Context, k int) ([]float64, error) {
		return j.groups[k].Forward(ctx, points, j.groups[k].own, forwardDraws, (j.Seed+uint32(k))%(1<<31))
	})
}

// selfConsistent takes each group's marginal likelihood from the joint draws alone.
func (j *groupJob) selfConsistent(ctx context.Context) (estimator, error) {
	n := min(len(j.joint.Rows), 2*maxDensityPoints, max(minAtoms, closedAtoms/len(j.groups)))
	if j.bound.Family() == nil {
		n = min(n, maxDensityPoints, max(minAtoms, engineAtoms/len(j.groups)))
	}
	for _, g := range j.groups {
		n = min(n, len(g.effects))
	}
	at, logU := j.bound.PopulationAt(j.joint.First(n)), make([][3][]float64, len(j.groups))
	err := parallel.Each(ctx, len(j.groups), func(ctx context.Context, k int) error {
		density, err := at.LogDensity(ctx, j.groups[k].Group, j.groups[k].own, j.groups[k].effects[:n])
		if err != nil {
			return err
		}
		for part, span := range [][2]int{{0, n}, {0, n / 2}, {n / 2, n}} {
			logU[k][part] = population.SelfConsistent(density.Slice(span[0], span[1], span[0], span[1]).(*mat.Dense))
		}
		return nil
	})
	return func(ctx context.Context, points *draws.Table, part int) ([]float64, error) {
		at := j.bound.PopulationAt(points)
		return groups.Sum(ctx, len(j.groups), points, func(ctx context.Context, k int) ([]float64, error) {
			g, atoms, logU := j.groups[k], partOf(j.groups[k].effects[:n], part), logU[k][part]
			if j.bound.Family() == nil { // Stan adds up the atoms, and so need not hand each one over
				largest := floats.Max(logU)
				weights := slicex.Map(logU, func(x float64) float64 { return math.Exp(x - largest) })
				return j.bound.withAtoms(len(atoms)).Total(ctx, []evidence.Row{AtomGroup(atoms, weights, g.Predictors, 1)}, evidence.View{}, points)
			}
			density, err := at.LogDensity(ctx, g.Group, g.own, atoms)
			if err != nil {
				return nil, err
			}
			return population.Mixture(density, logU), nil
		})
	}, err
}

// corrected takes each group's marginal likelihood from its conjugate virtual group, and corrects
// it from the joint draws where that is not exact.
func (j *groupJob) corrected(ctx context.Context) (estimator, error) {
	inexact := len(slices.DeleteFunc(slices.Clone(j.groups), (*realGroup).exact))
	n := max(minAtoms, closedAtoms/max(inexact, 1))
	at, logU := j.bound.PopulationAt(j.joint.First(maxDensityPoints)), make([][]float64, len(j.groups))
	err := parallel.Each(ctx, len(j.groups), func(ctx context.Context, k int) error {
		g := j.groups[k]
		if g.exact() {
			return nil
		}
		laws, err := at.Laws(ctx, g.Group, g.own)
		if err == nil {
			logU[k] = population.LogWeights(laws.LogDensity(g.effects[:min(n, len(g.effects))]), laws.LogMarginal(g.virtual.Vals))
		}
		return err
	})
	return func(ctx context.Context, points *draws.Table, part int) ([]float64, error) {
		at := j.bound.PopulationAt(points)
		return groups.Sum(ctx, len(j.groups), points, func(ctx context.Context, k int) ([]float64, error) {
			g, n := j.groups[k], len(logU[k])
			laws, err := at.Laws(ctx, g.Group, g.own)
			if err != nil {
				return nil, err
			}
			marginal := laws.LogMarginal(g.virtual.Vals)
			if n > 0 {
				density := laws.LogDensity(partOf(g.effects[:n], part))
				floats.Add(marginal, population.Correction(density, partOf(logU[k], part), partOf(g.residual[:n], part)))
			}
			return marginal, nil
		})
	}, err
}
