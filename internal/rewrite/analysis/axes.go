package analysis

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// The results of inspector.axis that are not axes.
const (
	none    = -1 // the same for all rows, or the value of the current row of a loop
	unknown = -2 // a dependence has been recorded
)

// axis returns the axis of e that runs over the rows. Quantity is false where the number of rows
// or of the current row may rightly appear.
func (in *inspector) axis(e syntax.Expr, quantity bool) int {
	if in.Constant[e] {
		return none
	}
	if in.set.counts(in.SizeOf(e)) {
		if quantity && !in.definesSize(e) {
			in.needsRowByRow(e, hintSummary, "the likelihood depends on the number of rows, %s", in.Brief(e))
		}
		return none
	}
	switch e := e.(type) {
	case *syntax.Ident:
		v := in.VarOf(e)
		if axis, ok := in.set.Axis[v]; ok {
			return axis
		}
		if in.isRow(e) {
			in.needsRowByRow(e, hintColumn, "the likelihood depends on the row number, %s", e.Name)
		}
		return none
	case *syntax.Unary:
		axis := in.axis(e.X, quantity)
		if e.Op == "'" {
			return in.transposed(e.X, axis)
		}
		return axis
	case *syntax.Binary:
		return in.binaryAxis(e)
	case *syntax.Index:
		return in.indexAxis(e)
	case *syntax.Call:
		return in.callAxis(e)
	case *syntax.List:
		if axis := in.commonAxis(e, e.Elems); axis < 0 {
			return axis
		} else if e.Open != '(' {
			return axis + 1
		}
		return in.combines(e)
	}
	return in.commonAxis(e, flow.Operands(e))
}

// definesSize reports whether e is the whole definition of an integer, as in "int J = N".
func (in *inspector) definesSize(e syntax.Expr) bool {
	return slices.ContainsFunc(in.Vars, func(v *flow.Var) bool {
		return v.Type().Base == "int" && in.Definition(v) == e
	})
}

// isRow reports whether e is the variable of a loop over the rows.
func (in *inspector) isRow(e syntax.Expr) bool {
	v := in.VarOf(e)
	return v != nil && v.Loop != nil && in.set.counts(in.LoopSize(v.Loop))
}

func (in *inspector) combines(e syntax.Expr) int {
	in.needsRowByRow(e, hintSummary, "%s combines all the rows", in.Brief(e))
	return unknown
}

func (in *inspector) transposed(e syntax.Expr, axis int) int {
	if axis >= 0 && in.TypeOf(e).Rank() == 2 {
		return 1 - axis
	}
	return axis
}

// commonAxis returns the axis of an elementwise operation e on the operands.
func (in *inspector) commonAxis(e syntax.Expr, operands []syntax.Expr) int {
	common := none
	for _, x := range operands {
		switch axis := in.axis(x, true); {
		case axis == none || common == unknown:
		case axis == unknown || common == none:
			common = axis
		case axis != common:
			common = in.combines(e)
		}
	}
	return common
}

func (in *inspector) binaryAxis(e *syntax.Binary) int {
	left, right := in.TypeOf(e.X), in.TypeOf(e.Y)
	algebra := e.Op == "*" && !left.Scalar() || e.Op == "/" && right.Base == "matrix" || e.Op == "\\"
	if !algebra || right.Scalar() {
		return in.commonAxis(e, flow.Operands(e))
	}
	x, y := in.axis(e.X, true), in.axis(e.Y, true)
	switch {
	case x == unknown || y == unknown:
		return unknown
	case x == none && y == none:
		return none
	case e.Op == "\\" || !left.Known() || !right.Known():
	case x == 0 && y == none && left.Base != "row_vector":
		return 0
	case x == none && y == right.Rank()-1 && right.Base != "vector" && e.Op == "*":
		return in.TypeOf(e).Rank() - 1
	}
	return in.combines(e)
}

func (in *inspector) indexAxis(e *syntax.Index) int {
	base, result, kept := in.axis(e.X, true), none, 0
	for i, index := range e.Indices {
		axis := none
		switch {
		case i != base:
			axis = in.axis(index, true)
			if oneRow := 0 <= base && base < len(e.Indices) && in.isRow(e.Indices[base]); axis >= 0 && base >= 0 && !oneRow {
				return in.combines(e)
			}
		case in.isRow(index), in.picksGroup(index):
		case in.isAllRows(index):
			axis = 0
		default:
			in.otherRow(e, index)
			return unknown
		}
		switch {
		case axis == unknown || base == unknown:
			return unknown
		case axis >= 0 && result >= 0:
			return in.combines(e)
		case axis >= 0:
			result = kept
		}
		if !in.TypeOf(index).Scalar() {
			kept++
		}
	}
	if base >= len(e.Indices) {
		return kept + base - len(e.Indices)
	}
	return result
}

func (in *inspector) isAllRows(index syntax.Expr) bool {
	s, ok := index.(*syntax.Slice)
	return ok && (s.Lo == nil || in.Text(s.Lo) == "1") && (s.Hi == nil || in.set.counts(in.SizeOf(s.Hi)))
}

// otherRow records an index that picks rows by their position.
func (in *inspector) otherRow(e *syntax.Index, index syntax.Expr) {
	if slice, ok := index.(*syntax.Slice); ok && in.shiftsEnd(slice) {
		in.reject(e, hintLag, "%s shifts the rows, so that each depends on its neighbour", in.Brief(e))
	}
	if shift, ok := syntax.Unparen(index).(*syntax.Binary); ok && (shift.Op == "-" || shift.Op == "+") {
		if v := in.VarOf(shift.X); v != nil && v.Loop != nil && v.Loop.Hi != nil && in.mentionsCount(v.Loop.Hi) {
			in.reject(e, hintLag, "row %s depends on row %s, through %s", v.Name, in.Brief(index), in.Brief(e))
		}
	}
	in.needsRowByRow(e, hintPosition, "%s picks rows by their position", in.Brief(e))
}

// shiftsEnd reports whether a slice leaves out a fixed number of rows, as 2:N and 1:(N - 1) do.
func (in *inspector) shiftsEnd(s *syntax.Slice) bool {
	_, literal := s.Lo.(*syntax.Literal)
	return (s.Lo == nil || literal) && (s.Hi == nil || in.mentionsCount(s.Hi))
}

func (in *inspector) mentionsCount(e syntax.Expr) bool {
	if b, ok := syntax.Unparen(e).(*syntax.Binary); ok && b.Op == "-" {
		e = b.X
	}
	return in.set.counts(in.SizeOf(e))
}

// builders are the functions that take sizes. Each is listed with the argument, counted from
// zero, that gives the size of the result's first axis.
var builders = map[string]int{
	"zeros_vector": 0, "ones_vector": 0, "zeros_row_vector": 0, "ones_row_vector": 0, "zeros_array": 0,
	"zeros_int_array": 0, "ones_array": 0, "ones_int_array": 0,
	"rep_vector": 1, "rep_row_vector": 1, "rep_array": 1, "rep_matrix": 1,
}

// keepingRows are the functions of matrices that make each row of their result from that row alone.
var keepingRows = []string{"append_col", "col", "rows_dot_product", "rows_dot_self", "diag_post_multiply", "diag_pre_multiply"}

func (in *inspector) callAxis(call *syntax.Call) int {
	name, args := call.Func.Name, call.Args
	if first, ok := builders[name]; ok && len(args) > first {
		return in.builtAxis(call, first)
	}
	switch {
	case in.ordered(call):
		return unknown
	case (name == "row" && len(args) == 2 && in.isRow(args[1]) || name == "cols" && len(args) == 1) && in.axis(args[0], true) == 0:
		return none
	}
	axis := in.commonAxis(call, args)
	if axis < 0 || in.Elementwise(name, len(args)) || in.drawsEach(name) {
		return axis
	}
	first := in.TypeOf(args[0])
	switch {
	case name == "transpose":
		return in.transposed(args[0], axis)
	case slices.Contains(Flattening, name) && first.Rank() == 1,
		(name == "to_matrix" || name == "to_array_2d") && len(args) == 1 && (first.Base != "row_vector" || first.Rank() == 2),
		slices.Contains(keepingRows, name) && axis == 0 && first.Base != "row_vector":
		return axis
	case in.Func(name) != nil && in.TypeOf(call).Rank() > 0 && axis == 0:
		in.mayDepend(call, hintColumn, "%s does not treat each row on its own", name)
		return axis
	case in.Func(name) != nil || in.DensityOf(call) != nil || name == "reduce_sum":
		in.needsRowByRow(call, hintIndependent, "%s is not a sum of one term for each row", name)
		return unknown
	}
	return in.combines(call)
}

func (in *inspector) builtAxis(call *syntax.Call, first int) int {
	sizes := call.Args[first:]
	at := slices.IndexFunc(sizes, func(e syntax.Expr) bool { return in.set.counts(in.SizeOf(e)) })
	fill := in.commonAxis(call, call.Args[:first])
	column := call.Func.Name == "rep_matrix" && in.TypeOf(call.Args[0]).Base == "vector"
	switch {
	case fill == none && at >= 0 && column:
		return 1
	case fill == none && at >= 0:
		return at
	case fill == none || fill == unknown:
		return min(fill, in.commonAxis(call, sizes))
	case at < 0 && column:
		return 0
	}
	return in.combines(call)
}
