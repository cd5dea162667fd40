package calibrate_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/compress/calibrate"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

// The rows are normal with a sd of 1, so weights give the right likelihood exactly when they give the right sum of y.
func TestWeightsGiveTheSufficientStatistic(t *testing.T) {
	y, random := []float64{-2, -1, 0, 1, 2}, rand.New(rand.NewPCG(1, 2))
	problem := func(sum float64) wvo.Problem {
		p := wvo.Problem{LogLik: mat.NewDense(60, len(y), nil), Total: 50, Rungs: []wvo.Rung{{Points: 20, Scale: 10}}}
		for s := range 60 {
			mu := random.NormFloat64() * float64(1+9*(s/40))
			p.LogLik.SetRow(s, slicex.Map(y, func(y float64) float64 { return -(y - mu) * (y - mu) / 2 }))
			p.Target = append(p.Target, sum*mu-p.Total*mu*mu/2+float64(s/40)) // each rung may have a constant of its own
		}
		p.Target[3] = math.NaN()
		p.LogLik.Set(45, 0, math.Inf(-1))
		return p
	}
	given := []float64{1, 1, 1, 1, 1}
	// By hand, the nearest weights are 10 + y·sum/10, until the first of them would be negative.
	for sum, want := range map[float64][]float64{20: {6, 8, 10, 12, 14}, 60: {2, 9, 16, 23}} {
		got, err := calibrate.Weights(problem(sum), given, calibrate.AnyRidge...)
		if err != nil || len(got.Index) != len(want) || got.Index[len(want)-1] != 4 || !floats.EqualApprox(got.Weight, want, 1e-4) || got.KL > 1e-8 {
			t.Errorf("got %+v and %v, want %v", got, err, want)
		}
	}
	p := problem(20)
	p.LogLik.Set(0, 0, math.NaN())
	if _, err := calibrate.Weights(p, given, 1e-6); err == nil {
		t.Error("a row with no likelihood at a draw is weighed")
	}
}
