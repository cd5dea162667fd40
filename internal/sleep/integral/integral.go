// Package integral integrates the effects of many independent groups out of a log density, and draws them. It knows
// nothing of Stan. [Groups.Prepare] is the entry point.
//
// It needs only the gradient of the total. Since the groups are independent, that holds each group's own slope, so one
// pass over the data serves one node of every group. A group's log density at its nodes follows by adding up those slopes.
package integral

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Groups is some groups whose effects are independent, given any of some numbered points of the other parameters.
type Groups struct {
	Count, Effects int // each group has so many effects
	Density        func(context.Context, []At) ([]Value, error)
}

// At is one of the points, and the effects of all the groups, one group after another.
type At struct {
	Point   int
	Effects []float64
}

// Value is the log density there, or NaN, and its gradient along the effects.
type Value struct {
	Log      float64
	Gradient []float64
}

// ErrRough says that some group's effects are too far from normal.
var ErrRough = errors.New("the effects of some groups cannot be integrated out well enough")

// Integrator is groups with a rule that suits them.
type Integrator struct {
	Groups
	base sites
	grid grid
}

const (
	// A rule is tried at the first trialPoints. It must give every mean and sd as the next finer one does, to within sameSDs.
	trialPoints, sameSDs = 5, 0.02
	// mostJudged bounds the nodes of that finer one.
	mostJudged = 1100
)

// Prepare returns the groups with the coarsest rule, of at most so many nodes, whose error varies by an sd of at most
// tolerance over the first few of so many points. The error is ErrRough if there is none.
func (g Groups) Prepare(ctx context.Context, points int, tolerance float64, mostNodes int) (*Integrator, error) {
	const tail = 3 // sds beyond another mode that the nodes must cover
	base, apart, err := g.firstSites(ctx)
	if err != nil {
		return nil, err
	}
	var coarse *Integrator
	var answers []*Conditional
	for _, r := range rules {
		if math.Pow(float64(len(r.nodes)), float64(g.Effects)) > mostJudged || coarse != nil && len(coarse.grid.points) > mostNodes {
			break
		}
		if apart > 1 && r.nodes[len(r.nodes)-1] < apart+tail {
			continue
		}
		fine := &Integrator{g, base, newGrid(r, g.Effects)}
		finer, err := fine.at(ctx, slicex.Indices(min(points, trialPoints)))
		if err != nil {
			return nil, err
		}
		if coarse != nil && agree(answers, finer, tolerance) {
			return coarse, nil
		}
		coarse, answers = fine, finer
	}
	return nil, ErrRough
}

func agree(coarse, fine []*Conditional, tolerance float64) bool {
	var misses []float64
	for i, c := range coarse {
		if !c.sound || !(floats.Distance(c.moments, fine[i].moments, math.Inf(1)) <= sameSDs) {
			return false
		}
		misses = append(misses, c.Log-fine[i].Log)
	}
	return stat.PopStdDev(misses, nil) <= tolerance
}

// Each calls use with the groups' distribution at each of so many points, in order. The error is ErrRough if the rule
// does not hold at one of them.
func (in *Integrator) Each(ctx context.Context, points int, use func(point int, c *Conditional)) error {
	const valuesAtOnce = 1 << 18
	for some := range slices.Chunk(slicex.Indices(points), max(1, valuesAtOnce/(len(in.grid.points)*len(in.base.centres)))) {
		all, err := in.at(ctx, some)
		if err != nil {
			return err
		}
		for i, c := range all {
			if !c.sound {
				return ErrRough
			}
			use(some[i], c)
		}
	}
	return nil
}

func (in *Integrator) at(ctx context.Context, points []int) ([]*Conditional, error) {
	searches := slicex.Map(points, func(point int) *search { return newSearch(in.base, point, 0) })
	if err := in.locate(ctx, searches); err != nil {
		return nil, err
	}
	values, err := in.Density(ctx, slicex.FlatMap(searches, func(s *search) []At {
		return slicex.Map(in.grid.points, func(x []float64) At { return At{s.point, s.at(x)} })
	}))
	if err != nil {
		return nil, err
	}
	n := len(in.grid.points)
	return slicex.Map(slicex.Indices(len(points)), func(i int) *Conditional { return newConditional(in.grid, searches[i], values[n*i:][:n]) }), nil
}
