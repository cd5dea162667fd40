package groups

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
)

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

// ErrTied says that the groups are not independent. It wraps check.ErrNotEquivalent.
var ErrTied = errors.Join(check.ErrNotEquivalent, errors.New("the groups are not independent"))

// Tied words that for the user.
func (h *Hierarchy) Tied() string {
	return "the groups of " + List(h.Own) + " are not independent given the other parameters, so they cannot be dropped"
}

// WithEffectsOf returns the points with the groups' parameters of the ith at all of them. Only the others
// vary then, and the Jacobian of the groups' bounds is a constant.
func (h *Hierarchy) WithEffectsOf(m *model.Model, points *draws.Table, i int) *draws.Table {
	return draws.Beside(m.LastingParameters(points), points.Slice(i, i+1).Select(flow.Names(h.Own)...))
}

// Hyperprior returns the log density of the weighted program with no data.
func Hyperprior(ctx context.Context, m *model.Model, points *draws.Table) ([]float64, error) {
	return m.Weighted.LogDensity(ctx, m.Data(nil, nil), m.Complete(points))
}

// Evaluate returns some outputs side by side at each point, with their switches set to on.
func Evaluate(ctx context.Context, m *model.Model, batch standata.Data, points *draws.Table, on int, seed uint32, outputs ...Switched) ([][]float64, error) {
	data := m.WorkingData(batch, nil)
	var keep []string
	for _, output := range outputs {
		data[output.Switch], keep = standata.Int(on), append(keep, output.Output)
	}
	out, err := m.Generate(ctx, data, points, seed, keep...)
	if err != nil {
		return nil, err
	}
	return out.Rows, nil
}

// Sum adds up, in order, what n groups or parts give at the points. It computes them side by side.
func Sum(ctx context.Context, n int, points *draws.Table, of func(ctx context.Context, k int) ([]float64, error)) ([]float64, error) {
	parts, total := make([][]float64, n), make([]float64, len(points.Rows))
	err := parallel.Each(ctx, n, func(ctx context.Context, k int) (err error) {
		parts[k], err = of(ctx, k)
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, part := range parts {
		floats.Add(total, part)
	}
	return total, nil
}
