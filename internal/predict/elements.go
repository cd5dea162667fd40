package predict

import (
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// element is one scalar of a variable.
type element struct {
	of    *flow.Var
	index []int // zero-based
	place int   // in row-major order
}

// inRow returns the element at the same position in another row, of a variable with other sizes.
func (e element) inRow(set *analysis.RowSet, row int, dims []int) element {
	out := element{of: e.of, index: slices.Clone(e.index)}
	out.index[set.Axis[e.of]] = row
	for axis, n := range dims {
		out.place = out.place*n + out.index[axis]
	}
	return out
}

// elementsOf returns all those of a variable with some sizes, in the order of Stan CSV: the first
// index runs fastest.
func elementsOf(v *flow.Var, dims []int) []element {
	all := make([]element, standata.Count(dims))
	for k := range all {
		all[k] = element{v, standata.Position(dims, k), k}
	}
	slices.SortFunc(all, element.compare)
	return all
}

// column names the element as Stan CSV does.
func (e element) column() string {
	name := e.of.Name
	for _, i := range e.index {
		name += "." + strconv.Itoa(i+1)
	}
	return name
}

// elementNamed undoes column, but gives the element no place.
func (j Task) elementNamed(column string) element {
	return element{of: j.Recipe.Global(draws.Variable(column)), index: slicex.Map(draws.Indices(column), func(i int) int { return i - 1 })}
}

// compare orders two elements of one variable as elementsOf does.
func (e element) compare(other element) int {
	for axis, i := range slices.Backward(e.index) {
		if i != other.index[axis] {
			return i - other.index[axis]
		}
	}
	return 0
}

// rowOf returns the zero-based row that an element belongs to. Data that have no rows are all one.
func (j Task) rowOf(e element) int {
	if set := j.Recipe.SetSizing(e.of); set != nil {
		return e.index[set.Axis[e.of]]
	}
	return 0
}

// inBatch returns an element as the batch alone numbers it, and whether it is in the batch.
func (j Task) inBatch(e element) (element, bool) {
	set := j.Recipe.SetSizing(e.of)
	if set == nil || j.Before == 0 {
		return e, true
	}
	row := j.rowOf(e) - j.Before
	return e.inRow(set, row, j.Batch.Data[e.of.Name].Dims), row >= 0
}

// outcomeElements returns an outcome's elements in the batch, as the joined data number them, and
// those of them that the file leaves unknown.
func (j Task) outcomeElements(v *flow.Var) (all, unknown []element) {
	for _, e := range elementsOf(v, j.Data[v.Name].Dims) {
		if own, ok := j.inBatch(e); ok {
			all = append(all, e)
			if _, blank := slices.BinarySearch(j.Batch.Unknown[v.Name], own.place); blank {
				unknown = append(unknown, e)
			}
		}
	}
	return all, unknown
}

// unknownRows returns the rows of the joined data in which any of some outcomes is unknown.
func (j Task) unknownRows(outcomes []*flow.Var) map[int]bool {
	rows := map[int]bool{}
	for _, v := range outcomes {
		_, unknown := j.outcomeElements(v)
		for _, e := range unknown {
			rows[j.rowOf(e)] = true
		}
	}
	return rows
}
