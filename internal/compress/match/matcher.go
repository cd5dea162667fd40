package match

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/wvo"
)

// Matcher weighs candidates against the log likelihood of all the evidence, and judges the result
// on draws that it kept apart.
type Matcher struct {
	Problem
	Old   []evidence.Row // the sampled observations of the problem's parts or, for a twin, of their twins
	Total float64        // what the weights add up to
	*points
	real, old Target
	isTwin    bool
	untrusted []float64 // the scales that Trusted has taken from the ladder
}

func newMatcher(p *Problem) *Matcher {
	m := &Matcher{Problem: *p, Old: p.Parts.Sampled(), points: newPoints(p.Input, p.Weight, p.Random)}
	m.Total, m.old, m.real = evidence.Total(m.Old)+p.Weight, m.sumOf(m.Old), m.sumOf(nil)
	if p.Target != nil {
		m.real = remembered(p.Target)
	}
	if i := slices.IndexFunc(m.scales, func(scale float64) bool { return scale > p.Trusted }); p.Trusted > 0 && i >= 0 {
		m.scales, m.untrusted = m.scales[:max(i, 1)], m.scales[max(i, 1):]
	}
	m.vary(p.Input)
	return m
}

func (m *Matcher) sumOf(rows []evidence.Row) Target {
	return remembered(func(ctx context.Context, points *draws.Table) ([]float64, error) {
		return m.Model.Total(ctx, rows, evidence.View{}, points)
	})
}

// twin returns the matcher of the twin. It has random numbers of its own, and partly other points. A twin is
// never sampled, so it may be larger than the user's size, and then shows more surely what that size has lost.
func (m *Matcher) twin() *Matcher {
	twin := *m
	twin.isTwin, twin.Random = true, m.Stream(twinStream)
	if m.Size > 0 {
		twin.Size = max(2*m.Size, m.ladderSize())
	}
	if second := m.Parts.Twinned(); second != nil {
		twin.Old = second.Sampled()
		twin.old = m.sumOf(twin.Old)
	}
	return &twin
}

// target returns the log likelihood of everything at each point.
func (m *Matcher) target(ctx context.Context, points *draws.Table) ([]float64, error) {
	old, err := m.old(ctx, points)
	if err != nil {
		return nil, err
	}
	batch, err := m.real(ctx, points)
	if err != nil {
		return nil, err
	}
	return floats.AddTo(old, old, batch), nil
}

// ResidualAt returns the virtual minus the true log likelihood at each point.
func (r *Match) ResidualAt(ctx context.Context, points *draws.Table) ([]float64, error) {
	target, err := r.matcher.target(ctx, points)
	if err != nil {
		return nil, err
	}
	residual, err := r.matcher.Model.Total(ctx, r.Rows, evidence.View{}, points)
	if err != nil {
		return nil, err
	}
	return floats.SubTo(residual, residual, target), nil
}

// Available returns the most draws that the solver can be given.
func (m *Matcher) Available() int { return len(m.training.Rows) }

// ownShare of the twin's points are its own. Each of those costs a pass over the data.
const ownShare = 0.25

// withTwin returns the number of points from which the two matchers take n each: the first n, and the last.
func (in Input) withTwin(n int) int { return n + int(in.care().ownShare*float64(n)) }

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
	add(m.training.First(m.withTwin(n)), n)
	for k, rung := range rungs {
		add(m.rung(k, m.withTwin(rung.Points)), rung.Points)
	}
	return own, both
}

// Points returns n draws and then the points of the rungs, with the target at each. It leaves out
// blends at which the target is not finite.
func (m *Matcher) Points(ctx context.Context, n int, rungs []wvo.Rung) (*draws.Table, []float64, error) {
	own, both := m.at(n, rungs)
	// Each call of the batch's target is a pass over all the data, so one call serves for all.
	if _, err := m.real(ctx, draws.Stack(both, m.heldOut)); err != nil {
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

// errUnusable blames a pool of candidates, and not the target.
const errUnusable = InVain("no candidate can be used")

// Chosen returns the candidates that the solver kept, with their weights.
func Chosen(pool []evidence.Row, solved wvo.Result) []evidence.Row {
	kept := make([]evidence.Row, len(solved.Index))
	for k, j := range solved.Index {
		kept[k] = pool[j]
		kept[k].Weight = solved.Weight[k]
	}
	return kept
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
		return nil, InVain(fmt.Sprintf("%v: %v", errUnusable, err))
	}
	if err != nil {
		return nil, err
	}
	solved, err := solve(ctx, wvo.Problem{LogLik: ll.Dense, Target: target, Rungs: rungs, Total: m.Total})
	if err != nil {
		return nil, cmp.Or[error](ctx.Err(), InVain(fmt.Sprintf("%v: %v", errUnusable, err)))
	}
	result, err := m.Judge(ctx, Chosen(pool, solved))
	if err != nil {
		return nil, err
	}
	result.Solved = solved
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
	r := &Match{Rows: virtual, matcher: m}
	r.Residual, err = r.ResidualAt(ctx, m.heldOut)
	r.KL = wvo.KL(r.Residual)
	return r, err
}
