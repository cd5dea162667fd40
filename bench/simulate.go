package main

import (
	"math"
	"math/rand/v2"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// predictors returns n rows of k standard normals with a correlation of rho between any two, and
// each row's linear predictor. The coefficients depend on k alone, so that batches agree.
func predictors(random *rand.Rand, n, k int, rho float64) (x standata.Value, eta []float64) {
	x, eta = standata.Value{Dims: []int{n, k}, Vals: make([]float64, 0, n*k)}, make([]float64, n)
	for i := range eta {
		shared := random.NormFloat64()
		eta[i] = -0.3
		for j := range k {
			v := rounded(math.Sqrt(rho)*shared + math.Sqrt(1-rho)*random.NormFloat64())
			x.Vals, eta[i] = append(x.Vals, v), eta[i]+v*0.5*math.Cos(float64(2*j))
		}
	}
	return x, eta
}

// rounded keeps six decimals, as measurements might have.
func rounded(x float64) float64 { return math.Round(x*1e6) / 1e6 }

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0)) }

// linearData simulates n rows with 25 correlated predictors for linear.stan.
func linearData(n int) standata.Data {
	const k = 25
	random := seeded(n)
	x, y := predictors(random, n, k, 0.5)
	for i := range y {
		y[i] = rounded(y[i] + random.NormFloat64())
	}
	return standata.Data{"N": standata.Int(n), "K": standata.Int(k), "X": x, "y": standata.Vector(y)}
}

// groupsData simulates n rows, each in one of the groups at random, for groups.stan.
func groupsData(n, groups int) standata.Data {
	random := seeded(n)
	alpha := make([]float64, groups)
	for j := range alpha {
		alpha[j] = 1 + 0.5*random.NormFloat64()
	}
	group, x, y := standata.Value{Dims: []int{n}, Int: true, Vals: make([]float64, n)}, make([]float64, n), make([]float64, n)
	for i := range n {
		j := random.IntN(groups)
		group.Vals[i], x[i] = float64(j+1), rounded(random.NormFloat64())
		y[i] = rounded(alpha[j] + 0.7*x[i] + random.NormFloat64())
	}
	return standata.Data{"N": standata.Int(n), "J": standata.Int(groups), "group": group, "x": standata.Vector(x), "y": standata.Vector(y)}
}
