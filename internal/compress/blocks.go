package compress

import (
	"context"
	"maps"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/draws"
	"github.com/stanwvo/stanwvo/internal/rows"
	"github.com/stanwvo/stanwvo/wvo"
)

// The rows of one group touch few parameters, so each group can be matched on its own, with few
// draws and in time that grows only with the number of groups. It keeps more rows than a joint
// solution, in which the groups share the work on the parameters that they share.

const (
	fewLevels, manyLevels = 8, 128 // solving by groups is possible from the first, and best beyond the second

	blockDraws = 160
	blockBase  = 24     // rows of a group that lend their predictors
	blockPool  = 10_000 // candidates evaluated at once
)

// block is the rows of one group.
type block struct {
	old, real []rows.Row
	pool      []rows.Row
	kept      []rows.Row // nil until it is matched
}

func (b *block) all() []rows.Row { return slices.Concat(b.old, b.real) }

// mainGroup returns the grouping with the most levels.
func (j *job) mainGroup() (level func(rows.Row) (float64, bool), levels int) {
	for _, group := range j.Model.Plan.Groups {
		of, seen := j.levelOf(group), map[float64]bool{}
		note := func(row rows.Row) {
			if l, ok := of(row); ok {
				seen[l] = true
			}
		}
		for _, row := range j.Old {
			note(row)
		}
		for _, row := range j.batch.Scan() {
			note(row)
		}
		if len(seen) > levels {
			level, levels = of, len(seen)
		}
	}
	return level, levels
}

// groupByGroup matches each group's rows on their own.
func (j *job) groupByGroup(ctx context.Context) (found, error) {
	level, levels := j.mainGroup()
	if levels < fewLevels || j.Size > 0 {
		return found{}, nil
	}
	blocks := j.blocks(level)
	options := wvo.Options{Tolerance: j.Tolerance * min(1, slack/float64(len(blocks)))}
	usedReal := j.Candidates == Data
	for _, draws := range []int{blockDraws, 4 * blockDraws} {
		open := slices.DeleteFunc(slices.Clone(blocks), func(b *block) bool { return b.kept != nil })
		real := j.Candidates == Data || j.Candidates == Auto && draws > blockDraws
		if err := j.matchBlocks(ctx, open, round{draws: draws, real: real}, options); err != nil {
			return found{}, err
		}
	}
	var kept []rows.Row
	for _, b := range blocks {
		if b.kept == nil && j.Candidates == Predictive {
			return found{}, nil
		}
		if b.kept == nil {
			b.kept = rows.Distinct(b.all())
		}
		kept = append(kept, b.kept...)
		usedReal = usedReal || len(b.real) > 0 && slices.ContainsFunc(b.kept, func(r rows.Row) bool { return r.Real })
	}
	m, err := j.judge(ctx, kept)
	return found{m, usedReal}, err
}

// blocks sorts the rows by level. Those of other sets make one more block.
func (j *job) blocks(level func(rows.Row) (float64, bool)) []*block {
	byLevel := map[float64]*block{}
	of := func(row rows.Row) *block {
		l, _ := level(row)
		if byLevel[l] == nil {
			byLevel[l] = &block{}
		}
		return byLevel[l]
	}
	for _, row := range j.Old {
		of(row).old = append(of(row).old, row)
	}
	for _, row := range j.batch.All() {
		of(row).real = append(of(row).real, row)
	}
	var blocks []*block
	for _, l := range slices.Sorted(maps.Keys(byLevel)) {
		blocks = append(blocks, byLevel[l])
	}
	return blocks
}

// matchBlocks sets kept in each block that it can match within the tolerance.
func (j *job) matchBlocks(ctx context.Context, blocks []*block, r round, options wvo.Options) error {
	if len(blocks) == 0 {
		return nil
	}
	if err := j.fillPools(ctx, blocks, r); err != nil {
		return err
	}
	points := draws.Stack(shuffled(j.training.points, r.draws, j.random), shuffled(j.wide.points, r.draws/2, j.random))
	for len(blocks) > 0 {
		n := 0
		for size := 0; n < len(blocks) && size < blockPool; n++ {
			size += len(blocks[n].pool)
		}
		if err := j.solveBlocks(ctx, blocks[:n], points, r.draws/2, options); err != nil {
			return err
		}
		blocks = blocks[n:]
	}
	return nil
}

func (j *job) fillPools(ctx context.Context, blocks []*block, r round) error {
	var base []rows.Row
	var owners []*block
	for _, b := range blocks {
		b.pool = slices.Clone(b.old)
		for k, i := range j.random.Perm(len(b.real)) {
			if row := b.real[i]; k < 20*blockBase && (r.real || !j.drawable(row)) {
				b.pool = append(b.pool, row)
			}
			if k < blockBase*r.draws/blockDraws && j.Candidates != Data {
				base, owners = append(base, b.real[i]), append(owners, b)
			}
		}
	}
	if len(base) == 0 {
		return nil
	}
	copies, err := j.predict(ctx, base, minOutcomes*blockBase*len(blocks)/len(base), 2)
	for i, b := range owners[:len(copies)] {
		b.pool = append(b.pool, copies[i]...)
	}
	return err
}

// solveBlocks evaluates the blocks' targets and pools in one run of the engine, and solves each.
func (j *job) solveBlocks(ctx context.Context, blocks []*block, points *draws.Table, wide int, options wvo.Options) error {
	var runs [][]rows.Row
	for _, b := range blocks {
		runs = append(runs, b.all())
		for _, row := range b.pool {
			row.Weight = 1
			runs = append(runs, []rows.Row{row})
		}
	}
	sums, err := j.Model.Sums(ctx, runs, points)
	if err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	at := 0
	for _, b := range blocks {
		first := at
		if at += 1 + len(b.pool); len(b.pool) == 0 {
			continue
		}
		p := wvo.Problem{LogLik: sums.Slice(0, len(points.Rows), first+1, at).(*mat.Dense),
			Target: mat.Col(nil, first, sums), Wide: wide, Total: rows.Total(b.all())}
		group.Go(func() error {
			solved, err := wvo.Solve(ctx, p, options)
			fewer := len(solved.Index) <= len(b.all()) || j.Candidates == Predictive
			if err == nil && solved.Status == wvo.Converged && fewer && 6*len(solved.Index) < len(points.Rows)-wide {
				b.kept = chosen(b.pool, solved)
			}
			return ctx.Err() // a block that cannot be solved stays open
		})
	}
	return group.Wait()
}
