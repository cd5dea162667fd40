// Package mcmc diagnoses and compares Markov chains.
//
// The draws of one scalar are given as one slice per chain. Chains may differ
// in length; R-hat and ESS then use the start and the end of each, as much as
// the shortest has. A figure that the draws cannot give is NaN.
//
// R-hat and ESS are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner
// (2021), as in Stan and the R package posterior.
package mcmc

import (
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Estimate describes the draws of one scalar.
type Estimate struct {
	Mean, SD         float64
	Q5, Q50, Q95     float64
	Rhat             float64 // the larger of the bulk and the folded split R-hat; NaN for a constant
	ESSBulk, ESSTail float64
}

// Describe returns the moments and the quantiles of some draws, and NaN for the rest.
func Describe(draws []float64) Estimate {
	s, _ := sortAndDescribe(draws)
	return s
}

// sortAndDescribe also returns the draws in order, or nil if there are none or one is NaN.
func sortAndDescribe(all []float64) (Estimate, []draw) {
	nan := math.NaN()
	s := Estimate{nan, nan, nan, nan, nan, nan, nan, nan}
	if len(all) == 0 || slices.ContainsFunc(all, math.IsNaN) {
		return s, nil
	}
	mean, variance := moments(all)
	s.Mean, s.SD = mean, math.Sqrt(variance)
	sorted := sortDraws(all)
	s.Q5, s.Q50, s.Q95 = quantile(sorted, 0.05), quantile(sorted, 0.5), quantile(sorted, 0.95)
	return s, sorted
}

// Summarize returns the whole summary for about the price of one sort.
func Summarize(chains [][]float64) Estimate {
	all := slices.Concat(chains...)
	s, sorted := sortAndDescribe(all)
	if sorted == nil {
		return s
	}
	x, n := split(chains)
	if n < 2 || math.IsInf(sorted[0].value, 0) || math.IsInf(sorted[len(all)-1].value, 0) {
		return s
	}
	if len(x) != len(all) {
		sorted = sortDraws(x)
	}
	table := normalScores(len(x))
	z := rankNormal(sorted, table)
	s.Rhat = rhat(z, n)
	// Two values taken equally often fold to a constant, whose R-hat is NaN.
	if folded := rhat(rankNormal(fold(sorted, s.Q50), table), n); folded > s.Rhat {
		s.Rhat = folded
	}
	s.ESSBulk = ess(z, n)
	s.ESSTail = min(ess(atMost(x, s.Q5), n), ess(atMost(x, s.Q95), n))
	return s
}

// split returns the first and last n draws of every chain that has any, end to
// end, where n is half the length of the shortest. One must have draws.
func split(chains [][]float64) (x []float64, n int) {
	chains = slicex.Filter(chains, func(c []float64) bool { return len(c) > 0 })
	n = slices.Min(slicex.Map(chains, func(c []float64) int { return len(c) })) / 2
	x = make([]float64, 0, 2*n*len(chains))
	for _, c := range chains {
		x = append(append(x, c[:n]...), c[len(c)-n:]...)
	}
	return x, n
}

// atMost returns 1 where x ≤ limit and 0 elsewhere.
func atMost(x []float64, limit float64) []float64 {
	out := make([]float64, len(x))
	for i, v := range x {
		if v <= limit {
			out[i] = 1
		}
	}
	return out
}

// moments returns the mean and the unbiased variance. For a constant they are
// exact.
func moments(x []float64) (mean, variance float64) {
	origin := x[0]
	if math.IsInf(origin, 0) {
		origin = 0
	}
	for _, v := range x {
		mean += v - origin
	}
	mean = origin + mean/float64(len(x))
	for _, v := range x {
		variance += (v - mean) * (v - mean)
	}
	return mean, variance / float64(len(x)-1)
}
