package mcmc

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mathext"
)

// draw is a value and where it stood before sorting.
type draw struct {
	value float64
	index int
}

// sortDraws sorts x, which holds no NaN. Dealing the values into equal-width
// buckets first leaves little to compare, and makes it several times quicker.
func sortDraws(x []float64) []draw {
	lo, hi := slices.Min(x), slices.Max(x)
	scale := float64(len(x)-1) / (hi - lo)
	bucket := func(v float64) int {
		if b := (v - lo) * scale; b > 0 {
			return int(min(b, float64(len(x)-1)))
		}
		return 0
	}
	next := make([]int, len(x)+1)
	for _, v := range x {
		next[bucket(v)+1]++
	}
	for b := range x {
		next[b+1] += next[b]
	}
	out := make([]draw, len(x))
	for i, v := range x {
		b := bucket(v)
		out[next[b]] = draw{v, i}
		next[b]++
	}
	start := 0
	for _, end := range next[:len(x)] {
		if end-start > 1 {
			slices.SortFunc(out[start:end], func(a, b draw) int { return cmp.Compare(a.value, b.value) })
		}
		start = end
	}
	return out
}

// quantile interpolates between order statistics, as R does by default.
func quantile(sorted []draw, p float64) float64 {
	whole, part := math.Modf(p * float64(len(sorted)-1))
	lo := sorted[int(whole)].value
	if part == 0 || sorted[int(whole)+1].value == lo {
		return lo
	}
	return (1-part)*lo + part*sorted[int(whole)+1].value
}

// fold returns the distances of sorted draws from centre, sorted.
func fold(sorted []draw, centre float64) []draw {
	above, _ := slices.BinarySearchFunc(sorted, centre, func(d draw, v float64) int { return cmp.Compare(d.value, v) })
	below := above - 1
	out := make([]draw, len(sorted))
	for i := range out {
		if below < 0 || above < len(sorted) && sorted[above].value-centre < centre-sorted[below].value {
			out[i] = draw{sorted[above].value - centre, sorted[above].index}
			above++
		} else {
			out[i] = draw{centre - sorted[below].value, sorted[below].index}
			below--
		}
	}
	return out
}

// normalScore returns Blom's score for a rank, counted from 0, among n.
func normalScore(rank float64, n int) float64 {
	return mathext.NormalQuantile((rank + 0.625) / (float64(n) + 0.25))
}

// lastScores serves every column of a fit.
var lastScores atomic.Pointer[[]float64]

// normalScores returns the scores of all n ranks, which must not be changed.
func normalScores(n int) []float64 {
	if last := lastScores.Load(); last != nil && len(*last) == n {
		return *last
	}
	z := make([]float64, n)
	defer lastScores.Store(&z)
	for i := range n / 2 {
		z[i] = normalScore(float64(i), n)
		z[n-1-i] = -z[i]
	}
	return z
}

// rankNormal returns each draw's normal score, in the order before sorting.
// Ties share their mean rank.
func rankNormal(sorted []draw, scores []float64) []float64 {
	z := make([]float64, len(sorted))
	for lo := 0; lo < len(sorted); {
		hi := lo + 1
		for hi < len(sorted) && sorted[hi].value == sorted[lo].value {
			hi++
		}
		score := scores[lo]
		if hi-lo > 1 {
			score = normalScore(float64(lo+hi-1)/2, len(sorted))
		}
		for _, d := range sorted[lo:hi] {
			z[d.index] = score
		}
		lo = hi
	}
	return z
}
