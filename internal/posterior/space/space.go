// Package space knows the constraints on a program's parameters well enough to move points about
// without breaking them. [New] describes some columns, and [Grow] gives points the sizes of new data.
package space

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Space is the parameters of a program, as the columns of a table of points.
type Space struct {
	pieces []piece
}

// piece is some columns that are constrained together: a scalar, a vector or a matrix.
type piece struct {
	base         string  // the declared type; "real" for any that leaves its elements apart
	columns      []int   // the first index runs fastest
	rows         int     // of a matrix
	lower, upper float64 // NaN where the data do not give them
	movable      bool
}

// ties gives, for each type that constrains its elements together, the axes that run within a
// piece, counted from the last.
var ties = map[string][]int{
	"simplex": {1}, "unit_vector": {1}, "ordered": {1}, "positive_ordered": {1}, "sum_to_zero_vector": {1},
	"row_stochastic_matrix": {1}, "column_stochastic_matrix": {2}, "sum_to_zero_matrix": {1, 2},
	"cholesky_factor_corr": {1, 2}, "cholesky_factor_cov": {1, 2}, "corr_matrix": {1, 2}, "cov_matrix": {1, 2},
}

// movable lists the types that have a transform here. Others, such as correlation matrices, stay
// as they were drawn.
var movable = []string{"real", "ordered", "positive_ordered", "simplex", "sum_to_zero_vector", "sum_to_zero_matrix"}

// New describes the named columns, which belong to the program's parameters and come in Stan's order.
func New(prog *flow.Program, data standata.Data, columns []string) *Space {
	data = withConstants(prog, data)
	bounding := flow.Vars{} // parameters that bound others
	for _, v := range prog.Globals(syntax.Parameters) {
		for _, bound := range bounds(v.Decl.Type) {
			maps.Copy(bounding, flow.NewSet(flow.Graph{Program: prog}.Reads(bound)...))
		}
	}
	s, at := &Space{}, map[string]int{}
	for j, column := range columns {
		v := prog.Global(draws.Variable(column))
		t := member(v.Decl.Type, column)
		pattern, index := split(column)
		first, axes := slices.Clone(index), ties[t.Base]
		for _, axis := range axes {
			first[len(first)-axis] = 1
		}
		key := join(pattern, first)
		if _, seen := at[key]; !seen {
			p := piece{base: pieceType(t.Base), lower: bound(t.Lower, math.Inf(-1), data, index), upper: bound(t.Upper, math.Inf(1), data, index)}
			p.movable = !math.IsNaN(p.lower) && !math.IsNaN(p.upper) && !bounding[v] && slices.Contains(movable, p.base)
			at[key], s.pieces = len(s.pieces), append(s.pieces, p)
		}
		p := &s.pieces[at[key]]
		p.columns = append(p.columns, j)
		if len(axes) == 2 {
			p.rows = max(p.rows, index[len(index)-2])
		}
	}
	return s
}

// pieceType returns the type of the pieces that make up a declared type.
func pieceType(base string) string {
	switch {
	case ties[base] == nil:
		return "real"
	case strings.HasSuffix(base, "_stochastic_matrix"):
		return "simplex"
	}
	return base
}

// withConstants adds to the data the scalars that the transformed data define by a formula.
func withConstants(prog *flow.Program, data standata.Data) standata.Data {
	all := standata.Data{}
	maps.Copy(all, data)
	for _, v := range prog.Globals(syntax.TransformedData) {
		if _, given := all[v.Name]; given || len(v.Dims()) > 0 || prog.Definition(v) == nil {
			continue
		}
		if value, ok := standata.Eval(prog.Definition(v), all); ok {
			value.Int = v.Decl.Type.Base == "int"
			all[v.Name] = value
		}
	}
	return all
}

// bounds returns the bounds of a type, and those of its members. One that is absent is nil.
func bounds(t *syntax.Type) []syntax.Expr {
	return append(slicex.FlatMap(t.Fields, bounds), t.Lower, t.Upper)
}

// bound evaluates the bound on the element with the given indices. It returns NaN if it cannot.
func bound(e syntax.Expr, absent float64, data standata.Data, index []int) float64 {
	if e == nil {
		return absent
	}
	value, ok := standata.Eval(e, data)
	if !ok || len(value.Dims) > len(index) {
		return math.NaN()
	}
	at := 0
	for axis, i := range index[len(index)-len(value.Dims):] {
		if i > value.Dims[axis] {
			return math.NaN()
		}
		at = at*value.Dims[axis] + i - 1
	}
	return value.Vals[at]
}

func (p piece) get(point []float64) []float64 { return slicex.Pick(point, p.columns) }

func (p piece) set(point, x []float64) {
	for k, j := range p.columns {
		point[j] = x[k]
	}
}

// Unconstrain returns the function that takes an element of a parameter off its bounds, which must be the
// same for all. A bound that the data do not give is ignored.
func Unconstrain(prog *flow.Program, data standata.Data, name string) func(float64) float64 {
	data, t := withConstants(prog, data), prog.Global(name).Decl.Type
	return piece{lower: bound(t.Lower, math.Inf(-1), data, nil), upper: bound(t.Upper, math.Inf(1), data, nil)}.unbound
}
