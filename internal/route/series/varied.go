package series

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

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
	for c, column := range r.text.Whole[0].Columns {
		for _, far := range []reach{eitherWay, upward, within} {
			tried, changed := r.withOtherValues(all, c, limits[r.Global(column.Name)], far, random)
			if !changed {
				break
			}
			ok, err := tried.computes(ctx, points)
			if err != nil {
				return all, err
			}
			if ok {
				all = tried
				break
			}
		}
	}
	return all, nil
}

func (r *rewrite) withOtherValues(all run, column int, limits []float64, far reach, random *rand.Rand) (_ run, changed bool) {
	layout, data := r.text.Whole[0], all.model.Base
	v := r.Global(layout.Columns[column].Name)
	if !r.Needed[v] {
		return all, false
	}
	all.rows = slices.Clone(all.rows)
	for i := range all.rows {
		all.rows[i].Vals = slices.Clone(all.rows[i].Vals)
	}
	start, end := layout.Span(column, data)
	for j := start; j < end; j++ {
		cells := slicex.Map(all.rows, func(row evidence.Row) float64 { return row.Vals[j] })
		values := r.otherValues(v, cells, limits, far, data)
		for _, row := range all.rows {
			if len(values) > 0 && random.IntN(2) == 0 {
				row.Vals[j], changed = values[random.IntN(len(values))], true
			}
		}
	}
	return all, changed
}

func (r run) computes(ctx context.Context, points *draws.Table) (bool, error) {
	ll, err := r.model.LogLik(ctx, []evidence.Row{r.window(0, 0, len(r.rows))}, points)
	if model.Rejected(err) {
		return false, nil
	}
	return err == nil && !match.NotFinite(mat.Sum(ll.Dense)), err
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

// switches reports whether a node can turn a term on or off.
func switches(n syntax.Node) bool {
	switch n := n.(type) {
	case *syntax.Binary:
		return strings.ContainsAny(n.Op, "<>=")
	case *syntax.Call:
		return slices.Contains([]string{"fmax", "fmin", "fdim", "max", "min", "step", "int_step"}, n.Func.Name)
	}
	return false
}

func comparedIn(def *syntax.FuncDef) []float64 {
	comparisons := slicex.Filter(syntax.All[syntax.Node](def.Body), switches)
	return slicex.FlatMap(comparisons, func(n syntax.Node) []float64 { return constantsIn(n, nil) })
}

// constantsIn returns the numbers in a node, but for those in indices.
func constantsIn(node syntax.Node, data standata.Data) (constants []float64) {
	syntax.Inspect(node, func(n syntax.Node) bool {
		e, ok := n.(syntax.Expr)
		if _, indexed := n.(*syntax.Index); !ok || indexed {
			return !indexed
		}
		x, ok := standata.EvalScalar(e, data)
		if ok && !match.NotFinite(x) {
			constants = append(constants, x)
		}
		return !ok
	})
	return constants
}
