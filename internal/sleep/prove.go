package sleep

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sleep/integral"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// errTied is why groups stay awake that fail the proof.
var errTied = errors.New("the groups are not independent given the other parameters")

// prove shows that some groups have the same log density in blocks of their own as among all the groups. It deals them
// into blocks at random, and compares every effect's slope at a few points. So it finds any term that ties groups together,
// or that depends on their numbers or their count. If they are all the groups, it compares the totals too.
func (g *Groups) prove(ctx context.Context, groups []int, shared [][]float64, random *rand.Rand) error {
	const points, spread, rounding = 3, 0.1, 1e-7
	shared = shared[:min(points, len(shared))]
	var rows []evidence.Row
	for _, group := range groups {
		rows = append(rows, slicex.Pick(g.rows, g.members[group])...)
	}
	all := g.blockOf(slicex.Indices(g.count), rows)
	d, effects := len(all.effectsAt)/g.count, slicex.Map(all.effectsAt, func(int) float64 { return spread * random.NormFloat64() })
	want, err := all.atEach(ctx, shared, effects)
	if err != nil {
		return err
	}
	priors, err := g.none.atEach(ctx, shared, nil)
	if err != nil {
		return err
	}
	total := slicex.Map(priors, func(v integral.Value) float64 { return v.Log })
	dealt := slicex.Pick(groups, random.Perm(len(groups)))
	for _, some := range slices.Concat(g.split(dealt[:len(dealt)/2]), g.split(dealt[len(dealt)/2:])) {
		places := slicex.FlatMap(some, func(group int) []int { return slicex.Map(slicex.Indices(d), func(j int) int { return group*d + j }) })
		b := g.some(some)
		if len(b.effectsAt) != len(places) || len(b.sharedAt) != len(all.sharedAt) {
			return errTied
		}
		got, err := b.atEach(ctx, shared, slicex.Pick(effects, places))
		if err != nil {
			return err
		}
		for i, value := range got {
			total[i] += value.Log - priors[i].Log
			if math.IsNaN(value.Log) || !floats.EqualApprox(value.Gradient, slicex.Pick(want[i].Gradient, places), rounding) {
				return errTied
			}
		}
	}
	if len(groups) == g.count && !check.SameUpToConstant(total, slicex.Map(want, func(v integral.Value) float64 { return v.Log }), 0) {
		return errTied
	}
	return nil
}
