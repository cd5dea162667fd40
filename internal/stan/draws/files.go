package draws

import (
	"errors"
	"math"
	"slices"
)

// ErrSideFile is wrapped by csvio's error for a diagnostic or profile file, which Stan writes
// beside its draws. Whoever reads a whole folder passes over such files.
var ErrSideFile = errors.New("it holds no draws")

// RecordedDensity returns the log density that Stan wrote beside each draw, or nil if there is
// none to rely on. Pathfinder and Laplace with calculate_lp=false write NaN in its place, at some
// draws or all, and other writers fill the column with zeros.
func (t *Table) RecordedDensity() []float64 {
	for _, name := range []string{"lp__", "log_p__"} {
		if lp := t.Column(name); slices.ContainsFunc(lp, func(x float64) bool { return x != 0 }) && !slices.ContainsFunc(lp, math.IsNaN) {
			return lp
		}
	}
	return nil
}
