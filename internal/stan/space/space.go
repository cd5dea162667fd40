// Package space knows the constraints on a program's parameters well enough to move points about
// without breaking them.
package space

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// Space is the parameters of a program, as the columns of a table of points.
type Space struct {
	pieces []piece
}

// piece is some columns that are constrained together: a scalar, a vector or a row of a matrix.
type piece struct {
	base         string // the declared type
	columns      []int
	lower, upper float64
	movable      bool
}

// New describes the named columns, which belong to the program's parameters.
func New(prog *flow.Program, data standata.Data, columns []string) *Space {
	bounding := flow.Set{} // parameters that bound others
	for _, v := range prog.Globals(syntax.Parameters) {
		for _, bound := range []syntax.Expr{v.Decl.Type.Lower, v.Decl.Type.Upper} {
			if bound != nil {
				for _, read := range (flow.Graph{Program: prog}).Reads(bound) {
					bounding[read] = true
				}
			}
		}
	}
	s, at := &Space{}, map[string]int{}
	for j, column := range columns {
		v := prog.Global(draws.Variable(column))
		t, key := v.Decl.Type, column
		if v.Type().Base != t.Base { // its last index runs within a piece
			key = column[:strings.LastIndexByte(column, '.')]
		}
		if _, seen := at[key]; !seen {
			lower, okLower := bound(t.Lower, math.Inf(-1), data, column)
			upper, okUpper := bound(t.Upper, math.Inf(1), data, column)
			at[key] = len(s.pieces)
			s.pieces = append(s.pieces, piece{base: t.Base, lower: lower, upper: upper,
				movable: okLower && okUpper && !bounding[v] && slices.Contains(movable, t.Base)})
		}
		s.pieces[at[key]].columns = append(s.pieces[at[key]].columns, j)
	}
	return s
}

// movable lists the types that have a transform here. Others, such as correlation matrices, stay
// as they were drawn.
var movable = []string{"real", "vector", "row_vector", "matrix", "ordered", "positive_ordered", "simplex", "sum_to_zero_vector"}

// bound evaluates the bound on one column, and reports whether it could.
func bound(e syntax.Expr, absent float64, data standata.Data, column string) (float64, bool) {
	if e == nil {
		return absent, true
	}
	value, ok := standata.Eval(e, data)
	indices := strings.Split(column, ".")[1:]
	if !ok || len(value.Dims) > len(indices) {
		return absent, false
	}
	at := 0
	for axis, index := range indices[len(indices)-len(value.Dims):] {
		i, err := strconv.Atoi(index)
		if err != nil || i > value.Dims[axis] {
			return absent, false
		}
		at = at*value.Dims[axis] + i - 1
	}
	return value.Vals[at], true
}

func (p piece) get(point []float64) []float64 {
	x := make([]float64, len(p.columns))
	for k, j := range p.columns {
		x[k] = point[j]
	}
	return x
}

func (p piece) set(point, x []float64) {
	for k, j := range p.columns {
		point[j] = x[k]
	}
}
