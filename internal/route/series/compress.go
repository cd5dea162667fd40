package series

import (
	"cmp"
	"context"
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
	// shortestStretch is the fewest rows that a window counts.
	shortestStretch = 4
	// A window counts one row for each runInPerRow of its run-in. Longer stretches would make every
	// window cost more, and shorter ones would spend nearly all of it on the run-in.
	runInPerRow = 3
	// The tail is tailMargin times the memory, so that later data may lengthen that.
	tailMargin = 2
	// variedRows are enough made-up rows for the longest run-in.
	variedRows = 2 * longestMemory
	// cutOffPoints are the draws over which cutOff takes its variances. Each costs only a few windows.
	cutOffPoints = 5 * memoryPoints
)

// Problem offers to move the rows at hand into windows and keep a tail, if the series forgets. Whole, they
// all stay in the tail.
func (r *rewrite) Problem(ctx context.Context, in match.Input) (*match.Problem, error) {
	all := r.runOf(in.Model, in.Batch)
	in.Model, in.KeepWhole = all.model, cmp.Or(r.whole, in.KeepWhole)
	probe := match.Probes(in, float64(all.counted()), cutOffPoints)[0]
	old, pending := in.Parts.Sampled(), in.Parts.In(evidence.Pending).Rows()
	in.Parts = in.Parts.In(evidence.Virtual, evidence.Twin)
	loss, longEnough, err := all.cutOff(ctx, probe)
	if err != nil {
		return nil, err
	}
	p := &match.Problem{Input: in, Flaw: match.Flaw{Bias: loss}, Random: in.Stream(match.SearchStream)}
	if !longEnough {
		p.Flaw.Failure = &check.Failure{
			Problem: fmt.Sprintf("the series now has a longer memory than before, and the belief's tail of %s has become too short", belief.Count(all.runIn, "row")),
			Remedy:  "give all the data to `stanwvo sync`, or pass --force to accept that the first new rows are judged by too short a past",
		}
	}
	p.Whole = &match.Whole{Says: "the series is kept whole", Flaw: p.Flaw, Real: func() (evidence.Parts, error) {
		return evidence.Parts{{State: evidence.Pending, Rows: pending}, all.part()}, nil
	}}

	// Until the memory is measured, the windows and the tail are taken to be as before, or the shortest.
	held := 0
	for _, window := range old {
		held += lengthOf(window)
	}
	size := shortestStretch
	if virtual := in.Parts.Sampled(); len(virtual) > 0 {
		size, p.Whole.Says = lengthOf(virtual[len(virtual)/2]), "the new rows are kept as they are"
	}
	p.Cost = match.Cost{Refit: float64(all.offset + len(all.rows)), Whole: float64(held + len(all.rows)), New: float64(r.Count(in.Batch)),
		Overhead: 1 + runInPerRow, Fewest: in.Need(), Likely: in.Need()}
	price(p, size, max(shortestTail, min(all.runIn, all.offset)))
	p.Prepare = func(ctx context.Context) error { return r.cut(ctx, p, all, pending, probe) }
	return p, nil
}

// price completes a problem's cost, given the number of rows in a window and in the tail.
func price(p *match.Problem, window, tail int) {
	p.Cost.Each, p.Cost.Beside = float64(window), float64(tail)
	p.Cost.Search = p.CostlyEffort().Work(p.Cost.Each, p.Cost.Likely)
}

// cut measures the memory of the rows at hand, and states how windows may stand for them. A discount has
// made pending windows of those that it faded.
func (r *rewrite) cut(ctx context.Context, p *match.Problem, all run, pending []evidence.Row, probe match.Probe) error {
	runIn, tail, err := r.memoryOf(ctx, all, probe.Table, p.Stream(match.SearchStream))
	if err != nil {
		return err
	}
	c := cutter{run: all, runIn: runIn, stretch: max(runIn/runInPerRow, shortestStretch), tail: tail}
	price(p, c.runIn+c.stretch, tail)
	real := slices.Clone(pending)
	if all.counted() > 0 {
		real = append(real, all.window(0, all.runIn, len(all.rows)))
	}
	if len(pending) > 0 { // so their rows lend windows too
		c.run.runIn = min(all.runIn, all.offset, c.runIn)
	}
	p.Target = func(ctx context.Context, points *draws.Table) ([]float64, error) {
		return all.total(ctx, points, real...)
	}
	p.Weight, p.Tail, p.Strategies = evidence.Total(real), all.last(tail).part(), []match.Strategy{c.search}
	p.Lost, err = r.lostBy(ctx, p.Input, all, tail)
	return err
}

// memoryOf returns the run-in that a window needs at some draws, and the tail that any later row does. If the
// rows are too few to show that, the error is a match.InVain.
func (r *rewrite) memoryOf(ctx context.Context, all run, points *draws.Table, random *rand.Rand) (runIn, tail int, err error) {
	m, unseen := all.model, "its likelihood is not seen to forget within the "+belief.Count(len(all.rows), "row")+" at hand"
	near, wide := points.First(memoryPoints), space.New(m.Sized, m.Base, points.Names).Widen(points, wideScale).First(memoryPoints)
	found, err := all.measure(ctx, near, wide)
	if err != nil {
		return 0, 0, err
	}
	if found.wide < 0 {
		return 0, 0, match.InVain(unseen)
	}
	varied, err := r.varied(ctx, all.last(min(len(all.rows), variedRows)), near, random)
	if err == nil {
		tail, err = varied.tailFor(ctx, near, wide, max(tailMargin*found.wide, tailMargin*r.lookBack(m.Base), shortestTail))
	}
	switch {
	case err != nil:
		return 0, 0, err
	case tail < 0:
		return 0, 0, match.InVain("with other values in its columns, " + unseen)
	case tail >= len(all.rows):
		return 0, 0, match.InVain("it is too short for windows to pay, with its memory of about " + belief.Count(max(found.wide, tail/tailMargin), "row"))
	}
	return found.near, tail, nil
}

// cutter cuts a run into windows.
type cutter struct {
	run
	runIn, stretch, tail int
}

func (c cutter) search(ctx context.Context, m *match.Matcher) (*match.Match, error) {
	best, err := m.Search(ctx, m.CostlyEffort(), func(e match.Effort) ([]evidence.Row, error) {
		return evidence.Distinct(slices.Concat(m.Old, c.pool(e.Candidates, e.Widened > 0, m.Random))), nil
	})
	if err == nil {
		best.Source = match.Data
	}
	return best, err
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
	for _, row := range layout.Table(c.part().Data).Extremes(match.ExtremeParts) {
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
