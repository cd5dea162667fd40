package mcmc

import (
	"math"
	"slices"
)

// Difference says how a second set of chains differs from a first, with Monte
// Carlo standard errors. It is measured on the normal scores of the pooled
// ranks, so heavy tails do no harm; the price is that Shift cannot exceed about
// 2.65, its value for equal samples that do not overlap.
type Difference struct {
	Shift, ShiftSE       float64 // difference of the means, in within-sample sds
	LogScale, LogScaleSE float64 // log ratio of the sds
}

// Compare returns how b differs from a: Shift is positive if b lies higher,
// and LogScale if it is wider. The standard errors allow for autocorrelation
// and for chains that disagree, and are never zero, so that a difference can
// always be divided by its error.
//
// Two constants differ by zero if equal and by an infinite Shift if not; a
// constant differs from anything else by an infinite LogScale. Everything is
// NaN if either set is empty or holds a NaN.
func Compare(a, b [][]float64) Difference {
	first := slices.Concat(a...)
	all := slices.Concat(first, slices.Concat(b...))
	na := len(first)
	if na == 0 || na == len(all) || slices.ContainsFunc(all, math.IsNaN) {
		nan := math.NaN()
		return Difference{nan, nan, nan, nan}
	}
	z := rankNormal(sortDraws(all), normalScores(len(all)))
	x, y := describe(z[:na], a), describe(z[na:], b)
	within := (x.variance + y.variance) / 2
	if within == 0 {
		d := Difference{ShiftSE: math.Sqrt(1/float64(na) + 1/float64(len(all)-na))}
		d.LogScaleSE = d.ShiftSE
		if x.mean != y.mean {
			d.Shift = math.Copysign(math.Inf(1), y.mean-x.mean)
		}
		return d
	}
	return Difference{
		Shift:      (y.mean - x.mean) / math.Sqrt(within),
		ShiftSE:    math.Sqrt((x.meanError + y.meanError) / within),
		LogScale:   math.Log(y.variance/x.variance) / 2,
		LogScaleSE: max(math.Sqrt(x.logSDError+y.logSDError), 1/float64(len(all))),
	}
}

// sample holds the moments of one set of chains and the squared standard
// errors of its mean and log sd.
type sample struct {
	mean, variance        float64
	meanError, logSDError float64
}

// describe summarises z, which holds chains of the same lengths as like.
func describe(z []float64, like [][]float64) sample {
	mean, variance := moments(z)
	if !(variance > 0) {
		return sample{mean: mean}
	}
	squares := make([]float64, len(z))
	for i, v := range z {
		squares[i] = (v - mean) * (v - mean) / variance
	}
	return sample{mean, variance, squaredError(z, like), squaredError(squares, like) / 4}
}

// squaredError returns the Monte Carlo variance of the mean of x. Split ESS
// falls to about the number of chains when they disagree.
func squaredError(x []float64, like [][]float64) float64 {
	_, variance := moments(x)
	var chains [][]float64
	for _, c := range like {
		if len(c) > 0 {
			chains, x = append(chains, x[:len(c)]), x[len(c):]
		}
	}
	size := ess(split(chains))
	if math.IsNaN(size) { // too short to tell: trust one draw a chain
		size = float64(len(chains))
	}
	return variance / size
}
