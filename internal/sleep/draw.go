package sleep

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sleep/integral"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Shared returns a result's draws with just the quantities that do not depend on the groups, the generated ones included.
// Those are left out if they cannot be computed without all the groups.
func (g *Groups) Shared(ctx context.Context, r *Result, seed uint32) (check.Chains, error) {
	const standIns = 10 // groups, so that what is generated of them has something to work on
	asleep := g.Variables()
	chains := r.Fit.Chains.Select(slicex.Filter(slicex.Distinct(slicex.Map(r.Fit.Chains.Names(), draws.Variable)), func(name string) bool { return !slices.Contains(asleep, name) })...)
	wanted := slicex.Filter(flow.Names(g.model.Plan.Generated()), func(name string) bool { return !slices.Contains(asleep, name) })
	if len(wanted) == 0 {
		return chains, nil
	}
	shared, err := g.program.Unconstrain(ctx, g.none.data, draws.Stack(chains...))
	if err != nil {
		return nil, err
	}
	b := g.blockOf(slicex.Indices(standIns), nil)
	generated, err := b.outputs(ctx, slicex.Map(shared, func(point []float64) []float64 { return b.point(point, nil) }), wanted, seed)
	if err != nil || slices.ContainsFunc(generated.Rows, func(row []float64) bool { return len(row) > 0 && math.IsNaN(row[0]) }) {
		return chains, ctx.Err()
	}
	return chains.Beside(generated), nil
}

// Apart reports whether the elements of a variable can be had for some groups without the others, and along which axis.
func (g *Groups) Apart(name string) (axis int, ok bool) {
	v := g.model.Plan.Global(name)
	if v == nil || !g.inDensity[v] || g.model.Sized.Global(name) == nil {
		return -1, false
	}
	axis = g.axis(g.model.Sized, g.model.Sized.Global(name))
	return axis, axis >= 0
}

// drawsAtOnce bounds the memory that Draw needs beyond its result.
const drawsAtOnce = 200

// Draw returns some variables at each of some draws of the shared parameters. The effects are drawn given those, so all
// are of the joint posterior. If groups is not nil, the variables must be Apart, and are as if there were only
// those groups, which are counted from 0.
func (g *Groups) Draw(ctx context.Context, given *draws.Table, groups []int, variables []string, seed uint32) (*draws.Table, error) {
	shown := progress.Begin(ctx, "drawing the groups' effects")
	defer shown.Finish()
	shared, err := g.program.Unconstrain(ctx, g.none.data, given)
	if err != nil {
		return nil, err
	}
	if groups == nil {
		groups = slicex.Indices(g.count)
	}
	whole, blocks, out := g.blockOf(groups, nil), g.split(groups), &draws.Table{}
	// Few groups take all the draws at once, which spares the engine loading them again.
	for some := range slices.Chunk(shared, drawsAtOnce*max(1, blockValues/len(groups))) {
		effects, first := make([][][]float64, len(blocks)), len(out.Rows)
		err := parallel.Each(ctx, len(blocks), func(ctx context.Context, k int) (err error) {
			effects[k], err = g.some(blocks[k]).draw(ctx, some, rand.New(rand.NewPCG(uint64(seed), uint64(first*len(blocks)+k))))
			return err
		})
		if err != nil {
			return nil, problem.OrHint(err, "plain Stan samples every group from the belief's model.stan and data.json")
		}
		points := slicex.Map(slicex.Indices(len(some)), func(i int) []float64 {
			return whole.point(some[i], slicex.FlatMap(effects, func(block [][]float64) []float64 { return block[i] }))
		})
		part, err := whole.outputs(ctx, points, variables, seed+uint32(first))
		if err != nil {
			return nil, err
		}
		out = draws.Stack(out, part)
		shown.Advance(len(out.Rows), len(shared))
	}
	return out, nil
}

// Renumbered returns what Draw gave for some groups under the names that it has among all.
func (g *Groups) Renumbered(drawn *draws.Table, groups []int) *draws.Table {
	if groups == nil {
		return drawn
	}
	return &draws.Table{Rows: drawn.Rows, Names: slicex.Map(drawn.Names, func(column string) string {
		axis, _ := g.Apart(draws.Variable(column))
		parts := strings.Split(column, ".")
		parts[axis+1] = strconv.Itoa(groups[draws.Indices(column)[axis]-1] + 1)
		return strings.Join(parts, ".")
	})}
}

// draw returns the block's effects at each point. Each effect's quantiles are spread evenly over the points, in an order of
// its own. That leaves them independent of each other, and their means with far less noise.
func (b *block) draw(ctx context.Context, shared [][]float64, random *rand.Rand) (effects [][]float64, err error) {
	in, err := b.integrator(ctx, shared, math.Inf(1), math.MaxInt)
	if err != nil {
		return nil, err
	}
	orders := slicex.Map(b.effectsAt, func(int) []int { return random.Perm(len(shared)) })
	err = in.Each(ctx, len(shared), func(i int, c *integral.Conditional) {
		effects = append(effects, c.Draw(slicex.Map(orders, func(order []int) float64 { return (float64(order[i]) + random.Float64()) / float64(len(order)) })))
	})
	return effects, err
}
