package sleep

import (
	"context"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/sleep/integral"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// block is some of the groups as data of their own, on which the program runs as if they were all.
type block struct {
	*Groups
	groups []int // by their numbers among all, counted from 0
	bound  *model.Model
	data   standata.Data
	// The places on the unconstrained scale: of the shared parameters, and of the effects, one group after another.
	sharedAt, effectsAt []int
}

// blockOf returns some groups with some rows, which number them from 1.
func (g *Groups) blockOf(groups []int, rows []evidence.Row) *block {
	m, constants := g.model, g.surfaceData(nil, 0)
	for _, v := range m.Sized.Globals(syntax.Data) {
		if axis := g.axis(m.Sized, v); axis >= 0 && len(m.Base[v.Name].Dims) > axis && m.Base[v.Name].Dims[axis] == g.count {
			constants[v.Name] = m.Base[v.Name].Take(axis, groups)
		}
	}
	for _, size := range g.sizes {
		constants[size] = standata.Int(len(groups))
	}
	b := &block{Groups: g, groups: groups, bound: m.With(constants)}
	// The user's own statements are several times as quick as a weighted sum, but take only whole rows of weight 1.
	if plain := spelledOut(rows); plain != nil && g.rowsAreWhole() {
		b.data = b.bound.WorkingData(m.Text.Real.Write(b.bound.Base, plain), nil)
	} else {
		b.data = b.bound.WorkingData(nil, rows)
	}
	b.findPlaces()
	return b
}

// spelledOut returns each row as often as it weighs. It returns nil if a weight is a fraction, or that would be many more.
func spelledOut(rows []evidence.Row) (plain []evidence.Row) {
	const mostTimes = 3
	if evidence.Total(rows) > mostTimes*float64(len(rows)) || slices.ContainsFunc(rows, func(row evidence.Row) bool { return !standata.IsInt(row.Weight) }) {
		return nil
	}
	return slicex.FlatMap(rows, func(row evidence.Row) []evidence.Row { return slices.Repeat([]evidence.Row{row}, int(row.Weight)) })
}

// some returns the block of some groups with all their rows.
func (g *Groups) some(groups []int) *block { return g.blockOf(groups, g.rowsOf(groups, len(g.rows))) }

// rowsAreWhole reports whether the likelihood reads every column that the program has.
func (g *Groups) rowsAreWhole() bool {
	return slices.EqualFunc(g.model.Text.Real, g.model.Text.Whole, func(a, b evidence.Set) bool { return len(a.Columns) == len(b.Columns) })
}

// findPlaces follows Stan's order: the parameters as they are declared, and in each the last index of an array running
// fastest, but the first of a matrix.
func (b *block) findPlaces() {
	prog, next, each := b.model.Sized, 0, make([][]int, len(b.groups))
	for _, v := range prog.Globals(syntax.Parameters) {
		n, axis := space.Freedom(prog, b.bound.Base, v.Name), b.axis(prog, v)
		run := n // the number of consecutive places that belong to one group
		if axis >= 0 && n > 0 {
			sizes, arrays := standata.Sizes(v.Decl.Type, b.bound.Base), len(v.Decl.Type.Array)
			if axis < arrays {
				run = n / standata.Count(sizes[:axis+1])
			} else {
				run = standata.Count(sizes[arrays:axis])
			}
		}
		for i := range n {
			if axis < 0 {
				b.sharedAt = append(b.sharedAt, next+i)
			} else {
				group := i / run % len(each)
				each[group] = append(each[group], next+i)
			}
		}
		next += n
	}
	b.effectsAt = slices.Concat(each...)
}

// point returns the unconstrained point that has some shared parameters and effects.
func (b *block) point(shared, effects []float64) []float64 {
	point := make([]float64, len(b.sharedAt)+len(b.effectsAt))
	for j, at := range b.sharedAt {
		point[at] = shared[j]
	}
	for j, x := range effects {
		point[b.effectsAt[j]] = x
	}
	return point
}

// density returns the block's log density, given the unconstrained shared parameters at some points.
func (b *block) density(shared [][]float64) func(context.Context, []integral.At) ([]integral.Value, error) {
	return func(ctx context.Context, all []integral.At) ([]integral.Value, error) {
		rows, err := b.program.Gradients(ctx, b.data, slicex.Map(all, func(at integral.At) []float64 { return b.point(shared[at.Point], at.Effects) }))
		return slicex.Map(rows, func(row []float64) integral.Value {
			return integral.Value{Log: row[0], Gradient: slicex.Pick(row[1:], b.effectsAt)}
		}), err
	}
}

// atEach returns the block's log density at each of some points, all with the same effects.
func (b *block) atEach(ctx context.Context, shared [][]float64, effects []float64) ([]integral.Value, error) {
	return b.density(shared)(ctx, slicex.Map(slicex.Indices(len(shared)), func(i int) integral.At { return integral.At{Point: i, Effects: effects} }))
}

// integrator prepares to integrate the block's effects out, or to draw them, at some points.
func (b *block) integrator(ctx context.Context, shared [][]float64, tolerance float64, mostNodes int) (*integral.Integrator, error) {
	return integral.Groups{Count: len(b.groups), Effects: len(b.effectsAt) / len(b.groups), Density: b.density(shared)}.Prepare(ctx, len(shared), tolerance, mostNodes)
}

// blockValues is about the most values of the data, and of the effects, that a block has. It then stays in the processor's cache.
const blockValues = 20_000

// split cuts some groups into those of blocks.
func (g *Groups) split(groups []int) (blocks [][]int) {
	size := blockValues
	for _, group := range groups {
		if size >= blockValues {
			blocks, size = append(blocks, nil), 0
		}
		blocks[len(blocks)-1], size = append(blocks[len(blocks)-1], group), size+1
		for _, i := range g.members[group] {
			size += len(g.rows[i].Vals)
		}
	}
	return blocks
}

// likelihood returns that of some groups at each point, with their effects integrated out, and up to a constant. Only their
// rows up to a position count.
func (g *Groups) likelihood(ctx context.Context, groups []int, end int, shared [][]float64) ([]float64, error) {
	// The errors of all the groups may have an sd of tolerance over the points, which is a KL of 5e-5. Beyond mostPasses
	// over the data it would be quicker to sample the groups.
	const tolerance, mostPasses = 0.01, 60_000
	priors, err := g.none.atEach(ctx, shared, nil)
	if err != nil {
		return nil, err
	}
	blocks := g.split(groups)
	parts := make([][]float64, len(blocks))
	shown := progress.Begin(ctx, "integrating the groups' effects out")
	defer shown.Finish()
	var done atomic.Int64
	err = parallel.Each(ctx, len(blocks), func(ctx context.Context, k int) error {
		defer func() { shown.Advance(int(done.Add(1)), len(blocks)) }()
		share := float64(len(blocks[k])) / float64(g.count)
		in, err := g.blockOf(blocks[k], g.rowsOf(blocks[k], end)).integrator(ctx, shared, tolerance*share, mostPasses/len(shared)*g.count/len(groups))
		if err != nil {
			return err
		}
		return in.Each(ctx, len(shared), func(i int, c *integral.Conditional) { parts[k] = append(parts[k], c.Log-priors[i].Log) })
	})
	total := make([]float64, len(shared))
	for i := 0; i < len(parts) && err == nil; i++ {
		floats.Add(total, parts[i])
	}
	return total, err
}
