package space

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// Grow returns the points with each parameter at the size that data gives it. The new elements
// repeat the old ones. A parameter whose size cannot be computed stays as it is.
func Grow(prog *flow.Program, data standata.Data, points *draws.Table) *draws.Table {
	out := &draws.Table{Rows: make([][]float64, len(points.Rows))}
	at := make(map[string]int, len(points.Names))
	for j, name := range points.Names {
		at[name] = j
	}
	add := func(name, like string) {
		out.Names = append(out.Names, name)
		for i, row := range points.Rows {
			out.Rows[i] = append(out.Rows[i], row[at[like]])
		}
	}
	shapes := points.Point(0)
	for j, column := range points.Names {
		name := draws.Variable(column)
		old, size := shapes[name].Dims, sizes(prog.Global(name), data)
		switch {
		case len(size) != len(old) || slices.Equal(size, old):
			add(column, column)
		case j == 0 || draws.Variable(points.Names[j-1]) != name:
			eachIndex(size, func(index []int) { add(columnName(name, index, size), columnName(name, index, old)) })
		}
	}
	return out
}

// sizes returns the dimensions of v, or nil if they cannot be computed.
func sizes(v *flow.Var, data standata.Data) (dims []int) {
	if v == nil {
		return nil
	}
	for _, e := range v.Dims() {
		n, ok := standata.Eval(e, data)
		if !ok {
			return nil
		}
		dims = append(dims, int(n.Vals[0]))
	}
	return dims
}

// eachIndex calls f with every zero-based index of a shape, the first running fastest.
func eachIndex(dims []int, f func(index []int)) {
	if len(dims) == 0 {
		f(nil)
		return
	}
	for last := range dims[len(dims)-1] {
		eachIndex(dims[:len(dims)-1], func(index []int) { f(append(index, last)) })
	}
}

// columnName names an element, with its index wrapped around to fit dims.
func columnName(variable string, index, dims []int) string {
	parts := []string{variable}
	for axis, i := range index {
		parts = append(parts, strconv.Itoa(i%dims[axis]+1))
	}
	return strings.Join(parts, ".")
}
