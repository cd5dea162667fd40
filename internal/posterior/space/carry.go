package space

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Carry returns points of one program, and the diagonal metric for them, under the names and in the order of
// another's parameters. A parameter is carried over if the other has one of the same name and kind. One that is
// left is taken to have been renamed to the first of its kind that is left there. The rest are dropped. Sizes stay
// as they were, for Grow and GrowMetric to adapt. The metric is nil if it does not fit the points.
func Carry(from, to *flow.Program, data standata.Data, points *draws.Table, metric []float64) (_ *draws.Table, carried []float64) {
	var left []*flow.Var
	entries, fits := map[*flow.Var][]float64{}, metric != nil
	for _, name := range slicex.Distinct(slicex.Map(points.Names, draws.Variable)) {
		v := from.Global(name)
		left = append(left, v)
		n := New(from, data, points.Select(name).Names).freedom()
		fits = fits && n <= len(metric)
		if fits {
			entries[v], metric = metric[:n], metric[n:]
		}
	}
	parameters, earlier := to.Globals(syntax.Parameters), map[*flow.Var]*flow.Var{}
	for _, renamed := range []bool{false, true} {
		for _, v := range parameters {
			i := slices.IndexFunc(left, func(old *flow.Var) bool {
				return (renamed || old.Name == v.Name) && sameKind(old.Decl.Type, v.Decl.Type)
			})
			if i >= 0 && earlier[v] == nil {
				earlier[v] = left[i]
				left = slices.Delete(left, i, i+1)
			}
		}
	}
	out := &draws.Table{Rows: make([][]float64, len(points.Rows))}
	for _, v := range slicex.Filter(parameters, func(v *flow.Var) bool { return earlier[v] != nil }) {
		part := points.Select(earlier[v].Name)
		names := slicex.Map(part.Names, func(column string) string { return v.Name + strings.TrimPrefix(column, earlier[v].Name) })
		out, carried = draws.Beside(out, &draws.Table{Names: names, Rows: part.Rows}), append(carried, entries[earlier[v]]...)
	}
	if !fits {
		return out, nil
	}
	return out, carried
}

// sameKind reports whether values of one type are likely to suit another, at some size. A vector is like an array of reals.
func sameKind(a, b *syntax.Type) bool {
	return pieceType(a.Base) == pieceType(b.Base) && stanlib.IsComplex(a.Base) == stanlib.IsComplex(b.Base) && len(a.Dims()) == len(b.Dims()) &&
		(a.Lower == nil) == (b.Lower == nil) && (a.Upper == nil) == (b.Upper == nil) && slices.EqualFunc(a.Fields, b.Fields, sameKind)
}
