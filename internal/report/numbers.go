package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// undefined stands in for a number that is NaN or infinite.
const undefined = "–"

// usable reports whether x is finite, and small enough for sums of its square to be finite too.
func usable(x float64) bool { return math.Abs(x) < 1e150 }

// thin returns at most n elements of xs, evenly spaced from the first to the last.
func thin[T any](xs []T, n int) []T {
	if len(xs) <= n {
		return xs
	}
	kept := make([]T, n)
	for i := range kept {
		kept[i] = xs[i*(len(xs)-1)/(n-1)]
	}
	return kept
}

// formatCount writes a whole number with commas between thousands.
func formatCount(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// formatNumber writes three significant digits, or more to complete the whole part.
func formatNumber(x float64) string {
	switch size := math.Abs(x); {
	case !usable(x):
		return undefined
	case size >= 100 && size < 1e9:
		return formatCount(int(math.Round(x)))
	}
	return tidyExponent(strconv.FormatFloat(x, 'g', 3, 64))
}

// formatTo writes x down to the decimal place of the leading digit of unit, which is positive.
func formatTo(x, unit float64) string {
	place := magnitude(unit)
	switch size := math.Abs(x); {
	case size < math.Pow10(place)/2:
		return "0"
	case size >= 1e7 && place > 2, size < 1e-3 && place < -5:
		return tidyExponent(strconv.FormatFloat(x, 'e', min(max(magnitude(size)-place, 0), 15), 64))
	}
	return strconv.FormatFloat(x, 'f', max(-place, 0), 64)
}

// magnitude returns the exponent of a positive x in scientific notation.
func magnitude(x float64) int { return int(math.Floor(math.Log10(x) + 1e-9)) }

// tidyExponent turns 1e+07 into 1e7 and 1e-05 into 1e-5.
func tidyExponent(s string) string {
	digits, exponent, _ := strings.Cut(s, "e")
	n, err := strconv.Atoi(exponent)
	if err != nil {
		return s
	}
	return digits + "e" + strconv.Itoa(n)
}

func formatShift(x float64) string {
	switch {
	case math.Abs(x) < 0.005:
		return "0.00"
	case x > 0 && usable(x):
		return "+" + formatRatio(x)
	}
	return formatRatio(x)
}

func formatRatio(x float64) string {
	if math.Abs(x) < 100 {
		return fmt.Sprintf("%.2f", x)
	}
	return formatNumber(x)
}

// formatMeanSD summarises the usable draws as "mean ± sd", to three digits of the sd.
func formatMeanSD(draws []float64) string {
	mean, sd := meanSD(draws)
	if !(sd > 0) {
		return formatNumber(mean)
	}
	return formatTo(mean, sd/100) + " ± " + formatTo(sd, sd/100)
}

// meanSD summarises the usable draws in one pass. Both results are NaN if there are none.
func meanSD(draws []float64) (mean, sd float64) {
	var n, origin, sum, squares float64
	for _, x := range draws {
		if !usable(x) {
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
