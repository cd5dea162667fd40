package datafile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// followNames puts each axis of v that the file has named in the order of the earlier batches,
// with new names after the old, and records the names.
func (c *conformer) followNames(d *decl, v standata.Value) (standata.Value, error) {
	name, a := d.name, d.found
	if a == nil || a.source == defaultSource || a.inRows || len(v.Vals) == 0 {
		return v, nil
	}
	for axis, size := range d.Type.Dims() {
		old, names := c.Coding.Names(name, axis+1), a.namesAlong(v.Dims, axis)
		if old == nil && d.rank == 2 {
			old = c.Coding.Columns[name]
		}
		var err error
		switch overRows := slices.ContainsFunc(d.Type.Dims(), c.isFresh); {
		case c.isFresh(size):
			continue
		case slices.ContainsFunc(names, usertext.Undecoded):
			err = undecoded(a.source, usertext.List(names))
		case overRows && names == nil:
			err = c.checkUnnamed(name, old)
		case overRows && old == nil:
			err = c.checkFirstNames(name, names)
		case names == nil && old != nil:
			c.note("%s does not name the entries of %s, so they are taken to be %s, as before", a.source, name, usertext.List(old))
		}
		if err != nil {
			return standata.Value{}, err
		}
		if names == nil {
			continue
		}
		order := usertext.Locate(old, names)
		if gone := slices.Index(order, -1); gone >= 0 {
			return standata.Value{}, problem.Hint(fmt.Errorf("%s: %s has no %q: it has %s, where the earlier data had %s",
				a.source, name, old[gone], usertext.List(names), usertext.List(old)),
				"give it the same names in every batch; if only the names have changed, and not the order, remove them with unname()")
		}
		order = slicex.Distinct(slices.Concat(order, slicex.Indices(len(names))))
		all := slices.Concat(old, slicex.Pick(names, order[len(old):]))
		c.Coding.SetNames(name, axis+1, all)
		if !slices.IsSorted(order) {
			c.note("%s has %s in the order %s; it is read by name, as %s", a.source, name, usertext.List(names), usertext.List(all))
			v, c.reordered[sizeName(size)] = v.Take(axis, order), name
		}
	}
	return v, nil
}

// isFresh reports whether a size counts new things in each batch.
func (c *conformer) isFresh(size syntax.Expr) bool {
	return slices.ContainsFunc(namesIn(size), func(name string) bool { return slices.Contains(c.opts.Fresh, name) })
}

// namesAlong returns a's names for an axis of the shape that it was fitted to. That shape may have
// more or fewer axes of length one: R makes a named vector of a matrix with one row.
func (a *array) namesAlong(dims []int, axis int) []string {
	if slices.Equal(a.dims, dims) {
		return a.names[axis]
	}
	before := len(slices.DeleteFunc(slices.Clone(dims[:axis]), func(n int) bool { return n == 1 }))
	for own, n := range a.dims {
		if n != 1 && dims[axis] != 1 {
			if before--; before < 0 {
				return a.names[own]
			}
		}
	}
	return nil
}

// checkPositions refuses a variable that goes by position along an axis that was reordered by name.
// There is no telling whether it follows the file's order or the earlier one.
func (c *conformer) checkPositions() error {
	delete(c.reordered, "")
	for _, d := range c.decls {
		name, a := d.name, d.found
		if _, constant := c.opts.Defaults[name]; constant || a == nil || a.len() == 0 {
			continue
		}
		moved := c.reordered[c.indexedSize(d)]
		for axis, size := range d.Type.Dims() {
			if v := c.Data[name]; moved == "" && (v.Tuple != "" || a.namesAlong(v.Dims, axis) == nil) {
				moved = c.reordered[sizeName(size)]
			}
		}
		if moved != "" {
			return problem.Hint(fmt.Errorf("%s: the names of %s come in another order than before, but %s refers to them by position", a.source, moved, name),
				"put %s in the earlier order, and see that %s agrees with it", moved, name)
		}
	}
	return nil
}

// indexedSize returns the size whose positions the values of d stand for, or "".
func (c *conformer) indexedSize(d *decl) string {
	// The weighted program, by whose declarations later batches are read, may have lost the bound.
	for _, l := range c.opts.Coding.Labels {
		if slices.ContainsFunc(l.Of, func(field string) bool { return codebook.Variable(field) == d.name }) {
			return l.Size
		}
	}
	return cmp.Or(c.boundingSize(d), c.opts.Indexes[d.name])
}

// boundingSize returns J for an integer that is declared to run from 1 to J, and otherwise "".
func (c *conformer) boundingSize(d *decl) string {
	if lower, ok := standata.EvalScalar(d.Type.Lower, nil); !d.isInt || ok && lower != 1 {
		return ""
	}
	if size := sizeName(d.Type.Upper); c.declared[size] == nil || len(c.declared[size].Type.Dims()) == 0 {
		return size
	}
	return ""
}

// sizeName returns the name of a size that is one variable, or "".
func sizeName(size syntax.Expr) string {
	if id, ok := syntax.Unparen(size).(*syntax.Ident); ok {
		return id.Name
	}
	return ""
}
