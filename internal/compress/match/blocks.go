package match

import (
	"context"
	"maps"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

// The rows of one group touch few parameters, so each group can be matched on its own, with few
// draws and in time that grows only with the number of groups. Each group then has rows of its own
// for the parameters that all share, so a second pass thins the rows of several groups together.

const (
	fewLevels, manyLevels = 8, 128 // solving by groups is possible from the first, and best beyond the second

	// blockDraws is enough for a group that needs a few rows. Those that need more get retryDraws.
	blockDraws, retryDraws = 160, 4 * blockDraws
	// At blockDraws, blockBase rows of a group lend their predictors. No more than blockReal join the
	// pool as they are. Both keep a large group from costing much more than a small one.
	blockBase, blockReal = 24, 20 * blockBase
	// blockPool is the number of candidates that are evaluated at once, which bounds the memory.
	blockPool = 10_000
	// A block has no held-out draws of its own, so its match is trusted only with more than
	// pointsPerKept points for each row. The ladder gets one row for each pointsPerExtra, well within that.
	pointsPerKept, pointsPerExtra = 9, 16

	// thinRows rows are thinned together. More would drop more of them, at the price of more draws.
	// With the ladder's half as many again, thinDraws gives pointsPerKept points for each.
	thinRows, thinDraws = 100, 6 * thinRows

	rounding = 1e-18 // a KL that counts as none
)

// block is the rows of one group.
type block struct {
	old, real []evidence.Row
	pool      []evidence.Row
	tolerance float64
	kept      []evidence.Row // nil until it is matched
	kl        float64        // of kept, on the solver's draws
}

func (b *block) all() []evidence.Row { return slices.Concat(b.old, b.real) }

// mainGroup returns the grouping with the most levels.
func (j *job) mainGroup() (level func(evidence.Row) (float64, bool), levels int) {
	for _, group := range j.Model.Plan.Groups {
		of, seen := j.levelOf(group), map[float64]bool{}
		note := func(row evidence.Row) {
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

// blocksWork is Effort.Work for matching so many groups twice, as those with predictors mostly need, and thinning
// the rows that they keep.
func blocksWork(levels, kept int) (work float64) {
	for _, draws := range []int{blockDraws, retryDraws} {
		work += Effort{Draws: draws, Candidates: levels * blockBase * minOutcomes * draws / blockDraws}.Work(1, blockDraws/pointsPerKept)
	}
	return work + Effort{Draws: thinDraws, Candidates: kept}.Work(1, thinRows)
}

// groupByGroup matches each group's rows on their own.
func (j *job) groupByGroup(ctx context.Context) (*Match, error) {
	level, levels := j.mainGroup()
	if levels < fewLevels || j.Size > 0 {
		return nil, errUnusable
	}
	blocks := j.blocks(level)
	for _, b := range blocks {
		b.tolerance = min(j.Aim(), j.Enough()/float64(len(blocks)))
	}
	for _, draws := range []int{blockDraws, retryDraws} {
		open := slicex.Filter(blocks, func(b *block) bool { return b.kept == nil })
		if err := j.fillPools(ctx, open, draws); err != nil {
			return nil, err
		}
		if err := j.matchBlocks(ctx, open, draws); err != nil {
			return nil, err
		}
	}
	for _, b := range blocks {
		if b.kept == nil && j.Candidates == Predictive {
			return nil, errUnusable
		}
		if b.kept == nil {
			b.kept = evidence.Distinct(b.all())
		}
		j.offeredReal = j.offeredReal || len(b.real) > 0 && slices.ContainsFunc(b.kept, func(r evidence.Row) bool { return r.Real })
	}
	kept, err := j.thin(ctx, blocks)
	if err != nil {
		return nil, err
	}
	return j.Judge(ctx, kept)
}

// thin returns the blocks' rows, less those that neighbouring blocks can do without. It loses no
// more than matching the blocks did, so what was exact stays so.
func (j *job) thin(ctx context.Context, blocks []*block) ([]evidence.Row, error) {
	var joined, open []*block
	for _, b := range blocks {
		if len(joined) == 0 || len(joined[len(joined)-1].old)+len(b.kept) > thinRows {
			joined = append(joined, &block{})
		}
		last := joined[len(joined)-1]
		last.old, last.tolerance = append(last.old, b.kept...), last.tolerance+max(b.kl, rounding)
	}
	for _, b := range joined {
		if len(b.old) <= thinRows {
			b.pool, open = b.old, append(open, b)
		}
	}
	if err := j.matchBlocks(ctx, open, thinDraws); err != nil {
		return nil, err
	}
	var kept []evidence.Row
	for _, b := range joined {
		if b.kept == nil {
			b.kept = b.old
		}
		kept = append(kept, b.kept...)
	}
	return kept, nil
}

// blocks sorts the rows by level. Those of other sets make one more block.
func (j *job) blocks(level func(evidence.Row) (float64, bool)) []*block {
	byLevel := map[float64]*block{}
	of := func(row evidence.Row) *block {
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

// matchBlocks sets kept in each block that it can match within its tolerance, at count draws.
func (j *job) matchBlocks(ctx context.Context, blocks []*block, count int) error {
	rungs := j.ladder(count / 2)
	points, _ := j.at(count, rungs)
	for len(blocks) > 0 {
		n := 0
		for size := 0; n < len(blocks) && size < blockPool; n++ {
			size += len(blocks[n].pool)
		}
		if err := j.solveBlocks(ctx, blocks[:n], points, rungs); err != nil {
			return err
		}
		blocks = blocks[n:]
	}
	return nil
}

// fillPools gives each block the candidates for so many draws. Real rows join them at the second try.
func (j *job) fillPools(ctx context.Context, blocks []*block, draws int) error {
	real := j.Candidates == Data || j.Candidates == Auto && draws > blockDraws
	var base []evidence.Row
	var owners []*block
	for _, b := range blocks {
		b.pool = slices.Clone(b.old)
		for k, i := range j.Random.Perm(len(b.real)) {
			if row := b.real[i]; k < blockReal && (real || !j.drawable(row)) {
				b.pool = append(b.pool, row)
			}
			if k < blockBase*draws/blockDraws && j.Candidates != Data {
				base, owners = append(base, b.real[i]), append(owners, b)
			}
		}
	}
	if len(base) == 0 {
		return nil
	}
	copies, err := j.predict(ctx, base, minOutcomes*blockBase*len(blocks)/len(base), usualSpread)
	for i, b := range owners[:len(copies)] {
		b.pool = append(b.pool, copies[i]...)
	}
	return err
}

// solveBlocks evaluates the blocks' targets and pools in one run of the engine, and solves each.
func (j *job) solveBlocks(ctx context.Context, blocks []*block, points *draws.Table, rungs []wvo.Rung) error {
	var runs [][]evidence.Row
	for _, b := range blocks {
		runs = append(runs, b.real)
		for _, row := range b.pool {
			row.Weight = 1
			runs = append(runs, []evidence.Row{row})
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
		at += 1 + len(b.pool)
		if len(b.pool) == 0 {
			continue
		}
		p := wvo.Problem{LogLik: sums.Dense.Slice(0, len(points.Rows), first+1, at).(*mat.Dense),
			Target: mat.Col(nil, first, sums.Dense), Rungs: rungs, Total: evidence.Total(b.all())}
		group.Go(func() error {
			for i, row := range b.old { // they head the pool
				floats.AddScaled(p.Target, row.Weight, mat.Col(nil, i, p.LogLik))
			}
			solved, err := wvo.Solve(ctx, p, wvo.Options{Tolerance: b.tolerance, LadderSize: len(points.Rows) / pointsPerExtra})
			fewer := len(solved.Index) <= len(b.all()) || j.Candidates == Predictive
			if err == nil && solved.Status == wvo.Converged && fewer && pointsPerKept*len(solved.Index) < len(points.Rows) {
				b.kept, b.kl = Chosen(b.pool, solved), solved.KL
			}
			return ctx.Err() // a block that cannot be solved stays open
		})
	}
	return group.Wait()
}
