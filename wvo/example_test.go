package wvo_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/wvo"
)

// Twelve coin flips, eight of them heads, become two weighted flips.
func ExampleSolve() {
	const draws = 100
	posterior := distuv.Beta{Alpha: 9, Beta: 5}
	p := wvo.Problem{LogLik: mat.NewDense(draws, 2, nil), Target: make([]float64, draws), Total: 12}
	for s := range draws {
		theta := posterior.Quantile((float64(s) + 0.5) / draws)
		heads, tails := math.Log(theta), math.Log(1-theta)
		p.LogLik.SetRow(s, []float64{heads, tails})
		p.Target[s] = 8*heads + 4*tails
	}

	res, err := wvo.Solve(context.Background(), p, wvo.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: candidates %v, weights %.6f\n", res.Status, res.Index, res.Weight)
	// Output: converged: candidates [0 1], weights [8.000000 4.000000]
}
