package sleep

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/sleep/integral"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// restate returns the points at which the groups' likelihood is, under today's summaries, what it was at some points under
// earlier ones. Beside another mean(x), the same line has another intercept. It returns nil if there are none.
//
// It solves for the points at which some groups' effects have the slopes that they had. Those groups have the extremes of
// every column, and are far more than the unknowns, so that a solution can hardly be one for them alone.
func (g *Groups) restate(ctx context.Context, shared [][]float64, earlier standata.Data, random *rand.Rand) ([][]float64, error) {
	const sampled, spread, unmoved = 50, 0.1, 1e-9
	groups := random.Perm(g.count)[:sampled]
	all := g.model.Text.Real.Table(g.model.Text.Real.Write(g.model.Base, g.rows))
	for _, row := range all.Pick(all.Extremes(1)) {
		groups = append(groups, g.groupOf(row))
	}
	now := g.some(slicex.Filter(slicex.Union(groups), func(group int) bool { return group >= 0 }))
	effects := slicex.Map(now.effectsAt, func(int) float64 { return spread * random.NormFloat64() })
	want, wantLogs, err := now.with(earlier).beyondPrior(ctx, g.none.with(earlier), shared, effects)
	if err != nil {
		return nil, err
	}
	// One point shows which parameters move at all. Mostly that is only an intercept.
	first, err := now.solve(ctx, shared[:1], want, effects, g.unknowns())
	if first == nil {
		return nil, err
	}
	moved, err := now.solve(ctx, shared, want, effects, slicex.Filter(g.unknowns(), func(j int) bool { return math.Abs(first[0][j]-shared[0][j]) > unmoved }))
	if moved == nil {
		return nil, err
	}
	_, logs, err := now.beyondPrior(ctx, g.none, moved, effects)
	if err != nil || !check.SameUpToConstant(logs, wantLogs, 0) {
		return nil, err
	}
	return moved, nil
}

// with returns the block with other values for some of its data.
func (b *block) with(data standata.Data) *block {
	other := *b
	other.data = maps.Clone(b.data)
	maps.Copy(other.data, data)
	return &other
}

// beyondPrior returns, at each point, the slopes of the effects, and the log density less that of a block without groups.
func (b *block) beyondPrior(ctx context.Context, none *block, shared [][]float64, effects []float64) (slopes [][]float64, logs []float64, err error) {
	priors, err := none.atEach(ctx, shared, nil)
	if err != nil {
		return nil, nil, err
	}
	values, err := b.atEach(ctx, shared, effects)
	for i, v := range values {
		slopes, logs = append(slopes, v.Gradient), append(logs, v.Log-priors[i].Log)
	}
	return slopes, logs, err
}

// unknowns returns the places of the shared parameters, but for the effects of other factors. The sample need not have all
// their levels.
func (g *Groups) unknowns() (places []int) {
	prog, factors, next := g.model.Sized, indexedSizes(g.model), 0
	for _, name := range g.shared {
		n := space.Freedom(prog, g.model.Base, name)
		if !slices.ContainsFunc(factors, func(size string) bool { return prog.HasSize(prog.Global(name), prog.Global(size)) }) {
			places = append(places, slicex.Indices(next + n)[next:]...)
		}
		next += n
	}
	return places
}

// solve moves the unknowns of each point until the effects have the wanted slopes, by Gauss and Newton's method. It returns
// nil if that does not happen.
func (b *block) solve(ctx context.Context, points, want [][]float64, effects []float64, unknown []int) ([][]float64, error) {
	const mostSteps, nudge, flat, rounding = 8, 1e-6, 1e-7, 1e-10
	points = slicex.Map(points, slices.Clone)
	for range mostSteps {
		var nudged [][]float64
		for _, point := range points {
			nudged = append(nudged, point)
			for _, j := range unknown {
				nudged = append(nudged, slices.Clone(point))
				nudged[len(nudged)-1][j] += nudge
			}
		}
		values, err := b.atEach(ctx, nudged, effects)
		if err != nil || slices.ContainsFunc(values, func(v integral.Value) bool { return math.IsNaN(v.Log) }) {
			return nil, err
		}
		solved := true
		for i, point := range points {
			own := values[i*(1+len(unknown)):][:1+len(unknown)]
			if floats.EqualApprox(own[0].Gradient, want[i], rounding) {
				continue
			}
			if len(unknown) == 0 {
				return nil, nil
			}
			changes := mat.NewDense(len(effects), len(unknown), nil)
			for k, v := range own[1:] {
				changes.SetCol(k, floats.SubTo(v.Gradient, v.Gradient, own[0].Gradient))
			}
			var svd mat.SVD
			var step mat.VecDense
			if !svd.Factorize(changes, mat.SVDThin) || svd.Rank(flat) == 0 {
				return nil, nil
			}
			svd.SolveVecTo(&step, mat.NewVecDense(len(effects), floats.SubTo(own[0].Gradient, want[i], own[0].Gradient)), svd.Rank(flat))
			for k, j := range unknown {
				point[j] += nudge * step.AtVec(k)
			}
			solved = false
		}
		if solved {
			return points, nil
		}
	}
	return nil, nil
}
