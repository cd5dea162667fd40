package wvo_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/wvo"
)

// small has 200 draws, a rung of 100 points and 300 candidates.
func small() wvo.Problem {
	rng := seeded(1)
	p, _ := simulated(rng, logistic, 300, 2).problem(rng, 200, oneRung(100), 300, nil)
	return p
}

// overwrite sets the log likelihoods for which where is true.
func overwrite(p *wvo.Problem, value float64, where func(s, j int) bool) {
	p.LogLik.Apply(func(s, j int, v float64) float64 {
		if where(s, j) {
			return value
		}
		return v
	}, p.LogLik)
}

// corner keeps the first draws and candidates.
func corner(p *wvo.Problem, draws, candidates int) {
	p.LogLik, p.Target, p.Rungs = mat.DenseCopyOf(p.LogLik.Slice(0, draws, 0, candidates)), p.Target[:draws], nil
}

func TestErrors(t *testing.T) {
	nan := math.NaN()
	for want, spoil := range map[string]func(*wvo.Problem){
		"no candidates":         func(p *wvo.Problem) { p.LogLik = nil },
		"target has 299 points": func(p *wvo.Problem) { p.Target = p.Target[1:] },
		"a rung needs":          func(p *wvo.Problem) { p.Rungs[0].Points = -1 },
		"some of the points":    func(p *wvo.Problem) { p.Rungs[0].Points = 301 },
		"a scale of 1 or more":  func(p *wvo.Problem) { p.Rungs[0].Scale = 0.5 },
		"found 1":               func(p *wvo.Problem) { p.Rungs[0].Points = 299 },
		"total weight is 0":     func(p *wvo.Problem) { p.Total = 0 },
		"total weight is NaN":   func(p *wvo.Problem) { p.Total = nan },
		"total weight is +Inf":  func(p *wvo.Problem) { p.Total = math.Inf(1) },
		"is NaN at draw 8":      func(p *wvo.Problem) { p.Target[7] = nan },
		"is -Inf at draw 1":     func(p *wvo.Problem) { p.Target[0] = math.Inf(-1) },
		"none of the 300":       func(p *wvo.Problem) { overwrite(p, nan, func(s, j int) bool { return s == j%200 }) },
	} {
		p := small()
		spoil(&p)
		_, solveErr := wvo.Solve(t.Context(), p, wvo.Options{})
		_, weighErr := wvo.Weigh(t.Context(), p)
		for _, err := range []error{solveErr, weighErr} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("error %v, want %q", err, want)
			}
		}
	}
	for _, opt := range []wvo.Options{{Size: -1}, {Tolerance: -1}, {Tolerance: nan}, {Tolerance: math.Inf(1)}} {
		if _, err := wvo.Solve(t.Context(), small(), opt); err == nil {
			t.Errorf("%+v was accepted", opt)
		}
	}
}

func TestAwkwardProblems(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	set := func(value float64, where func(s, j int) bool) func(*wvo.Problem) {
		return func(p *wvo.Problem) { overwrite(p, value, where) }
	}
	for _, c := range []struct {
		name  string
		spoil func(*wvo.Problem)
		want  wvo.Status
	}{
		{"NaN in some candidates", set(nan, func(s, j int) bool { return s == 5 && j%3 == 0 }), wvo.Converged},
		{"-Inf in some candidates", set(-inf, func(s, j int) bool { return s == j && j%3 == 0 }), wvo.Converged},
		{"a huge candidate", set(-1e90, func(s, j int) bool { return s%2 == 0 && j == 0 }), wvo.Converged},
		{"mostly huge candidates", set(-1e30, func(s, j int) bool { return s == j%200 && j%3 > 0 }), wvo.Converged},
		{"constant candidates", set(-2, func(_, j int) bool { return j%2 == 0 }), wvo.Converged},
		{"only constant candidates", set(-2, func(_, _ int) bool { return true }), wvo.Stalled},
		{"no finite point on the rung", set(nan, func(s, _ int) bool { return s >= 200 }), wvo.Converged},
		{"scattered -Inf on the rung", set(-inf, func(s, j int) bool { return s >= 200 && (s+j)%50 == 0 }), wvo.Converged},
		{"1e9 on the rung", set(-1e9, func(s, j int) bool { return s >= 200 && (s+j)%50 == 0 }), wvo.Converged},
		{"1e90 on the rung", set(-1e90, func(s, _ int) bool { return s >= 290 }), wvo.Converged},
		{"wild target on the rung", func(p *wvo.Problem) { copy(p.Target[200:], []float64{-1e9, 1e9, nan, -inf, -1e99}) }, wvo.Converged},
		{"duplicates", func(p *wvo.Problem) {
			p.LogLik.Apply(func(s, j int, _ float64) float64 { return p.LogLik.At(s, j-j%2) }, p.LogLik)
		}, wvo.Converged},
		{"nothing varies", func(p *wvo.Problem) { p.LogLik.Zero(); clear(p.Target) }, wvo.Converged},
		{"one candidate", func(p *wvo.Problem) { corner(p, 200, 1) }, wvo.Stalled},
		{"few draws", func(p *wvo.Problem) { corner(p, 8, 300) }, wvo.TooFewDraws},
		{"a total far too small", func(p *wvo.Problem) { p.Total = 1e-9 }, wvo.Stalled},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := small()
			c.spoil(&p)
			if res := solve(t, p, wvo.Options{}); res.Status != c.want {
				t.Errorf("%v with %d candidates at KL %g, want %v", res.Status, len(res.Index), res.KL, c.want)
			}
			solve(t, p, wvo.Options{Size: 2})
			solve(t, p, wvo.Options{Tolerance: 1e-300})
			if res := weigh(t, p); c.want == wvo.Converged && res.KL > 1e-5 {
				t.Errorf("Weigh leaves KL %g", res.KL)
			}
		})
	}
}

// Matrices of any shape and scale, with no structure to find.
func TestNoise(t *testing.T) {
	for seed := range 400 {
		rng := seeded(seed)
		draws, wide, n := 2+rng.IntN(30), rng.IntN(20), 1+rng.IntN(30)
		scale := math.Pow(10, []float64{0, 0, 3, 9, 90}[rng.IntN(5)]*(2*rng.Float64()-1))
		p := wvo.Problem{LogLik: mat.NewDense(draws+wide, n, nil), Rungs: oneRung(wide), Total: math.Pow(10, 8*rng.Float64()-2)}
		value := func(_, _ int, _ float64) float64 { return scale * math.Round(rng.NormFloat64()/rng.Float64()) }
		p.LogLik.Apply(value, p.LogLik)
		for range draws + wide {
			p.Target = append(p.Target, value(0, 0, 0))
		}
		solve(t, p, wvo.Options{Size: rng.IntN(5)})
		weigh(t, p)
		if t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

// countdown is cancelled once it has been asked a number of times.
type countdown struct {
	context.Context
	left atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellation(t *testing.T) {
	p := small()
	for name, run := range map[string]func(context.Context) (wvo.Result, error){
		"Solve":      func(ctx context.Context) (wvo.Result, error) { return wvo.Solve(ctx, p, wvo.Options{}) },
		"Solve to 4": func(ctx context.Context) (wvo.Result, error) { return wvo.Solve(ctx, p, wvo.Options{Size: 4}) },
		"Weigh":      func(ctx context.Context) (wvo.Result, error) { return wvo.Weigh(ctx, p) },
	} {
		for n := int64(0); ; n += 1 + n/4 {
			ctx := &countdown{Context: t.Context()}
			ctx.left.Store(n)
			res, err := run(ctx)
			if ctx.left.Load() >= 0 {
				if n < 5 || err != nil {
					t.Errorf("%s looked for cancellation %d times and returned %v", name, n, err)
				}
				break
			}
			if !errors.Is(err, context.Canceled) || res.Index != nil {
				t.Fatalf("%s cancelled at look %d: %+v, %v", name, n, res, err)
			}
		}
	}
}
