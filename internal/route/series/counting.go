package series

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The row number has two uses. As a place, in y[t - 1] or in the "if (t > 1)" that guards it, it counts
// within the rows at hand. As a quantity, in a trend or in t % 7, it must count from the start of the
// series, and so gets an offset. Where the two are mistaken for each other the program does not forget,
// or cannot be run on a window, and the series is kept whole.

// findCounting finds the uses as a quantity.
func (o *order) findCounting() {
	places := o.places()
	var visit func(e syntax.Expr, step *flow.Statement)
	visit = func(e syntax.Expr, step *flow.Statement) {
		v := o.VarOf(e)
		switch call, isCall := e.(*syntax.Call); {
		case e == nil || o.Constant[e]:
		case v != nil && (places[v] || o.IsCount(e)):
			if !o.IsCount(e) || step.Block == syntax.GeneratedQuantities {
				o.counting = append(o.counting, e)
			}
		case isCall && strings.HasPrefix(call.Func.Name, "linspaced_") && strings.HasSuffix(call.Func.Name, "vector") && len(call.Args) == 3:
			if o.IsCount(call.Args[0]) && o.mentionsCount(call.Args[2]) {
				o.counting = append(o.counting, e)
			}
		case isCall && o.takesPlaces(call), o.differenceOfPlaces(e, places), o.guardsLag(e, step, places):
		default:
			for _, x := range o.quantitiesIn(e) {
				visit(x, step)
			}
		}
	}
	seen := map[syntax.Expr]bool{}
	for _, step := range o.Steps {
		values := step.Values()
		if len(step.Writes) == 1 && (places[step.Writes[0]] || o.isSize(step.Writes[0])) {
			values = nil
		}
		for _, around := range step.Within {
			if _, branch := around.(*syntax.If); branch {
				values = append(slices.Clip(values), flow.Header(around)...)
			}
		}
		for _, e := range values {
			if !seen[e] {
				seen[e] = true
				visit(e, step)
			}
		}
	}
}

func (o *order) isSize(v *flow.Var) bool {
	return v.Type() == flow.Type{Base: "int"} && o.Definition(v) != nil && o.mentionsCount(o.Definition(v)) &&
		slices.ContainsFunc(o.Vars, func(u *flow.Var) bool {
			return slices.ContainsFunc(u.Dims(), func(dim syntax.Expr) bool { return slices.Contains(o.Reads(dim), v) })
		})
}

// places returns the variables that hold a row's place: those of loops over the rows or up to a
// place, and integers that are made from them and then index the rows.
func (o *order) places() flow.Vars {
	indices := slicex.FlatMap(o.Steps, func(step *flow.Statement) []syntax.Expr { return o.rowIndices(step.Stmt) })
	indexing := flow.NewSet(slicex.FlatMap(indices, func(index syntax.Expr) []*flow.Var { return o.Reads(index) })...)
	alone := flow.NewSet(slicex.Map(indices, o.VarOf)...) // the t of y[t], but not the distance k of y[t - k]
	places := flow.Vars{}
	for _, v := range o.Vars { // in order of declaration, so that one place can be made from another
		switch {
		case v.Loop != nil && o.overRows(v.Loop):
			places[v] = true
		case v.Loop != nil && v.Loop.Hi != nil:
			places[v] = o.isPlace(v.Loop.Hi, places) && alone[v]
		case v.Decl != nil && indexing[v] && o.Definition(v) != nil:
			places[v] = o.isPlace(o.Definition(v), places)
		}
	}
	return places
}

// rowIndices returns the indices within s that run along the rows.
func (o *order) rowIndices(s syntax.Stmt) (indices []syntax.Expr) {
	o.EachIndex(s, func(_ *flow.Var, dim, index syntax.Expr) {
		if o.mentionsCount(dim) {
			indices = append(indices, index)
		}
	})
	return indices
}

// isPlace reports whether e is a place, perhaps shifted or kept from going below 1.
func (o *order) isPlace(e syntax.Expr, places flow.Vars) bool {
	switch e := syntax.Unparen(e).(type) {
	case *syntax.Binary:
		return e.Op == "+" && o.isPlace(e.X, places) != o.isPlace(e.Y, places) || e.Op == "-" && o.isPlace(e.X, places) && !o.isPlace(e.Y, places)
	case *syntax.Call:
		return e.Func.Name == "max" && slices.ContainsFunc(e.Args, func(x syntax.Expr) bool { return o.isPlace(x, places) })
	}
	return places[o.VarOf(e)] || o.IsCount(e)
}

func (o *order) differenceOfPlaces(e syntax.Expr, places flow.Vars) bool {
	if b, ok := e.(*syntax.Binary); ok && (b.Op == "-" || compared(b) != nil) {
		return o.isPlace(b.X, places) && o.isPlace(b.Y, places)
	}
	return false
}

// takesPlaces reports whether a function takes the row number only as a place or a size.
func (o *order) takesPlaces(call *syntax.Call) bool {
	name := call.Func.Name
	picks := slices.Contains([]string{"segment", "head", "tail", "row", "col", "sub_col", "sub_row", "block"}, name) || o.Func(name) != nil
	return picks && slices.ContainsFunc(call.Args, o.Spans) || strings.HasPrefix(name, "zeros_") || strings.HasPrefix(name, "ones_") || name == "reject" || name == "print"
}

// quantitiesIn returns the operands of e, less its sizes and its indices to the rows.
func (o *order) quantitiesIn(e syntax.Expr) []syntax.Expr {
	if call, ok := e.(*syntax.Call); ok && strings.HasPrefix(call.Func.Name, "rep_") && len(call.Args) > 0 {
		return call.Args[:1]
	}
	v, indices := o.Indexed(e)
	if v == nil {
		return flow.Operands(e)
	}
	var quantities []syntax.Expr
	for axis, index := range indices {
		if dims := v.Dims(); axis >= len(dims) || !o.mentionsCount(dims[axis]) {
			quantities = append(quantities, index)
		} else { // it may hold another, as in y[t - lag[t % 7]]
			syntax.Inspect(index, func(n syntax.Node) bool {
				inner, ok := n.(*syntax.Index)
				if ok {
					quantities = append(quantities, inner)
				}
				return !ok
			})
		}
	}
	return quantities
}

// guardsLag reports whether e compares a place with the start of the rows: with a small number, or
// with a distance by which the code that it guards looks back.
func (o *order) guardsLag(e syntax.Expr, step *flow.Statement, places flow.Vars) bool {
	sides := compared(e)
	if len(sides) != 2 {
		return false
	}
	if o.isPlace(sides[1], places) {
		sides = []syntax.Expr{sides[1], sides[0]}
	}
	if !o.isPlace(sides[0], places) {
		return false
	}
	distances := o.distances(step.Outermost(), places)
	if n, err := strconv.Atoi(o.Text(sides[1])); err == nil {
		return n <= 2 || distances[strconv.Itoa(n)] || distances[strconv.Itoa(n-1)]
	}
	reads := o.Reads(sides[1])
	return len(reads) > 0 && !slices.ContainsFunc(reads, func(v *flow.Var) bool { return !distances[v.Name] })
}

// madeFrom returns the upper end of v's loop, or else its only definition, or nil.
func madeFrom(prog *flow.Program, v *flow.Var) syntax.Expr {
	switch {
	case v.Loop != nil:
		return v.Loop.Hi
	case v.Decl != nil:
		return prog.Definition(v)
	}
	return nil
}

// distances returns the numbers and the names by which the code within s shifts a place, with those
// that bound their loops.
func (o *order) distances(s syntax.Stmt, places flow.Vars) map[string]bool {
	found := map[string]bool{}
	var note func(distance syntax.Expr)
	note = func(distance syntax.Expr) {
		for _, e := range syntax.All[syntax.Expr](distance) {
			if literal, ok := e.(*syntax.Literal); ok {
				found[literal.Text] = true
			}
			if v := o.VarOf(e); v != nil && !places[v] && !found[v.Name] {
				found[v.Name] = true
				note(madeFrom(o.Program, v))
			}
		}
	}
	for _, index := range o.rowIndices(s) {
		note(index)
	}
	return found
}
