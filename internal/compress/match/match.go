package match

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/wvo"
)

// Matcher weighs candidates against the log likelihood of all the evidence, and judges the result
// on draws that it kept apart. A twin's has the twin's old observations in its Input.
type Matcher struct {
	Input
	Total  float64 // what the weights add up to
	Random *rand.Rand

	*points
	batch, old Target
	isTwin     bool
	room       *int
	top        float64   // as in Problem
	correction Target    // likewise
	cut        []float64 // the scales that top has taken from the ladder
}

// Match is some weighted rows, and how well they do.
type Match struct {
	Rows []evidence.Row
	KL   float64

	solved   wvo.Result
	residual []float64 // virtual minus true log likelihood, at the held-out draws
}

func newMatcher(in Input, p Problem) *Matcher {
	m := &Matcher{Input: in, Total: evidence.Total(in.Old) + p.Weight, Random: p.Random, room: p.Room, top: p.Top, correction: p.Correction}
	m.points, m.old = newPoints(in, m.Total, p.Random), m.sumOf(in.Old)
	if i := slices.IndexFunc(m.scales, func(scale float64) bool { return scale > p.Top }); p.Top > 0 && i >= 0 {
		m.scales, m.cut = m.scales[:max(i, 1)], m.scales[max(i, 1):]
	}
	m.vary(in)
	if m.batch = m.sumOf(nil); p.Batch != nil {
		m.batch = remembered(p.Batch)
	}
	return m
}

func (m *Matcher) sumOf(rows []evidence.Row) Target {
	return remembered(func(ctx context.Context, points *draws.Table) ([]float64, error) {
		return m.Model.Total(ctx, rows, evidence.View{}, points)
	})
}

// twinRoom is how many times the user's size the twin may have, if the ladder's room is no more. It is
// never sampled, so that costs little, and the better it is, the more surely it shows what a tight
// size has lost.
const twinRoom = 2

// twin returns the matcher of the twin. It has random numbers of its own, and partly other points.
func (m *Matcher) twin() *Matcher {
	twin := *m
	twin.isTwin, twin.Random = true, m.Stream(twinStream)
	if m.Size > 0 {
		twin.Size = max(twinRoom*m.Size, m.Room())
	}
	if m.Twin != nil {
		twin.Old, twin.old = m.Twin, m.sumOf(m.Twin)
	}
	return &twin
}

// target returns the log likelihood of everything at each point.
func (m *Matcher) target(ctx context.Context, points *draws.Table) ([]float64, error) {
	old, err := m.old(ctx, points)
	if err != nil {
		return nil, err
	}
	batch, err := m.batch(ctx, points)
	if err != nil {
		return nil, err
	}
	return floats.AddTo(old, old, batch), nil
}

func (m *Matcher) residual(ctx context.Context, virtual []evidence.Row, points *draws.Table) ([]float64, error) {
	target, err := m.target(ctx, points)
	if err != nil {
		return nil, err
	}
	residual, err := m.Model.Total(ctx, virtual, evidence.View{}, points)
	if err != nil {
		return nil, err
	}
	return floats.SubTo(residual, residual, target), nil
}

// Available returns the most draws that the solver can be given.
func (m *Matcher) Available() int { return len(m.training.Rows) }

// withTwin returns the number of points from which the two matchers take n each: the first n, and the last.
func withTwin(n int) int {
	const ownShare = 4 // one point in so many is not shared; each of those costs a pass over the data
	return n + n/ownShare
}

// at returns n draws and then the points of the rungs. The second table has the twin's as well.
func (m *Matcher) at(n int, rungs []wvo.Rung) (own, both *draws.Table) {
	own, both = m.training.First(0), m.training.First(0)
	add := func(all *draws.Table, n int) {
		first := 0
		if m.isTwin {
			first = len(all.Rows) - n
		}
		own, both = draws.Stack(own, all.Slice(first, first+n)), draws.Stack(both, all)
	}
	add(m.training.First(withTwin(n)), n)
	for k, rung := range rungs {
		add(m.rung(k, withTwin(rung.Points)), rung.Points)
	}
	return own, both
}

// Points returns n draws and then the points of the rungs, with the target at each. It leaves out
// blends at which the target is not finite.
func (m *Matcher) Points(ctx context.Context, n int, rungs []wvo.Rung) (*draws.Table, []float64, error) {
	own, both := m.at(n, rungs)
	// Each call of the batch's target is a pass over all the data, so one call serves for all.
	if _, err := m.batch(ctx, draws.Stack(both, m.heldOut)); err != nil {
		return nil, nil, err
	}
	values, err := m.target(ctx, draws.Stack(own, m.training.First(min(n, m.drawn)), m.heldOut))
	if err != nil {
		return nil, nil, err
	}
	if slices.ContainsFunc(values[len(own.Rows):], NotFinite) {
		return nil, nil, errNotFinite
	}
	var usable []int
	var target []float64
	for i := range own.Rows {
		if i >= n || !NotFinite(values[i]) {
			usable, target = append(usable, i), append(target, values[i])
		}
	}
	return own.Pick(usable), target, nil
}

var errNotFinite = problem.Hint(errors.New("the log likelihood is not finite at some of the posterior draws"),
	"look for a reject() or an overflow in the likelihood; if the draws are your own, check that they are this program's")

// NotFinite reports whether x is NaN or infinite.
func NotFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

// Solver is wvo.Solve with its options, or wvo.Weigh.
type Solver func(context.Context, wvo.Problem) (wvo.Result, error)

// choose returns the solver that picks few candidates from a pool.
func choose(options wvo.Options) Solver {
	return func(ctx context.Context, p wvo.Problem) (wvo.Result, error) { return wvo.Solve(ctx, p, options) }
}

// errUnusable is wrapped by the errors that blame a pool of candidates, and not the target.
var errUnusable = errors.New("no candidate can be used")

// chosen returns the candidates that the solver kept, with their weights.
func chosen(pool []evidence.Row, solved wvo.Result) []evidence.Row {
	kept := make([]evidence.Row, len(solved.Index))
	for k, j := range solved.Index {
		kept[k] = pool[j]
		kept[k].Weight = solved.Weight[k]
	}
	return kept
}

// The room for the sake of the ladder, in virtual observations. Data of a few thousand rows are quick
// to sample as they are, so they get at most smallRoom, and no more than one for each smallShare
// rows. Beyond smallData they get one more for each largeShare rows.
const smallRoom, smallShare, smallData, largeShare, maxRoom = 96, 4, 3000, 16, 250

// Room returns the most virtual observations to keep for the sake of the ladder.
func (m *Matcher) Room() int {
	if m.room != nil {
		return *m.room
	}
	return int(min(m.Total/smallShare, smallRoom+max(0, m.Total-smallData)/largeShare, maxRoom))
}

// Search weighs the pool at n draws and on the ladder, and keeps few of it.
func (m *Matcher) Search(ctx context.Context, pool []evidence.Row, n int, options wvo.Options) (*Match, error) {
	const pointsPerRow = 2.5 // fewer, and the choice among thousands of candidates fits their noise
	options.LadderSize = m.Room()
	return m.Solve(ctx, pool, n, m.ladder(max(int(pointsPerRow*float64(options.LadderSize)), n/2)), choose(options))
}

// Solve weighs the pool at n draws and on the rungs.
func (m *Matcher) Solve(ctx context.Context, pool []evidence.Row, n int, rungs []wvo.Rung, solve Solver) (*Match, error) {
	if len(pool) == 0 {
		return nil, errUnusable
	}
	points, target, err := m.Points(ctx, n, rungs)
	if err != nil {
		return nil, err
	}
	ll, err := m.Model.LogLik(ctx, pool, points)
	if model.Rejected(err) {
		err = errors.Join(errUnusable, err)
	}
	if err != nil {
		return nil, err
	}
	solved, err := solve(ctx, wvo.Problem{LogLik: ll.Dense, Target: target, Rungs: rungs, Total: m.Total})
	if err != nil {
		return nil, errors.Join(errUnusable, err)
	}
	result, err := m.Judge(ctx, chosen(pool, solved))
	if err != nil {
		return nil, err
	}
	result.solved = solved
	return result, nil
}

// Judge measures some weighted rows on the held-out draws.
func (m *Matcher) Judge(ctx context.Context, virtual []evidence.Row) (*Match, error) {
	target, err := m.target(ctx, m.heldOut)
	if err == nil && slices.ContainsFunc(target, NotFinite) {
		err = errNotFinite
	}
	if err != nil {
		return nil, err
	}
	residual, err := m.residual(ctx, virtual, m.heldOut)
	return &Match{Rows: virtual, residual: residual, KL: wvo.KL(residual)}, err
}

// Result returns a match as it is handed on.
func (m *Matcher) Result(best *Match, source string, notes ...string) *Proposal {
	return &Proposal{Rows: evidence.Sorted(best.Rows), Source: source, Residual: best.residual, Path: best.solved.Path,
		LeftOut: best.solved.LeftOut, Notes: notes, matcher: m}
}

// AsTheyAre returns the result that keeps all the observations. That is exact, so it needs no pass over them.
func (m *Matcher) AsTheyAre(all []evidence.Row, source string, notes ...string) *Proposal {
	whole := m.Result(&Match{Rows: evidence.Distinct(all), residual: make([]float64, len(m.heldOut.Rows))}, source, notes...)
	whole.Whole = true
	return whole
}
