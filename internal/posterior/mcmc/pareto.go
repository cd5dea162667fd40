package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// These are the values of Pareto-smoothed importance sampling as loo has it, so that k-hat is the same.
const (
	// The tail is one draw in tailShare, or tailRoots times the root of their number if that is less.
	tailShare, tailRoots, shortestTail = 5, 3, 5
	// A weak prior, worth priorDraws draws, pulls the shape towards priorShape.
	priorDraws, priorShape = 10, 0.5
	// Above maxK, no practical number of draws suffices.
	maxK = 0.7
	// The grid of paretoShape has leastGrid points and more, spread by a prior whose scale is
	// gridPrior times the first quartile.
	leastGrid, gridPrior = 30, 3
)

// ParetoK returns the k-hat of Pareto-smoothed importance sampling: the shape
// of a generalised Pareto distribution fitted to the largest ratios. Above
// ParetoLimit, averages weighted by the ratios cannot be trusted.
//
// It is +Inf if a log ratio is NaN or +Inf, or if there are too few (under 21)
// to fit a tail, and −Inf if the largest ratios are all equal: there is no tail.
func ParetoK(logRatios []float64) float64 {
	s := float64(len(logRatios))
	n := int(math.Ceil(min(s/tailShare, tailRoots*math.Sqrt(s))))
	if n < shortestTail {
		return math.Inf(1)
	}
	sorted := slices.Sorted(slices.Values(logRatios))
	largest, cutoff := sorted[len(sorted)-1], sorted[len(sorted)-n-1]
	if math.IsNaN(sorted[0]) || math.IsInf(largest, 0) {
		return math.Inf(1)
	}
	tail := sorted[len(sorted)-n:]
	if tail[0] == largest {
		return math.Inf(-1)
	}
	for i, v := range tail {
		tail[i] = math.Expm1(v-largest) - math.Expm1(cutoff-largest)
		if cutoff-largest < -1 {
			tail[i] = math.Exp(v-largest) - math.Exp(cutoff-largest)
		}
	}
	k := (float64(n)*paretoShape(tail) + priorDraws*priorShape) / float64(n+priorDraws)
	if math.IsNaN(k) {
		return math.Inf(1)
	}
	return k
}

// ParetoLimit returns the largest k-hat at which that many draws suffice.
func ParetoLimit(draws int) float64 {
	return min(1-1/math.Log10(float64(max(draws, 1))), maxK)
}

// paretoShape fits sorted exceedances by the method of Zhang and Stephens
// (2009): a posterior mean, on a grid, of θ = −shape/scale.
func paretoShape(x []float64) float64 {
	n := float64(len(x))
	shape := func(theta float64) (k float64) {
		for _, v := range x {
			k += math.Log1p(-theta * v)
		}
		return k / n
	}
	grid := make([]float64, leastGrid+int(math.Sqrt(n)))
	logLik := make([]float64, len(grid))
	quartile := x[int(n/4+0.5)-1]
	for j := range grid {
		grid[j] = 1/x[len(x)-1] + (1-math.Sqrt(float64(len(grid))/(float64(j)+0.5)))/(gridPrior*quartile)
		k := shape(grid[j])
		logLik[j] = n * (math.Log(-grid[j]/k) - k - 1)
	}
	best := slices.Max(logLik)
	return shape(stat.Mean(grid, slicex.Map(logLik, func(l float64) float64 { return math.Exp(l - best) })))
}
