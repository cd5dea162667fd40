package series

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The rows at hand may switch a term off, as a column of zeros does in lift * stock .* deal. Its memory
// then does not show, and yet later rows will need it. So the memory is also measured on made-up rows, in
// which each column takes other values that it may have.

// mostLevels is the most values of an integer with two bounds that are all tried, as those of a category.
const mostLevels = 20

// reach is how far the made-up values of a column may go from those at hand.
type reach int

const (
	eitherWay reach = iota
	upward          // as they may where the program takes a logarithm
	within
)

// varied returns the run with half the cells of each column replaced. It reaches less far, or leaves a
// column alone, if the likelihood cannot be computed otherwise, as when successes exceed their trials.
func (r *rewrite) varied(ctx context.Context, all run, points *draws.Table, random *rand.Rand) (run, error) {
	limits, lastRow := r.thresholds(all.model.Base)
	all.offset, all.madeUp = max(all.offset, lastRow), true
	for c, v := range r.set.Data {
		for far := eitherWay; far <= within && r.Needed[v]; far++ {
			tried, changed := r.withOtherValues(all, c, limits[v], far, random)
			if !changed {
				break
			}
			ll, err := all.model.LogLik(ctx, []evidence.Row{tried.window(0, 0, len(tried.rows))}, points)
			if err != nil && !model.Rejected(err) {
				return all, err
			}
			if err == nil && !match.NotFinite(mat.Sum(ll.Dense)) {
				all = tried
				break
			}
		}
	}
	return all, nil
}

func (r *rewrite) withOtherValues(all run, column int, limits []float64, far reach, random *rand.Rand) (_ run, changed bool) {
	all.rows = slicex.Map(all.rows, func(row evidence.Row) evidence.Row { return evidence.Row{Vals: slices.Clone(row.Vals)} })
	start, end := r.text.Whole[0].Span(column, all.model.Base)
	for j := start; j < end; j++ {
		cells := slicex.Map(all.rows, func(row evidence.Row) float64 { return row.Vals[j] })
		values := r.otherValues(r.set.Data[column], cells, limits, far, all.model.Base)
		for _, row := range all.rows {
			if len(values) > 0 && random.IntN(2) == 0 {
				row.Vals[j], changed = values[random.IntN(len(values))], true
			}
		}
	}
	return all, changed
}

// otherValues returns what to put among some cells: their extremes, and values on either side of each
// limit, or of the only one they have. A clock is left alone, and so is an outcome that is always changing
// and has no limit.
func (r *rewrite) otherValues(v *flow.Var, cells, limits []float64, far reach, data standata.Data) []float64 {
	least, most, runs := slices.Min(cells), slices.Max(cells), len(slices.Compact(slices.Clone(cells)))
	if changing := 2*runs > len(cells); changing && (slices.IsSorted(cells) || limits == nil && slices.Contains(r.Observed(), v.Name)) {
		return nil
	}
	values := []float64{least, most}
	if least == most {
		values = append(values, most+1, most-1)
	}
	for _, limit := range limits {
		values = append(values, limit-1, limit, limit+1)
	}
	lower, upper := bound(v.Decl.Type.Lower, data, math.Inf(-1)), bound(v.Decl.Type.Upper, data, math.Inf(1))
	for level := lower; data[v.Name].Int && upper-lower < mostLevels && level <= upper; level++ {
		values = append(values, level)
	}
	values = slices.DeleteFunc(values, func(x float64) bool { return x < least && far != eitherWay || x > most && far == within })
	for i, x := range values {
		if data[v.Name].Int {
			x = math.Round(x)
		}
		values[i] = min(max(x, lower), upper)
	}
	return values
}

func bound(e syntax.Expr, data standata.Data, otherwise float64) float64 {
	if v, ok := standata.Eval(e, data); ok && len(v.Vals) == 1 {
		return v.Vals[0]
	}
	return otherwise
}

// thresholds returns the constants that each column is compared with, as 30 is in fmax(heat - 30, 0), and
// the greatest that the row number is. A comparison inside a function may be about any column.
func (o *order) thresholds(data standata.Data) (limits map[*flow.Var][]float64, lastRow int) {
	limits = map[*flow.Var][]float64{}
	for _, step := range o.Slice(o.set, o.set.Roots(), true).Steps {
		for _, n := range syntax.All[syntax.Expr](step.Stmt) {
			var constants []float64
			if call, ok := n.(*syntax.Call); ok {
				constants = slicex.FlatMap(o.Func(call.Func.Name), comparedIn)
			}
			if switches(n) {
				constants = constantsIn(n, data)
			}
			if len(constants) == 0 {
				continue
			}
			behind := o.Backward(o.Reads(n)...)
			for _, v := range slicex.Filter(o.set.Data, func(v *flow.Var) bool { return behind[v] }) {
				limits[v] = append(limits[v], constants...)
			}
			if slices.ContainsFunc(o.counting, func(e syntax.Expr) bool { return contains(n, e) }) {
				lastRow = max(lastRow, int(min(slices.Max(constants), math.MaxInt32/2)))
			}
		}
	}
	return limits, lastRow
}

// switches reports whether e can turn a term on or off.
func switches(e syntax.Expr) bool {
	call, ok := e.(*syntax.Call)
	return compared(e) != nil || ok && slices.Contains([]string{"fmax", "fmin", "fdim", "step", "int_step"}, call.Func.Name)
}

func comparedIn(def *syntax.FuncDef) []float64 {
	comparisons := slicex.Filter(syntax.All[syntax.Expr](def.Body), switches)
	return slicex.FlatMap(comparisons, func(e syntax.Expr) []float64 { return constantsIn(e, nil) })
}

// constantsIn returns the numbers in e, but for those in indices.
func constantsIn(e syntax.Expr, data standata.Data) []float64 {
	if _, indexed := e.(*syntax.Index); indexed {
		return nil
	}
	if x, ok := standata.EvalScalar(e, data); ok {
		return slices.DeleteFunc([]float64{x}, match.NotFinite)
	}
	return slicex.FlatMap(flow.Operands(e), func(x syntax.Expr) []float64 { return constantsIn(x, data) })
}
