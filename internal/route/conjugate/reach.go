package conjugate

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/route/conjugate/population"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
)

// The target is known from the joint draws alone. These functions find the largest scale at which it
// still holds.

// conjugateScales are those at which groups that are conjugate at the draws are tested again.
var conjugateScales = []float64{3, 10, 30, 100, 1000, 10_000}

// exactUpTo returns how far out a sample of the groups stays conjugate. A robust likelihood may be
// quadratic at every draw, and no longer once a population that has moved pulls the effects along.
func (j *groupJob) exactUpTo(ctx context.Context) (float64, error) {
	const centredOn = 200 // draws, from whose mean the points are pushed out
	within, points := space.New(j.Model.Sized, j.WorkingData(), j.joint.Names), j.joint.First(1)
	var scales []float64
	for _, scale := range conjugateScales {
		wide := within.Widen(j.joint.First(centredOn), scale).First(groups.JudgedPoints)
		points, scales = draws.Stack(points, wide), append(scales, slices.Repeat([]float64{scale}, len(wide.Rows))...)
	}
	family, limits := j.bound.Family(), make([]float64, min(len(j.groups), groups.JudgedGroups))
	err := parallel.Each(ctx, len(limits), func(ctx context.Context, k int) error {
		g := j.groups[k*len(j.groups)/len(limits)]
		at, err := g.Inspect(ctx, points, g.Own(points))
		if err != nil {
			return err
		}
		miss := func(row []float64) float64 {
			return row[LikelihoodTerm] - family.LogLik(g.virtual.Vals, row[FirstEffect:])
		}
		limits[k] = 1
		for i, row := range at[1:] {
			usable := !slices.ContainsFunc(row, match.NotFinite) && population.InSupport(family, row[FirstEffect:])
			if usable && !match.Exact(miss(row)-miss(at[0]), row[LikelihoodTerm]-at[0][LikelihoodTerm], scales[i]) {
				break
			}
			if i+1 == len(scales) || scales[i+1] > scales[i] {
				limits[k] = scales[i]
			}
		}
		return nil
	})
	return slices.Min(limits), err
}

// estimatedUpTo returns the last scale of the ladder at which the estimates from the two halves of the
// draws agree.
func (j *groupJob) estimatedUpTo(ctx context.Context, estimate estimator) (upTo float64, err error) {
	probes := match.Probes(j.Input, float64(len(j.groups)), groups.JudgedPoints)
	noise, err := halvesApart(ctx, estimate, match.Stacked(probes))
	if err != nil {
		return 0, err
	}
	upTo = 1
	for _, p := range probes {
		if !(p.Loss(noise[:len(p.Rows)]) <= groups.HoldsKL) {
			break
		}
		upTo, noise = p.Scale, noise[len(p.Rows):]
	}
	return upTo, nil
}

// halvesApart returns a sample of an estimate's error at each point. Each half of the draws has twice its
// variance, so their difference has four times.
func halvesApart(ctx context.Context, estimate estimator, points *draws.Table) ([]float64, error) {
	a, err := estimate(ctx, points, 1)
	if err != nil {
		return nil, err
	}
	b, err := estimate(ctx, points, 2)
	if err != nil {
		return nil, err
	}
	floats.Sub(a, b)
	floats.Scale(0.5, a)
	return a, nil
}
