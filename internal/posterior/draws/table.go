// Package draws holds points in parameter space and what was computed at them.
package draws

import (
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Table has a row for each point and a column for each scalar, named and ordered as in Stan
// CSV: "beta.2.1", with the first index running fastest.
type Table struct {
	Names []string
	Rows  [][]float64
	// Given has, for some points, other values for some of the program's data. It is nil for the rest,
	// and may end early.
	Given []*standata.Data
}

// GivenAt returns the data that go with a point, or nil.
func (t *Table) GivenAt(i int) *standata.Data {
	if i >= len(t.Given) {
		return nil
	}
	return t.Given[i]
}

// Variable returns the variable that a column belongs to: "beta" for "beta.2.1" and "t" for "t:1".
func Variable(column string) string {
	if i := strings.IndexAny(column, ".:"); i >= 0 {
		return column[:i]
	}
	return column
}

// Bracketed spells a column as Stan programs do: "beta[2,1]" for "beta.2.1" and "w[1].2[3]" for
// "w.1:2.3". The parts of a complex number are "z[1].real" and "z[1].imag".
func Bracketed(column string) string {
	for _, part := range []string{".real", ".imag"} {
		if number, ok := strings.CutSuffix(column, part); ok {
			return Bracketed(number) + part
		}
	}
	members := strings.Split(column, ":")
	for k, member := range members {
		if name, indices, ok := strings.Cut(member, "."); ok {
			members[k] = name + "[" + strings.ReplaceAll(indices, ".", ",") + "]"
		}
	}
	return strings.Join(members, ".")
}

// Column returns a copy of the named column, or nil if there is none.
func (t *Table) Column(name string) []float64 {
	j := slices.Index(t.Names, name)
	if j < 0 {
		return nil
	}
	col := make([]float64, len(t.Rows))
	for i, row := range t.Rows {
		col[i] = row[j]
	}
	return col
}

// Select returns a copy of the columns that belong to the given variables, in t's order.
func (t *Table) Select(variables ...string) *Table {
	columns := slicex.Filter(slicex.Indices(len(t.Names)), func(j int) bool { return slices.Contains(variables, Variable(t.Names[j])) })
	rows := slicex.Map(t.Rows, func(row []float64) []float64 { return slicex.Pick(row, columns) })
	return &Table{Names: slicex.Pick(t.Names, columns), Rows: rows, Given: t.Given}
}

// Pick returns the given rows of t, which it shares.
func (t *Table) Pick(rows []int) *Table {
	out := &Table{Names: t.Names, Rows: slicex.Pick(t.Rows, rows)}
	if t.Given != nil {
		out.Given = slicex.Map(rows, t.GivenAt)
	}
	return out
}

// Stack returns the rows of all the tables, which must have the same columns.
func Stack(tables ...*Table) *Table {
	out := &Table{}
	for _, t := range tables {
		out.Names = t.Names
		if t.Given != nil {
			out.Given = slices.Concat(out.Given, make([]*standata.Data, len(out.Rows)-len(out.Given)), t.Given)
		}
		out.Rows = append(out.Rows, t.Rows...)
	}
	return out
}

// Beside returns the columns of a and then those of b, whose rows are repeated if they are fewer.
func Beside(a, b *Table) *Table {
	out := &Table{Names: slices.Concat(a.Names, b.Names), Rows: make([][]float64, len(a.Rows)), Given: a.Given}
	for i, row := range a.Rows {
		out.Rows[i] = slices.Concat(row, b.Rows[i%len(b.Rows)])
	}
	return out
}

// First returns the first n rows of t, or all if it has fewer.
func (t *Table) First(n int) *Table {
	return t.Slice(0, min(n, len(t.Rows)))
}

// Slice returns the rows from start up to end, which it shares.
func (t *Table) Slice(start, end int) *Table {
	out := &Table{Names: t.Names, Rows: t.Rows[start:end]}
	if start < min(end, len(t.Given)) {
		out.Given = t.Given[start:min(end, len(t.Given))]
	}
	return out
}

// Shuffled returns at most n of the rows, in random order.
func (t *Table) Shuffled(n int, random *rand.Rand) *Table {
	return t.Pick(random.Perm(len(t.Rows))[:min(n, len(t.Rows))])
}

// Points returns every row as Point does.
func (t *Table) Points() []standata.Data { return slicex.Map(slicex.Indices(len(t.Rows)), t.Point) }
