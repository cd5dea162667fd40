package engine_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// BenchmarkLargeRegression measures the embedded engine on a logistic regression with 100,000 rows
// and 60 predictors: what it costs to load the data, and then each point. Run it with -cpu 1.
func BenchmarkLargeRegression(b *testing.B) {
	const rows, predictors, points = 100_000, 60, 64
	random := rand.New(rand.NewPCG(1, 1))
	fill := func(n int, value func() float64) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = value()
		}
		return values
	}
	d := standata.Data{"N": standata.Int(rows), "K": standata.Int(predictors),
		"X": {Dims: []int{rows, predictors}, Vals: fill(rows*predictors, random.NormFloat64)},
		"y": {Dims: []int{rows}, Int: true, Vals: fill(rows, func() float64 { return float64(random.IntN(2)) })}}
	at := &draws.Table{}
	for k := range predictors {
		at.Names = append(at.Names, "b."+strconv.Itoa(k+1))
	}
	for range points {
		at.Rows = append(at.Rows, fill(predictors, func() float64 { return random.NormFloat64() / 10 }))
	}
	for _, c := range []struct{ name, blocks string }{
		{"density", "model { y ~ bernoulli_logit(X * b); }"},
		{"total", "generated quantities { real g = bernoulli_logit_lpmf(y | X * b); }"},
		{"each row", "generated quantities { vector[N] g; { vector[N] eta = X * b; for (n in 1:N) g[n] = bernoulli_logit_lpmf(y[n] | eta[n]); } }"},
	} {
		e := enginetest.Embedded(b)
		m := must(e.Compile(b.Context(), c.name, "data { int N; int K; matrix[N, K] X; array[N] int y; } parameters { vector[K] b; } "+c.blocks))(b)
		call := func(b *testing.B, at *draws.Table) {
			if c.name == "density" {
				must(m.LogDensity(b.Context(), d, at))(b)
			} else {
				must(m.Generate(b.Context(), d, at, engine.GenerateOptions{Keep: []string{"g"}}))(b)
			}
		}
		b.Run(c.name+"/load", func(b *testing.B) {
			for b.Loop() {
				d["undeclared"] = standata.Real(random.Float64()) // so that the data are new
				call(b, at.Pick([]int{0}))
			}
		})
		b.Run(c.name+"/points", func(b *testing.B) {
			call(b, at)
			for b.Loop() {
				call(b, at)
			}
			b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*points), "ms/point")
		})
		must(0, e.Close())(b)
	}
}
