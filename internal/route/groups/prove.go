package groups

import (
	"errors"
	"math"

	"github.com/stanwvo/stanwvo/internal/check"
)

// ErrTied says that the groups are not independent. It wraps check.ErrNotEquivalent.
var ErrTied = errors.Join(check.ErrNotEquivalent, errors.New("the groups are not independent"))

// An approximate marginal likelihood is judged on JudgedGroups groups, at JudgedPoints points of each
// scale. It holds at a scale if it loses a KL of less than HoldsKL there.
const JudgedGroups, JudgedPoints, HoldsKL = 24, 12, 0.05

// rounding allows for a sum over groups, and for derivatives by finite differences.
const rounding = 1e-4

// Agree is check.SameUpToConstant, with an infinity counted as no value.
func Agree(a, b []float64) bool {
	for _, xs := range [][]float64{a, b} {
		for i, x := range xs {
			if math.IsInf(x, 0) {
				xs[i] = math.NaN()
			}
		}
	}
	return check.SameUpToConstant(a, b, rounding)
}
