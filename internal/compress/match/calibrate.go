package match

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

// calibrated returns the weights nearest to the given ones that add up to total, and under which some rows have the
// target log likelihood on each rung, up to a constant. None is negative. The first lines of ll are those rungs' points.
func calibrated(given []float64, total float64, ll *mat.Dense, target []float64, rungs []wvo.Rung) []float64 {
	// The ridge is a share of the equations' mean square, just enough to keep nearly equal ones apart. Each round
	// drops the rows whose weight has come out negative, and few are left after the third.
	const ridge, rounds = 1e-7, 4
	effects, gaps := equations(given, total, ll, target, rungs)
	kernel, factors := gram(effects), make([]float64, linalg.Pad(len(given)))
	for i, add := 0, ridge*kernel.Trace()/float64(len(gaps)); i < len(gaps); i++ {
		kernel.SetSym(i, i, kernel.At(i, i)+add)
	}
	var dropped []int
	for range rounds {
		var root mat.Cholesky
		var shares mat.VecDense
		if !root.Factorize(kernel) {
			break
		}
		_ = root.SolveVecTo(&shares, mat.NewVecDense(len(gaps), gaps)) // it only warns of a poor condition
		clear(factors)
		linalg.Combine(factors, shares.RawVector().Data, effects)
		negative := slicex.Filter(slicex.Indices(len(given)), func(i int) bool { return factors[i] < -1 })
		if len(negative) == 0 {
			break
		}
		lost := make([][]float64, len(effects))
		for e, line := range effects {
			lost[e] = make([]float64, linalg.Pad(len(negative)))
			for k, i := range negative {
				lost[e][k], gaps[e], line[i] = line[i], gaps[e]+line[i], 0
			}
		}
		floats.Sub(kernel.RawSymmetric().Data, gram(lost).RawSymmetric().Data)
		dropped = append(dropped, negative...)
	}
	weights := slices.Clone(given)
	for i := range weights {
		weights[i] *= 1 + factors[i]
	}
	for _, i := range dropped {
		weights[i] = 0
	}
	floats.Scale(total/floats.Sum(weights), weights)
	return weights
}

// equations returns, for the total and for each point, what it does to double each row's weight, and what is lacking.
// A rung's are divided by the square of its scale, as its log likelihood has grown.
func equations(weights []float64, total float64, ll *mat.Dense, target []float64, rungs []wvo.Rung) (effects [][]float64, gaps []float64) {
	add := func(line []float64, want, scale float64) {
		effect := make([]float64, linalg.Pad(len(weights)))
		floats.Scale(scale, floats.MulTo(effect[:len(weights)], line, weights))
		effects, gaps = append(effects, effect), append(gaps, scale*want-floats.Sum(effect))
	}
	add(slices.Repeat([]float64{1}, len(weights)), total, 1)
	first := 0
	for _, rung := range rungs {
		usable := slicex.Filter(slicex.Indices(first + rung.Points)[first:], func(s int) bool { return !NotFinite(target[s] + floats.Sum(ll.RawRowView(s))) })
		mean, level := make([]float64, len(weights)), stat.Mean(slicex.Pick(target, usable), nil)
		for _, s := range usable {
			floats.AddScaled(mean, 1/float64(len(usable)), ll.RawRowView(s))
		}
		for _, s := range usable {
			add(floats.SubTo(make([]float64, len(mean)), ll.RawRowView(s), mean), target[s]-level, 1/(rung.Scale*rung.Scale))
		}
		first += rung.Points
	}
	return effects, gaps
}

// gram returns the dot products of some lines, whose length is one that the package linalg takes.
func gram(lines [][]float64) *mat.SymDense {
	n := len(lines)
	products, dots := mat.NewSymDense(n, nil), make([][4]float64, n)
	for i := 0; i < n; i += 4 {
		four := lines[i:min(i+4, n)]
		linalg.Dots(dots, four, lines[i:])
		for k := range four {
			for j := i + k; j < n; j++ {
				products.SetSym(i+k, j, dots[j-i][k])
			}
		}
	}
	return products
}
