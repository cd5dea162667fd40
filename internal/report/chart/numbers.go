package chart

import (
	"math"
	"strconv"
	"strings"
)

// Usable reports whether x is finite, and small enough for sums of its square to be finite too.
func Usable(x float64) bool { return math.Abs(x) < 1e150 }

// Thin returns at most n elements of xs, evenly spaced from the first to the last.
func Thin[T any](xs []T, n int) []T {
	if len(xs) <= n {
		return xs
	}
	kept := make([]T, n)
	for i := range kept {
		kept[i] = xs[i*(len(xs)-1)/(n-1)]
	}
	return kept
}

// FormatTo writes x down to the decimal place of the leading digit of unit, which is positive.
func FormatTo(x, unit float64) string {
	place := magnitude(unit)
	switch size := math.Abs(x); {
	case size < math.Pow10(place)/2:
		return "0"
	case size >= 1e7 && place > 2, size < 1e-3 && place < -5:
		return TidyExponent(strconv.FormatFloat(x, 'e', min(max(magnitude(size)-place, 0), 15), 64))
	}
	return strconv.FormatFloat(x, 'f', max(-place, 0), 64)
}

// magnitude returns the exponent of a positive x in scientific notation.
func magnitude(x float64) int { return int(math.Floor(math.Log10(x) + 1e-9)) }

// TidyExponent turns 1e+07 into 1e7 and 1e-05 into 1e-5.
func TidyExponent(s string) string { return exponents.Replace(s) }

var exponents = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-")

// MeanSD summarises the usable draws in one pass. Both results are NaN if there are none.
func MeanSD(draws []float64) (mean, sd float64) {
	var n, origin, sum, squares float64
	for _, x := range draws {
		if !Usable(x) {
			continue
		}
		if n == 0 {
			origin = x // measuring from a draw avoids cancellation
		}
		n++
		sum += x - origin
		squares += (x - origin) * (x - origin)
	}
	shift := sum / n
	return origin + shift, math.Sqrt(max(squares-shift*sum, 0) / max(n-1, 1))
}
