package draws

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// cell is a column, or what is left of its name inside a tuple, with its value at one point.
type cell struct {
	name  string
	value float64
}

// Point returns row i as real Stan data, fit for an init file. The columns may be in any order.
// Variables of size zero have no columns, and so are absent, as are variables whose columns leave
// a gap.
func (t *Table) Point(i int) standata.Data {
	cells := map[string][]cell{}
	for j, name := range t.Names {
		cells[Variable(name)] = append(cells[Variable(name)], cell{name, t.Rows[i][j]})
	}
	point := standata.Data{}
	for name := range cells {
		if value, ok := assemble(cells[name]); ok {
			point[name] = value
		}
	}
	return point
}

// assemble returns the value that the cells of one variable fill, if they do.
func assemble(cells []cell) (standata.Value, bool) {
	if slices.ContainsFunc(cells, func(c cell) bool { return strings.Contains(c.name, ":") }) {
		return assembleTuples(cells)
	}
	dims, places, ok := shape(slicex.Map(cells, func(c cell) string { return c.name }))
	if !ok {
		return standata.Value{}, false
	}
	value := standata.Value{Dims: dims, Vals: make([]float64, len(cells))}
	for k, c := range cells {
		value.Vals[places[k]] = c.value
	}
	return value, true
}

// assembleTuples is assemble for a tuple or an array of them. A member of size zero has no cells,
// and is left out.
func assembleTuples(cells []cell) (standata.Value, bool) {
	var elements []string                     // "w.1" for "w.1:2.3"
	members := map[string]map[string][]cell{} // by element, then by the member's number
	for _, c := range cells {
		element, rest, _ := strings.Cut(c.name, ":")
		if members[element] == nil {
			elements, members[element] = append(elements, element), map[string][]cell{}
		}
		members[element][Variable(rest)] = append(members[element][Variable(rest)], cell{rest, c.value})
	}
	dims, places, ok := shape(elements)
	if !ok {
		return standata.Value{}, false
	}
	tuples := make([]standata.Data, len(elements))
	for k, element := range elements {
		tuples[places[k]] = standata.Data{}
		for number, cells := range members[element] {
			if tuples[places[k]][number], ok = assemble(cells); !ok || number == "" {
				return standata.Value{}, false
			}
		}
	}
	return standata.Tuples(dims, tuples), true
}

// shape returns the dimensions that one variable's columns fill, if they do, and the row-major
// place of each.
func shape(columns []string) (dims, places []int, ok bool) {
	all := slicex.Map(columns, Indices)
	dims = slices.Clone(all[0])
	for k := range columns {
		if len(all[k]) != len(dims) {
			return nil, nil, false
		}
		for axis, index := range all[k] {
			if index < 1 {
				return nil, nil, false
			}
			dims[axis] = max(dims[axis], index)
		}
	}
	size := 1.0 // cannot overflow
	for _, n := range dims {
		size *= float64(n)
	}
	places = make([]int, len(columns))
	for k := range columns {
		for axis, index := range all[k] {
			places[k] = places[k]*dims[axis] + index - 1
		}
	}
	return dims, places, size == float64(len(columns))
}

// Indices returns the indices in a column's name, which count from 1: 2 and 1 for "beta.2.1". The parts
// of a complex number count as one more index.
func Indices(column string) []int {
	return slicex.Map(strings.Split(column, ".")[1:], func(part string) int {
		if n, err := strconv.Atoi(part); err == nil {
			return n
		}
		return 1 + slices.Index([]string{"real", "imag"}, part)
	})
}
