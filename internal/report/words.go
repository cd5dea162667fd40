package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/report/chart"
)

// ownWords are those with which our messages begin. Any other first word may be the user's name for
// something, in which case matters.
var ownWords = []string{"each", "in", "real", "the", "there", "this", "two", "chains"}

// sentences turns messages for a terminal into sentences for a page.
func sentences(messages []string) (out []string) {
	for _, text := range messages {
		if slices.ContainsFunc(ownWords, func(word string) bool { return strings.HasPrefix(text, word+" ") }) {
			text = capitalised(text)
		}
		out = append(out, usertext.Printable(strings.TrimSuffix(strings.ReplaceAll(text, "\n", " "), "."))+".")
	}
	return out
}

func capitalised(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

// enumerate joins items as a sentence does: "a, b and c".
func enumerate(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

// undefined stands in for a number that is NaN or infinite.
const undefined = "–"

// formatCount writes a whole number with commas between thousands.
func formatCount(n int) string { return message.NewPrinter(language.English).Sprintf("%d", n) }

// formatNumber writes three significant digits, or more to complete the whole part.
func formatNumber(x float64) string {
	switch size := math.Abs(x); {
	case !chart.Usable(x):
		return undefined
	case size >= 100 && size < 1e9:
		return formatCount(int(math.Round(x)))
	}
	return chart.TidyExponent(strconv.FormatFloat(x, 'g', 3, 64))
}

func formatShift(x float64) string {
	switch {
	case math.Abs(x) < 0.005:
		return "0.00"
	case x > 0 && chart.Usable(x):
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

// formatBySD writes x down to the second digit of its sd, beyond which there is only Monte Carlo error.
func formatBySD(value, spread belief.Number) string {
	x, sd := float64(value), float64(spread)
	if !(sd > 0 && chart.Usable(sd) && chart.Usable(x)) {
		return formatNumber(x)
	}
	return chart.FormatTo(x, sd/10)
}

// formatMeanSD summarises the usable draws as "mean ± sd", to three digits of the sd.
func formatMeanSD(draws []float64) string {
	mean, sd := chart.MeanSD(draws)
	if !(sd > 0) {
		return formatNumber(mean)
	}
	return chart.FormatTo(mean, sd/100) + " ± " + chart.FormatTo(sd, sd/100)
}

// median is NaN if there are no values.
func median(xs []float64) float64 {
	if len(xs) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(xs))[len(xs)/2]
}
