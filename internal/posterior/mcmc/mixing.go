package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// variances returns the mean variance within chains of length n, laid end to
// end in x, and the estimate of the posterior variance that adds the variance
// between them.
func variances(x []float64, n int) (within, total float64, means []float64) {
	for c := range slices.Chunk(x, n) {
		mean, variance := moments(c)
		means = append(means, mean)
		within += variance
	}
	within /= float64(len(means))
	_, between := moments(means)
	return within, within*float64(n-1)/float64(n) + between, means
}

// rhat returns the potential scale reduction of chains of length n.
func rhat(x []float64, n int) float64 {
	within, total, _ := variances(x, n)
	return math.Sqrt(total / within)
}

// ess returns the effective size of chains of length n, by Geyer's initial
// monotone sequence. That usually ends within a few lags, so they are computed
// one by one and not by FFT.
func ess(x []float64, n int) float64 {
	// As in Stan, a chain needs shortest draws for an ESS, and correlated ones to go beyond the first lag.
	const shortest, correlated = 3, 6
	if n < shortest {
		return math.NaN()
	}
	within, total, means := variances(x, n)
	if !(total > 0) {
		return math.NaN()
	}
	centred := slices.Clone(x)
	for i, mean := range means {
		floats.AddConst(-mean, centred[i*n:(i+1)*n])
	}
	size := float64(len(x))
	correlation := func(lag int) float64 {
		sum := 0.0
		for c := range slices.Chunk(centred, n) {
			sum += floats.Dot(c[lag:], c[:n-lag])
		}
		return 1 - (within-sum/size)/total
	}
	tau, ceiling := -1.0, math.Inf(1)
	even, odd := 1.0, correlation(1)
	for lag := 2; lag < n-3 && even+odd > 0; lag += 2 {
		ceiling = min(ceiling, even+odd)
		tau += 2 * ceiling
		even, odd = correlation(lag), correlation(lag+1)
	}
	if even > 0 || even+odd >= 0 {
		tau += even
	}
	if n < correlated { // too short to estimate any correlation: count each draw as half
		tau = 2
	}
	return size / max(tau, 1/math.Log10(size))
}
