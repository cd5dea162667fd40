package datafile

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// inferSizes finds the integers that are not given from the shapes of variables that are.
func (c *conformer) inferSizes() error {
	known := standata.Data{}
	for _, d := range c.decls {
		if a := d.found; a != nil && d.isInt && len(a.tuples) == 0 {
			if dims, ok := fit(standata.Sizes(d.Type, known), a); ok {
				known[d.name] = standata.Value{Dims: dims, Int: true, Vals: a.vals}
			}
		}
	}
	if err := c.orientColumns(known); err != nil {
		return err
	}
	// A variable with all its axes is better evidence than one that lacks some.
	for more := true; more; {
		more = c.inferOne(known, true) || c.inferOne(known, false)
	}
	return nil
}

// inferOne adds one size to known, and reports whether it could.
func (c *conformer) inferOne(known standata.Data, wholeOnly bool) bool {
	for _, d := range c.decls {
		a, want := d.found, standata.Sizes(d.Type, known)
		if a == nil || wholeOnly && len(a.dims) != len(want) {
			continue
		}
		for axis, e := range d.Type.Dims() {
			names := slices.DeleteFunc(namesIn(e), func(name string) bool { return !c.isAbsentInt(name) })
			length, ok := lengthOf(a, want, axis)
			if len(names) != 1 || !ok {
				continue
			}
			if n, ok := solve(e, names[0], length, known); ok {
				size := c.declared[names[0]]
				known[size.name] = standata.Int(n)
				size.found, size.inferred = &array{source: a.source, vals: []float64{float64(n)}}, d.name
				return true
			}
		}
	}
	return false
}

func (c *conformer) isAbsentInt(name string) bool {
	d := c.declared[name]
	return d != nil && d.found == nil && d.isInt && len(d.Type.Array) == 0
}

// solve returns the value of name for which a size such as N, K - 1 or 2 * J equals length.
func solve(size syntax.Expr, name string, length int, known standata.Data) (int, bool) {
	defer delete(known, name)
	at := func(n int) (int, bool) {
		known[name] = standata.Int(n)
		return standata.EvalInt(size, known)
	}
	base, ok0 := at(0)
	next, ok1 := at(1)
	if third, _ := at(2); !ok0 || !ok1 || next == base || third-next != next-base { // one with a division may have several solutions
		return 0, false
	}
	n := (length - base) / (next - base)
	got, ok := at(n)
	return n, ok && got == length
}

// namesIn returns each occurrence of a variable in an arithmetic expression.
func namesIn(e syntax.Expr) []string {
	switch e := e.(type) {
	case *syntax.Ident:
		return []string{e.Name}
	case *syntax.Paren:
		return namesIn(e.X)
	case *syntax.Binary:
		return append(namesIn(e.X), namesIn(e.Y)...)
	}
	return nil
}

func isName(name string) func(syntax.Expr) bool {
	return func(e syntax.Expr) bool { return sizeName(e) == name }
}

// orientColumns settles which size counts a table's rows, and turns the variables that have it
// last, as array[K] vector[N] does.
func (c *conformer) orientColumns(known standata.Data) error {
	columns := slicex.Filter(c.decls, func(d *decl) bool {
		return d.found != nil && d.found.inRows && len(d.Type.Dims()) > 0
	})
	slices.SortStableFunc(columns, func(d, e *decl) int { return len(d.Type.Dims()) - len(e.Type.Dims()) })
	var rowSize []string
	for k, d := range columns {
		a, dims, axis := d.found, d.Type.Dims(), 0
		if len(dims) == 2 && len(a.dims) == 2 && rowsComeLast(d.Type, a, rowSize, known) {
			d.found = &array{source: a.source, dims: []int{a.dims[1], a.dims[0]}, vals: standata.Transposed(a.vals, a.dims), inRows: true}
			axis = 1
		}
		size := namesIn(dims[axis])
		if k == 0 {
			rowSize = size
		}
		// A value for each group, repeated in each of its rows, must not pass for as many groups.
		if !slices.Equal(size, rowSize) && slices.ContainsFunc(slices.Concat(size, rowSize), c.isAbsentInt) {
			return problem.Hint(fmt.Errorf("%s: %s and %s are declared with different sizes, so they cannot both run over the table's rows",
				a.source, columns[0].name, d.name),
				"remove the column that does not, and give that variable as a constant in the config; or use Stan JSON")
		}
	}
	return nil
}

func rowsComeLast(t *syntax.Type, a *array, rowSize []string, known standata.Data) bool {
	dims := t.Dims()
	if len(rowSize) > 0 {
		return slices.Equal(namesIn(dims[1]), rowSize) && !slices.Equal(namesIn(dims[0]), rowSize)
	}
	want := standata.Sizes(t, known)
	return a.dims[0] != a.dims[1] && (want[0] == a.dims[1] || want[1] == a.dims[0])
}
