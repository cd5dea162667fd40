package predict

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// quantities returns the generated quantities that are about the rows at hand: those with an element
// for each, or, where the data are all one row, those that depend on it.
func quantities(r *recipe.Recipe) []*flow.Var {
	return slicex.Filter(r.Globals(syntax.GeneratedQuantities), func(v *flow.Var) bool {
		set := r.SetDependedOn(v)
		numbers := slices.Contains([]string{"int", "real", "vector", "row_vector", "matrix"}, v.Type().Base)
		return numbers && (r.SetSizing(v) != nil || set != nil && len(set.Axis) == 0)
	})
}

// generate runs the user's own generated quantities, in the belief's program. It leaves out the values
// that rest on an unknown outcome, since that has only a placeholder there.
func (r *run) generate(ctx context.Context) error {
	wanted := slicex.Filter(quantities(r.Recipe), func(v *flow.Var) bool { return r.wanted(v) && r.undrawn[v] == nil && r.computable(v) })
	if len(wanted) == 0 {
		return nil
	}
	if r.piece.rows != nil && (r.reach() > 0 || slices.ContainsFunc(wanted, func(v *flow.Var) bool { return !r.Recipe.Apart(v) })) {
		return errTied
	}
	defer progress.Begin(ctx, "running the generated quantities").Finish()
	out, err := r.Model.Weighted.Generate(ctx, r.Model.Data(r.Batch.Data, nil), r.Model.Parameters(r.points),
		engine.GenerateOptions{Seed: r.random.Uint32N(math.MaxInt32), Keep: flow.Names(wanted)})
	if err == nil && len(out.Names) > 0 && !slices.ContainsFunc(out.Rows, func(row []float64) bool { return slices.ContainsFunc(row, isFinite) }) {
		err = fmt.Errorf("Stan rejects %s for these rows", usertext.List(flow.Names(wanted))) //nolint:staticcheck // Stan is a name
	}
	if err != nil {
		r.warn("the generated quantities are left out: %v", err)
		for _, v := range wanted {
			r.undrawn[v] = err
		}
		return ctx.Err()
	}
	for c, values := range r.byColumn(out.Rows) {
		e := r.elementNamed(out.Names[c])
		if !slices.Contains(wanted, e.of) {
			continue
		}
		if r.spoilt[e.of](r.rowOf(r.whole.fromPiece(r.piece, e))) {
			values = slices.Repeat([]float64{math.NaN()}, len(values))
		}
		if _, ok := r.inBatch(e); ok {
			r.result.Quantities = append(r.result.Quantities, r.column(e, values))
		}
	}
	return nil
}

// computable reports whether the file has the outcomes that a generated quantity needs for any of its rows.
func (f *findings) computable(v *flow.Var) bool {
	if _, known := f.spoilt[v]; !known {
		f.spoilt[v] = f.whole.spoiltRows(v)
	}
	if f.spoilt[v] == nil {
		f.skipped = slicex.Distinct(append(f.skipped, v.Name))
	}
	return f.spoilt[v] != nil
}

// spoiltRows returns the test for the rows in which a generated quantity rests on an unknown outcome,
// or nil if those are all. Only its own row counts, or in a series also the earlier ones.
func (j Task) spoiltRows(v *flow.Var) func(row int) bool {
	behind, unknown, first := j.Recipe.Backward(v), map[int]bool{}, math.MaxInt
	for _, o := range j.Recipe.Observed {
		rows := j.unknownRows(slicex.Filter(recipe.Vars(o.Outcomes), func(outcome *flow.Var) bool { return behind[outcome] }))
		if _, own := o.Axis[v]; len(rows) > 0 && (!own || len(rows) == j.rows(o.RowSet)-j.Before) {
			return nil
		}
		for row := range rows {
			unknown[row], first = true, min(first, row)
		}
	}
	return func(row int) bool { return unknown[row] || j.reach() > 0 && row > first }
}
