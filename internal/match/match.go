package match

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/space"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/wvo"
)

const (
	heldOutShare = 0.3 // of each chain, taken from its end
	MaxHeldOut   = 500
	widening     = 3 // how many times as far out a widened point lies

	// Where the sampler gave fewer than MinTraining draws, blends of them make up the number.
	MinTraining, maxTraining = 1500, 4000
)

// Target gives the log likelihood of everything seen so far at each point.
type Target func(ctx context.Context, points *draws.Table) ([]float64, error)

// Matcher weighs candidates against a target, and judges the result on draws that it kept apart.
type Matcher struct {
	model  *model.Model
	target Target
	Total  float64 // what the weights add up to

	// The solver sees a prefix of training and of wide. The first drawn of training are real draws.
	training, wide, heldOut sample
	drawn                   int
}

// sample is some points, with the target at as many of them as have been needed so far.
type sample struct {
	points *draws.Table
	target []float64
}

// Match is some weighted rows, and how well they do.
type Match struct {
	Rows     []obs.Row
	solved   wvo.Result
	residual []float64 // virtual minus true log likelihood, at the held-out draws
	KL       float64
}

// NewMatcher splits the draws of the lasting parameters into some to fit and some to judge by.
func NewMatcher(in Input, target Target, total float64, random *rand.Rand) *Matcher {
	var early, late []*draws.Table
	for _, chain := range in.Lasting {
		cut := len(chain.Rows) - int(math.Ceil(heldOutShare*float64(len(chain.Rows))))
		early = append(early, &draws.Table{Names: chain.Names, Rows: chain.Rows[:cut]})
		late = append(late, &draws.Table{Names: chain.Names, Rows: chain.Rows[cut:]})
	}
	training, heldOut := draws.Stack(early...).Shuffled(maxTraining, random), draws.Stack(late...).Shuffled(MaxHeldOut, random)
	m := &Matcher{model: in.Model, target: target, Total: total, drawn: len(training.Rows), heldOut: sample{points: heldOut}}
	parameters := space.New(in.Model.Plan.Program, in.Model.Base, training.Names)
	if missing := MinTraining - m.drawn; missing > 0 {
		training = draws.Stack(training, parameters.Blend(training, missing, random))
	}
	m.training.points, m.wide.points = training, parameters.Widen(training, widening)
	slices.Reverse(m.wide.points.Rows) // so that a widened point is not in line with a draw in use
	return m
}

// Available returns the most draws that the solver can be given.
func (m *Matcher) Available() int { return len(m.training.points.Rows) }

// evaluate extends the target to n training points, wide widened ones and the held-out draws. It
// does so in one call, since each call is a pass over all the data.
func (m *Matcher) evaluate(ctx context.Context, n, wide int) error {
	samples, wanted := []*sample{&m.training, &m.wide, &m.heldOut}, []int{n, wide, len(m.heldOut.points.Rows)}
	points := &draws.Table{Names: m.training.points.Names}
	for i, s := range samples {
		points.Rows = append(points.Rows, s.points.Rows[len(s.target):max(wanted[i], len(s.target))]...)
	}
	if len(points.Rows) == 0 {
		return nil
	}
	values, err := m.target(ctx, points)
	if err != nil {
		return err
	}
	for i, s := range samples {
		more := max(0, wanted[i]-len(s.target))
		s.target, values = append(s.target, values[:more]...), values[more:]
	}
	if slices.ContainsFunc(slices.Concat(m.training.target[:min(n, m.drawn)], m.heldOut.target), NotFinite) {
		return problem.Hint(errors.New("the log likelihood is not finite at some of the posterior draws"),
			"look for a reject() or an overflow in the likelihood; with --draws, check that the draws are this program's")
	}
	return nil
}

// NotFinite reports whether x is NaN or infinite.
func NotFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

// Points returns n draws and then wide widened points, with the target at each. It leaves out
// blends at which the target is not finite.
func (m *Matcher) Points(ctx context.Context, n, wide int) (*draws.Table, []float64, error) {
	if err := m.evaluate(ctx, n, wide); err != nil {
		return nil, nil, err
	}
	points, target := &draws.Table{Names: m.training.points.Names}, []float64(nil)
	for i, t := range m.training.target[:n] {
		if !NotFinite(t) {
			points.Rows, target = append(points.Rows, m.training.points.Rows[i]), append(target, t)
		}
	}
	points.Rows = append(points.Rows, m.wide.points.Rows[:wide]...)
	return points, append(target, m.wide.target[:wide]...), nil
}

// Solver is wvo.Solve with its options, or wvo.Weigh.
type Solver func(context.Context, wvo.Problem) (wvo.Result, error)

// Choose returns the solver that picks few candidates from a pool.
func Choose(options wvo.Options) Solver {
	return func(ctx context.Context, p wvo.Problem) (wvo.Result, error) { return wvo.Solve(ctx, p, options) }
}

// errUnusable is wrapped by the errors that blame a pool of candidates, and not the target.
var errUnusable = errors.New("no candidate can be used")

// Solve weighs the pool at n draws and half as many widened points.
func (m *Matcher) Solve(ctx context.Context, pool []obs.Row, n int, solve Solver) (*Match, error) {
	if len(pool) == 0 {
		return nil, errUnusable
	}
	points, target, err := m.Points(ctx, n, n/2)
	if err != nil {
		return nil, err
	}
	ll, err := m.model.LogLik(ctx, pool, points)
	if model.Rejected(err) {
		err = errors.Join(errUnusable, err)
	}
	if err != nil {
		return nil, err
	}
	solved, err := solve(ctx, wvo.Problem{LogLik: ll.Dense, Target: target, Wide: n / 2, Total: m.Total})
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

// chosen returns the candidates that the solver kept, with their weights.
func chosen(pool []obs.Row, solved wvo.Result) []obs.Row {
	kept := make([]obs.Row, len(solved.Index))
	for k, j := range solved.Index {
		kept[k] = pool[j]
		kept[k].Weight = solved.Weight[k]
	}
	return kept
}

// Judge measures some weighted rows on the held-out draws.
func (m *Matcher) Judge(ctx context.Context, virtual []obs.Row) (*Match, error) {
	if err := m.evaluate(ctx, 0, 0); err != nil {
		return nil, err
	}
	residual, err := m.model.Total(ctx, virtual, obs.Table{}, m.heldOut.points)
	if err != nil {
		return nil, err
	}
	floats.Sub(residual, m.heldOut.target)
	return &Match{Rows: virtual, residual: residual, KL: wvo.KL(residual)}, nil
}
