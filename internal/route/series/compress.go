package series

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
)

const (
	// maxStepKL is the most that a step may lose. It is small because a series takes many steps, and
	// can always leave the rows in the tail, which is exact.
	maxStepKL = 1e-4
	// The windows should hold no more than one row in goodShare of the series, and never do more
	// than one in leastShare.
	goodShare, leastShare = 4.5, 2
	// maxWindows bounds the room for the sake of the ladder.
	maxWindows = 48
	// A series of fewer than cheapSeries rows is quick to sample whole. It has room for so few windows that, if
	// the ladder takes them all, a move of ten sds can fail the check.
	cheapSeries = 2000
	// shortestStretch is the fewest rows that a window counts.
	shortestStretch = 4
	// A window counts one row for each runInPerRow of its run-in. Longer stretches would make every
	// window cost more, and shorter ones would spend nearly all of it on the run-in.
	runInPerRow = 3
	// New rows wait in the tail until they are one part in waitingShare of it. Fewer add less to the
	// next fit than compressing them would cost.
	waitingShare = 4
	// The tail is tailMargin times the memory, so that later data may lengthen that.
	tailMargin = 2
	// variedRows are enough made-up rows for the longest run-in.
	variedRows = 2 * longestMemory
	// cutOffPoints are the draws over which cutOff takes its variances. Each costs only a few windows.
	cutOffPoints = 5 * memoryPoints
)

// Compress moves the rows at hand into the windows and keeps a tail, if the series forgets and is long
// enough for that to pay. Otherwise it keeps them all in the tail, which is exact.
func (r *rewrite) Compress(ctx context.Context, in match.Input) (*match.Compression, error) {
	all := r.runOf(in.Model, in.Batch)
	in.Model = all.model
	probes := match.Probes(in, evidence.Total(in.Old)+float64(all.counted()), cutOffPoints)
	loss, longEnough, err := all.cutOff(ctx, probes[0])
	if err != nil {
		return nil, err
	}
	out, why, err := r.cut(ctx, in, all, probes)
	if out == nil && err == nil {
		out, err = keep(ctx, in, all, why)
	}
	if err != nil {
		return nil, err
	}
	if out.Bias = loss; !longEnough {
		out.Failure = &check.Failure{
			Problem: fmt.Sprintf("the series now has a longer memory than before, and the belief's tail of %s has become too short", belief.Count(all.runIn, "row")),
			Remedy:  "fit again from all the data, or pass --force to accept that the first new rows are judged by too short a past",
		}
	}
	return out, nil
}

// keep returns the old windows, with all the rows at hand as the tail.
func keep(ctx context.Context, in match.Input, all run, why string) (*match.Compression, error) {
	search := func(_ context.Context, m *match.Matcher) ([]*match.Proposal, error) {
		result := m.AsTheyAre(m.Old, match.Earlier)
		if result.Carried, result.Tail = all.carried(), len(all.rows); len(m.Old) == 0 {
			result.Source, result.Notes = match.Kept, []string{"the series is kept whole: " + why}
		} else if why != "" {
			result.Notes = []string{"the new rows are kept as they are: " + why}
		}
		return []*match.Proposal{result}, nil
	}
	return match.Compress(ctx, in, match.Problem{Search: search, Random: in.Stream(match.SearchStream)})
}

// cut returns windows for all the rows at hand, or nil and the reason why not.
func (r *rewrite) cut(ctx context.Context, in match.Input, all run, probes []match.Probe) (_ *match.Compression, why string, err error) {
	length, need := all.offset+len(all.rows), match.Need(len(probes[0].Names))
	const tooShort = "it is too short for windows to pay"
	switch {
	case r.whole != "":
		return nil, r.whole, nil
	case in.KeepWhole != "":
		return nil, in.KeepWhole, nil
	case leastShare*(shortestTail+need*shortestStretch) > length:
		return nil, tooShort, nil
	case len(in.Old) > 0 && all.counted() < max(shortestTail, all.runIn/waitingShare):
		return nil, "", nil
	}
	wide := space.New(in.Model.Sized, in.Model.Base, probes[0].Names).Widen(probes[0].Table, wideScale)
	near, wide := probes[0].First(memoryPoints), wide.First(memoryPoints)
	found, err := all.measure(ctx, near, wide)
	if err != nil {
		return nil, "", err
	}
	if found.wide < 0 {
		return nil, fmt.Sprintf("its likelihood is not seen to forget within the %s at hand", belief.Count(len(all.rows), "row")), nil
	}
	tail := max(tailMargin*found.wide, tailMargin*r.lookBack(in.Model.Base), shortestTail)
	varied, err := r.varied(ctx, all.last(min(len(all.rows), variedRows)), near, in.Stream(match.SearchStream))
	if err == nil {
		tail, err = varied.tailFor(ctx, near, wide, tail)
	}
	if err != nil {
		return nil, "", err
	}
	if tail < 0 {
		return nil, fmt.Sprintf("with other values in its columns, its likelihood is not seen to forget within the %s at hand", belief.Count(len(all.rows), "row")), nil
	}
	c := cutter{run: all, runIn: found.near, stretch: max(found.near/runInPerRow, shortestStretch), tail: tail}
	size := c.runIn + c.stretch
	if tail >= len(all.rows) || leastShare*(tail+need*size) > length {
		return nil, fmt.Sprintf("%s, with its memory of about %s", tooShort, belief.Count(max(found.wide, tail/tailMargin), "row")), nil
	}
	c.good = max(int((float64(length)/goodShare-float64(tail))/float64(size)), 0)
	out, err := c.compress(ctx, in)
	if errors.Is(err, errFallsShort) {
		return nil, "no few windows were found that stand for the rows", nil
	}
	if err != nil {
		return nil, "", err
	}
	kept := tail
	for _, window := range out.Choices[0].Rows {
		kept += lengthOf(window)
	}
	cramped := length < cheapSeries && in.Size == 0 && len(out.Choices[0].Rows) >= c.good
	if (cramped || leastShare*kept > length) && len(in.Old) == 0 {
		return nil, tooShort, nil
	}
	out.Choices[0].Lost, err = r.lostBy(ctx, in, all, tail)
	return out, "", err
}

// windowsSlack is how many times the tolerance the search for windows aims at.
const windowsSlack = 5

var errFallsShort = errors.New("the windows fall short")

// cutter cuts a run into windows.
type cutter struct {
	run
	runIn, stretch, tail int
	good                 int // the most windows that are still few
}

func (c cutter) compress(ctx context.Context, in match.Input) (*match.Compression, error) {
	whole, room, first := c.window(0, c.run.runIn, len(c.rows)), min(c.good, maxWindows), true
	search := func(ctx context.Context, m *match.Matcher) ([]*match.Proposal, error) {
		costly := match.Costly{Aim: windowsSlack * m.Tolerance, Enough: match.Slack * m.Tolerance}
		costly.Pool = func(n, round int) []evidence.Row { return c.pool(n, round > 0, m.Random) }
		limit := max(maxStepKL, 2*costly.Aim)
		if m.Size > 0 {
			limit = m.MaxKL
		}
		var best *match.Match
		for _, costly.Size = range []int{c.good, 0} {
			if costly.Size == 0 && c.good >= 2*m.Need() && best != nil || best != nil && best.KL <= limit {
				break
			}
			var err error
			if best, err = costly.Search(ctx, m); err != nil {
				return nil, err
			}
		}
		switch isTwin := !first; {
		case best == nil && isTwin:
			return []*match.Proposal{m.AsTheyAre(append(slices.Clip(m.Old), whole), match.Data)}, nil
		case !isTwin && (best == nil || best.KL > limit):
			return nil, errFallsShort
		}
		first = false
		result := m.Result(best, match.Data)
		result.Carried, result.Tail = c.last(c.tail).carried(), c.tail
		return []*match.Proposal{result}, nil
	}
	batch := func(ctx context.Context, points *draws.Table) ([]float64, error) { return c.total(ctx, points, whole) }
	return match.Compress(ctx, in, match.Problem{Batch: batch, Weight: whole.Weight, Search: search, Room: &room, Random: in.Stream(match.SearchStream)})
}

// pool returns about n windows: those that tile the rows or, if they are too many, some at random and
// those with an extreme value. The first is always among them, since it alone has the series' start.
// If they are few, or have fallen short, others at any place join them.
func (c cutter) pool(n int, again bool, random *rand.Rand) []evidence.Row {
	start, end := c.run.runIn, len(c.rows)
	at := func(first, runIn int) evidence.Row {
		return c.window(max(0, first-runIn), first, min(first+c.stretch, end))
	}
	runIn := c.runIn
	if again {
		runIn = max(runIn, c.tail/2)
	}
	var pool []evidence.Row
	if start == 0 {
		start = min(c.runIn+c.stretch, end)
		pool = append(pool, c.window(0, 0, start))
	}
	tiles := (end - start + c.stretch - 1) / c.stretch
	picked := random.Perm(tiles)[:min(tiles, n)]
	layout := evidence.Layout{c.added.tail}
	for _, row := range layout.Table(c.carried()).Extremes(match.ExtremeParts) {
		if row >= start && len(picked) < 2*n {
			picked = append(picked, (row-start)/c.stretch, min((row-start)/c.stretch+1, tiles-1))
		}
	}
	for _, tile := range picked {
		pool = append(pool, at(start+tile*c.stretch, runIn))
	}
	for range min(max(n-tiles, 0), 2*tiles) {
		pool = append(pool, at(start+random.IntN(end-start), runIn))
	}
	return pool
}
