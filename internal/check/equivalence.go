package check

import (
	"context"
	"errors"
	"math"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// ErrNotEquivalent means that a rewritten program does not have the user's log density.
var ErrNotEquivalent = errors.New("the rewritten program does not have the original's log density")

// Agree returns ErrNotEquivalent unless, at the points, the program's log density on each of the
// data sets differs from want by one constant.
func Agree(ctx context.Context, want []float64, points *draws.Table, program *model.Runner, data ...standata.Data) error {
	for _, d := range data {
		got, err := program.LogDensity(ctx, d, points)
		if err != nil {
			return err
		}
		if !SameUpToConstant(want, got, 0) {
			return ErrNotEquivalent
		}
	}
	return nil
}

// SameUpToConstant reports whether two log densities differ by one constant, to within rounding
// and the given allowance. They must be NaN at the same points, and finite at two or more.
func SameUpToConstant(a, b []float64, allowance float64) bool {
	// Two programs add their terms in different orders, so rounding grows with the log density. These
	// are far above that, and far below what could move a posterior.
	const absolute, relative = 1e-6, 1e-9
	// Each point confines the constant to a range, and it must lie in all of them.
	atLeast, atMost, finite := math.Inf(-1), math.Inf(1), 0
	for i := range a {
		if math.IsNaN(a[i]) != math.IsNaN(b[i]) {
			return false
		}
		if !math.IsNaN(a[i]) {
			margin := allowance + absolute + relative*(math.Abs(a[i])+math.Abs(b[i]))
			atLeast, atMost, finite = max(atLeast, a[i]-b[i]-margin), min(atMost, a[i]-b[i]+margin), finite+1
		}
	}
	return finite >= 2 && atLeast <= atMost
}

// BlameRewrite marks Stan's rejection of a rewritten program as a failed proof, and passes on any
// other error.
func BlameRewrite(err error) error {
	if model.Rejected(err) {
		return errors.Join(ErrNotEquivalent, err)
	}
	return err
}
