package series

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

const (
	// A row is forgotten once leaving it out changes a later stretch's log likelihood by less than this.
	// Twice as far back, a geometric memory has the square of it.
	forgotten = 0.01
	// longestMemory is where the search ends. Windows with a longer run-in would not pay.
	longestMemory = 2000
	// The memory is measured on so many stretches of so many rows, at so many points of each scale.
	stretches, stretchRows, memoryPoints = 6, 12, 8
	// shortestTail allows for whatever looks a few rows back without saying how many.
	shortestTail = 16
	// The memory is measured at wideScale times the posterior's width too, where the next batch may take it.
	wideScale = 3
	// A run-in is compared with one that is longerBy times as long, where a geometric memory has the
	// cube of what is left.
	longerBy = 3
	// The longest run-in takes runInShare of the rows, which leaves the rest to spread the stretches
	// over. The others end at triedShare of it, so that there is always a longer one to compare with.
	runInShare, triedShare = 3.0 / 4, 2.0 / 3
	// fewStretches are tried against the longest run-in, which is costly.
	fewStretches = 2
)

// memory is how many rows back the likelihood looks: at the posterior, and where that is three times as
// wide. Either is -1 if the rows at hand do not show it.
type memory struct{ near, wide int }

// measure finds the memory by lengthening the run-in of a few stretches, until their log likelihood is
// what it is with three times that run-in. A faint memory of far more shows only against all the
// run-in that there is, which is costly, and so is tried last and on fewer stretches.
func (r run) measure(ctx context.Context, near, wide *draws.Table) (memory, error) {
	g := r.gauge(near, wide)
	shortest := func(from, points int) int {
		for runIn := from; runIn > 0 && runIn <= int(triedShare*float64(g.longest)) && g.err == nil; runIn += 1 + runIn/2 {
			if g.agree(ctx, runIn, min(longerBy*runIn+stretchRows, g.longest), stretches, points) {
				return runIn
			}
		}
		return -1
	}
	found := memory{near: shortest(1, g.near)}
	found.wide = shortest(found.near, len(g.points.Rows))
	// One more row is tried as well, since a season that was counted wrongly can fit by chance.
	if k := min(tailMargin*found.wide, g.longest-1); found.wide > 0 &&
		(!g.agree(ctx, k, g.longest, fewStretches, g.near) || !g.agree(ctx, k+1, g.longest, fewStretches, g.near)) {
		found = memory{-1, -1}
	}
	return found, g.err
}

// tailFor returns a tail that is long enough for these rows too, or -1 if they are not seen to forget.
func (r run) tailFor(ctx context.Context, near, wide *draws.Table, tail int) (int, error) {
	g := r.gauge(near, wide)
	runIn := min(tail, int(triedShare*float64(g.longest)))
	if g.agree(ctx, runIn, min(longerBy*runIn+stretchRows, g.longest), stretches, g.near) && g.agree(ctx, runIn, g.longest, fewStretches, g.near) || g.err != nil {
		return tail, g.err
	}
	found, err := r.measure(ctx, near, wide)
	if found.wide < 0 {
		return -1, err
	}
	return max(tail, tailMargin*found.wide), err
}

func (r run) gauge(near, wide *draws.Table) *gauge {
	return &gauge{run: r, points: draws.Stack(near, wide), near: len(near.Rows), values: map[[2]int]*mat.Dense{},
		longest: min(longestMemory, int(runInShare*float64(len(r.rows)-stretchRows)))}
}

// gauge computes the log likelihood of some stretches after run-ins of several lengths.
type gauge struct {
	run
	points        *draws.Table
	near, longest int                   // the number of points that are draws, and the longest run-in
	values        map[[2]int]*mat.Dense // by run-in and number of stretches; nil if too short to run on
	err           error
}

func (g *gauge) after(ctx context.Context, runIn, count int) *mat.Dense {
	key := [2]int{runIn, count}
	if _, known := g.values[key]; !known && g.err == nil {
		var windows []evidence.Row
		for i := range count {
			first := g.longest + i*(len(g.rows)-stretchRows-g.longest)/(count-1)
			windows = append(windows, g.window(first-runIn, first, first+stretchRows))
		}
		ll, err := g.model.LogLik(ctx, windows, g.points)
		switch {
		case err == nil:
			g.values[key] = ll.Dense
		case model.Rejected(err):
			g.values[key] = nil
		default:
			g.err = err
		}
	}
	return g.values[key]
}

// agree reports whether two run-ins give the same at the first few points. A widened point at which
// the longer gives no number tells nothing.
func (g *gauge) agree(ctx context.Context, shorter, longer, count, points int) bool {
	a := g.after(ctx, shorter, count)
	if a == nil {
		return false
	}
	b := g.after(ctx, longer, count)
	for s := 0; b != nil && s < points; s++ {
		miss := stretchRows * floats.Distance(a.RawRowView(s), b.RawRowView(s), 1) / float64(count)
		if g.madeUp { // such rows fit badly, which magnifies every difference
			miss /= max(1, floats.Norm(b.RawRowView(s), 1)/float64(count))
		}
		if !(miss <= forgotten) && (s < g.near || !match.NotFinite(floats.Sum(b.RawRowView(s)))) {
			return false
		}
	}
	return b != nil
}

// cutOff returns the KL that is lost at the points because the rows before the run are gone. It sees
// how the log likelihood after the run-in changes when that is halved and quartered, and goes on
// geometrically. ok is false if the change is large and does not die away.
func (r run) cutOff(ctx context.Context, points match.Probe) (loss float64, ok bool, err error) {
	const (
		// If halving the run-in loses a harmless KL, the decay is not measured. The whole
		// run-in is then taken to lose assumedDecay times less.
		harmless, assumedDecay = 1e-4, 10
		// The loss dies away if half the run-in has at most this share of the loss of a quarter.
		dying = 0.2
	)
	if r.offset == 0 || r.counted() == 0 {
		return 0, true, nil
	}
	end := min(len(r.rows), 2*r.runIn)
	sums, err := r.model.Sums(ctx, [][]evidence.Row{{r.window(0, r.runIn, end)}, {r.window(r.runIn/2, r.runIn, end)}}, points.Table)
	if err != nil {
		return 0, false, err
	}
	half := points.Loss(sums.Weighted([]int{0, 1}, []float64{1, -1}))
	if half <= harmless {
		return half / assumedDecay, true, nil
	}
	shorter, err := r.total(ctx, points.Table, r.window(r.runIn-r.runIn/4, r.runIn, end))
	if model.Rejected(err) { // a lag that is longer than a quarter of the tail
		return half, false, nil
	}
	if err != nil {
		return 0, false, err
	}
	floats.Sub(shorter, sums.Weighted([]int{0}, []float64{1}))
	decay := min(1, half/points.Loss(shorter))
	return half * decay * decay, decay <= dying, nil
}
