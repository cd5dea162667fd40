package draws

import (
	"errors"
	"math"
	"slices"
	"strings"
)

// ErrSideFile is wrapped by csvio's error for a diagnostic or profile file, which Stan writes
// beside its draws. Whoever reads a whole folder passes over such files.
var ErrSideFile = errors.New("it holds no draws")

// ConfigSuffix takes the place of ".csv" in the name of the JSON that has a chain's settings.
const ConfigSuffix = "_config.json"

// DescribesOneOf reports whether a file is the JSON that Stan writes beside one of some others, with
// its settings or its metric. A shell pattern for a whole folder gives both.
func DescribesOneOf(path string, others []string) bool {
	return slices.ContainsFunc([]string{ConfigSuffix, "_metric.json"}, func(suffix string) bool {
		stem, ok := strings.CutSuffix(path, suffix)
		return ok && slices.Contains(others, stem+".csv")
	})
}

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
