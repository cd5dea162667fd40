package wvo_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
	"github.com/stanwvo/stanwvo/wvo"
)

// The KL after a move is from the likelihood of all the rows, at draws moved by 40 sds.
func TestALadderHoldsFarFromTheDraws(t *testing.T) {
	f, random := oracle.Logistic, rand.New(rand.NewPCG(1, 0))
	all := f.Simulate(random, 4000, f.Truth(3))
	posterior := f.Laplace(oracle.Normal{}, all)
	points, rungs := posterior.Draws(random, 200), []wvo.Rung{{Points: 60, Scale: 3}, {Points: 80, Scale: 10}, {Points: 120, Scale: 40}}
	for _, rung := range rungs {
		for _, x := range posterior.Draws(random, rung.Points) {
			points = append(points, floats.AddScaledTo(x, posterior.Mean, rung.Scale, floats.SubTo(x, x, posterior.Mean)))
		}
	}
	row := func(j int) oracle.Rows { return oracle.Rows{K: all.K, X: all.X[j*all.K:][:all.K], Y: all.Y[j : j+1]} }
	p := wvo.Problem{LogLik: mat.NewDense(len(points), 1000, nil), Total: 4000, Rungs: rungs}
	p.LogLik.Apply(func(s, j int, _ float64) float64 { return f.LogLik(row(j), points[s]) }, p.LogLik)
	for _, x := range points {
		p.Target = append(p.Target, f.LogLik(all, x))
	}
	p.Target[len(points)-1] = math.NaN()
	moved := func(res wvo.Result) float64 {
		var ratios []float64
		for _, x := range posterior.Draws(random, 100) {
			x[1] += 40 / math.Sqrt(posterior.Precision.At(1, 1))
			ratio := -f.LogLik(all, x)
			for k, j := range res.Index {
				ratio += res.Weight[k] * f.LogLik(row(j), x)
			}
			ratios = append(ratios, ratio)
		}
		return oracle.KL(ratios)
	}
	loose, err := wvo.Solve(t.Context(), p, wvo.Options{LadderSize: 80})
	if kl := moved(loose); err != nil || len(loose.Index) > 80 || loose.KL > 1e-5 || loose.LeftOut != 1 || kl > 0.005 {
		t.Errorf("%d rows lose %.2g at the draws and %.2g after the move, with %d points left out: %v", len(loose.Index), loose.KL, kl, loose.LeftOut, err)
	}
	// The size is a hard limit, and the draws come first.
	tight, err := wvo.Solve(t.Context(), p, wvo.Options{LadderSize: 80, Size: 12})
	if kl := moved(tight); err != nil || len(tight.Index) > 12 || tight.KL > 1e-5 || kl < 0.005 {
		t.Errorf("%d rows lose %.2g at the draws and %.2g after the move: %v", len(tight.Index), tight.KL, kl, err)
	}
}

// The target is a sum of the three candidates at the draws, and no sum of them on the rung.
func TestALadderEndsWhenEveryCandidateIsInUse(t *testing.T) {
	const draws, onRung = 50, 20
	random, want := rand.New(rand.NewPCG(1, 0)), []float64{1, 2, 3}
	p := wvo.Problem{LogLik: mat.NewDense(draws+onRung, len(want), nil), Total: floats.Sum(want), Rungs: []wvo.Rung{{Points: onRung, Scale: 3}}}
	p.LogLik.Apply(func(_, _ int, _ float64) float64 { return random.NormFloat64() }, p.LogLik)
	for s := range draws + onRung {
		p.Target = append(p.Target, floats.Dot(want, p.LogLik.RawRowView(s)))
		if s >= draws {
			p.Target[s] += random.NormFloat64()
		}
	}
	res, err := wvo.Solve(t.Context(), p, wvo.Options{LadderSize: 10})
	if err != nil || len(res.Weight) != len(want) || !floats.EqualApprox(res.Weight, want, 0.01) {
		t.Errorf("got the weights %v, want %v: %v", res.Weight, want, err)
	}
}
