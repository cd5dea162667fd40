package recipe

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// place is some elements of a variable, such as y, y[n, t], z[, k] or segment(y, at, n).
type place struct {
	Var     *flow.Var
	picks   []pick        // for each axis
	indices []syntax.Expr // as they were written, if they were
	// flat is set if the elements of several axes were put in one list.
	flat bool
}

// pick says which elements are taken along one axis. Its formats are given a counter from 1, the
// length of the axis, and then its operands.
type pick struct {
	index, count string // count is "" for a single element
	operands     []syntax.Expr
}

var wholeAxis = pick{index: "%[1]s", count: "%[2]s"}

func (p pick) spell(printer *flow.Printer, format, counter, length string) string {
	args := []any{counter, length}
	for _, e := range p.operands {
		args = append(args, printer.Operand(e))
	}
	return fmt.Sprintf(format, args...)
}

// axes returns those along which the place has more than one element.
func (p *place) axes() (axes []int) {
	for axis, pick := range p.picks {
		if pick.count != "" {
			axes = append(axes, axis)
		}
	}
	return axes
}

// placeOf returns the elements that e is, or nil if it computes anything.
func (r *Recipe) placeOf(e syntax.Expr) *place {
	switch e := syntax.Unparen(e).(type) {
	case *syntax.Unary:
		if e.Op == "'" && r.TypeOf(e.X).Rank() == 1 {
			return r.placeOf(e.X)
		}
	case *syntax.Call:
		return r.placeOfCall(e)
	}
	v, indices := r.Indexed(e)
	if v == nil || v.Decl == nil || len(indices) > v.Type().Rank() {
		return nil
	}
	at := &place{Var: v, picks: slices.Repeat([]pick{wholeAxis}, v.Type().Rank()), indices: indices}
	for axis, index := range indices {
		var ok bool
		if at.picks[axis], ok = r.pickOf(index); !ok {
			return nil
		}
	}
	return at
}

func (r *Recipe) pickOf(index syntax.Expr) (pick, bool) {
	slice, isSlice := index.(*syntax.Slice)
	switch {
	case !isSlice && r.TypeOf(index).Scalar():
		return pick{"%[3]s", "", []syntax.Expr{index}}, true
	case !isSlice:
		return pick{"%[3]s[%[1]s]", "size(%[3]s)", []syntax.Expr{index}}, r.TypeOf(index).Known()
	case slice.Lo == nil && slice.Hi == nil:
		return wholeAxis, true
	case slice.Lo == nil:
		return pick{"%[1]s", "%[3]s", []syntax.Expr{slice.Hi}}, true
	case slice.Hi == nil:
		return pick{"%[3]s + %[1]s - 1", "%[2]s - %[3]s + 1", []syntax.Expr{slice.Lo}}, true
	}
	return pick{"%[3]s + %[1]s - 1", "%[4]s - %[3]s + 1", []syntax.Expr{slice.Lo, slice.Hi}}, true
}

// pickers are the functions that take elements along one axis of their first argument.
var pickers = map[string]struct {
	axis, operands int
	index, count   string
}{
	"row": {0, 1, "%[3]s", ""}, "col": {1, 1, "%[3]s", ""},
	"head": {0, 1, "%[1]s", "%[3]s"}, "tail": {0, 1, "%[2]s - %[3]s + %[1]s", "%[3]s"}, "segment": {0, 2, "%[3]s + %[1]s - 1", "%[4]s"},
}

func (r *Recipe) placeOfCall(call *syntax.Call) *place {
	if len(call.Args) == 0 {
		return nil
	}
	at := r.placeOf(call.Args[0])
	if at == nil {
		return nil
	}
	axes := at.axes()
	if slices.Contains(analysis.Flattening, call.Func.Name) {
		at.flat = at.flat || len(axes) > 1
		return at
	}
	picker, ok := pickers[call.Func.Name]
	if !ok || at.flat || len(call.Args) != 1+picker.operands || picker.axis >= len(axes) || at.picks[axes[picker.axis]].operands != nil {
		return nil
	}
	at.picks[axes[picker.axis]] = pick{picker.index, picker.count, call.Args[1:]}
	return at
}
