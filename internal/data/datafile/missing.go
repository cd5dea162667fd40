package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

func missingValue(what, spelling string) error {
	return problem.Hint(fmt.Errorf("%s is missing (%s)", what, spelling),
		"Stan has no missing values; drop that row, as --drop-missing does for a table, or model the value as a parameter")
}

// gapError refuses a variable that has missing values. rest has NaN in their places.
type gapError struct {
	error
	rest *array
}

func (e gapError) Unwrap() error { return e.error }

// allowGaps passes on what was loaded for d, which may have missing values if it is optional.
func (d *decl) allowGaps(a *array, err error) (*array, error) {
	gap, ok := errors.AsType[gapError](err)
	switch {
	case !ok || !d.optional:
		return a, err
	case gap.rest.dims == nil: // a lone null or NA stands for the whole variable
		return nil, nil
	}
	return gap.rest, nil
}

// settleMissing refuses missing values or leaves their rows out, and narrows each field to the
// rows in which it is to be read.
func (c *conformer) settleMissing() error {
	for _, f := range c.fields {
		c.findGaps(f)
	}
	t, needed := c.file.table, slicex.Filter(c.fields, func(f *field) bool { return f.gaps != nil && f.decl.rank > 0 && !f.decl.optional })
	c.Blank, c.Dropped = t.Blank, slicex.Union(gapsOf(needed))
	switch {
	case len(needed) == 0:
	case !c.opts.DropMissing:
		return problem.Hint(c.missingError(needed...), "Stan has no missing values; fill them in, model them as parameters, or leave those rows out with --drop-missing%s", c.orALabel(needed))
	case len(c.Dropped) == t.Rows():
		return problem.Hint(c.missingError(needed...), "no row is complete, so --drop-missing would leave nothing; fill the values in")
	default:
		c.Warnings = append(c.Warnings, fmt.Sprintf("%s: %d of %d rows are left out for their missing values: %s", usertext.Printable(c.file.name), len(c.Dropped), t.Rows(), c.places(needed)))
	}
	for _, f := range c.fields {
		f.gaps = slices.DeleteFunc(f.gaps, within(c.Dropped))
		if f.decl.rank == 0 && len(f.gaps) > 0 {
			return problem.Hint(c.missingError(f), "%s is one number; give it in every row, or as a constant in the config", f.name)
		}
		if out := slicex.Union(c.Dropped, f.gaps); len(out) > 0 {
			f.rows = slices.DeleteFunc(slicex.Indices(t.Rows()), within(out))
			f.cells, f.values = slicex.Pick(f.cells, f.rows), slicex.Pick(f.values, f.rows)
		}
	}
	return nil
}

// findGaps finds the rows in which a field has no value. NaN is a value where Stan could take
// it, unless missing values are expected. A word such as NA is one if it is a known label, and so is
// None among other labels.
func (c *conformer) findGaps(f *field) {
	nanIsMissing := f.decl.optional || c.opts.DropMissing || f.decl.isInt
	for row, x := range f.values {
		if f.cells == nil && nanIsMissing && math.IsNaN(x) {
			f.gaps = append(f.gaps, row)
		}
	}
	var labels map[string]int
	if f.labels >= 0 {
		labels = c.Coding.Labels[f.labels].Numbers()
	}
	noneIsLabel := f.decl.isIndex && f.countNumbers() == 0
	for row, cell := range f.cells {
		if _, known := labels[string(cell)]; !known && delimited.IsMissing(cell) &&
			(nanIsMissing || string(cell) != "NaN") && (!noneIsLabel || !bytes.EqualFold(cell, []byte("none"))) {
			f.gaps = append(f.gaps, row)
		}
	}
}

// within returns a test for being among some rows, which are in order.
func within(rows []int) func(int) bool {
	return func(row int) bool { _, found := slices.BinarySearch(rows, row); return found }
}

func gapsOf(fields []*field) []int {
	return slicex.FlatMap(fields, func(f *field) []int { return f.gaps })
}

// missingError names the first missing value, and counts and places the rest.
func (c *conformer) missingError(fields ...*field) error {
	first := slices.MinFunc(fields, func(f, g *field) int { return f.gaps[0] - g.gaps[0] })
	row := first.gaps[0]
	spelling := delimited.Quote(c.file.table.Cells([]int{first.column})[0][row])
	if spelling == `""` {
		spelling = "an empty cell"
	}
	others := ", and no other value is"
	if gaps := gapsOf(fields); len(gaps) > 1 {
		others = fmt.Sprintf("; %d values are, in %d of %d rows: %s", len(gaps), len(slicex.Union(gaps)), c.file.table.Rows(), c.places(fields))
	}
	return c.file.table.Errorf(row, "%s[%d] is missing (%s)%s", c.file.header(first.column), row+1, spelling, others)
}

// places returns "Age on lines 3, 7; Smoker on line 9".
func (c *conformer) places(all []*field) string {
	const mostColumns = 5 // with their lines, they fill a few lines of a terminal
	parts := slicex.Map(all[:min(len(all), mostColumns)], func(f *field) string { return c.file.header(f.column) + " on " + c.lines(f.gaps) })
	if len(all) > mostColumns {
		parts = append(parts, fmt.Sprintf("and %d more columns", len(all)-mostColumns))
	}
	return strings.Join(parts, "; ")
}

// lines returns "line 3" or "lines 3, 7" for some of the table's rows.
func (c *conformer) lines(rows []int) string {
	lines := slices.Compact(slicex.Map(rows, c.file.table.Line))
	if len(lines) == 1 {
		return "line " + lines[0]
	}
	return "lines " + usertext.List(lines)
}

// orALabel offers another way out: for a label that reads as missing, as the code of Namibia does, and for
// a row of units that leaves some cells empty.
func (c *conformer) orALabel(all []*field) string {
	for _, f := range all {
		if f.decl.isIndex && f.cells != nil && len(f.cells[f.gaps[0]]) > 0 && f.countNumbers() == 0 {
			return fmt.Sprintf("; if %s is a label, list the labels of %s under levels: in the config", delimited.Quote(f.cells[f.gaps[0]]), f.decl.name)
		}
	}
	if slices.Equal(c.Dropped, []int{0}) {
		return "; if the row below the header holds units, remove it"
	}
	return ""
}

// recountRows lowers a stated number of rows by those that were left out.
func (c *conformer) recountRows() {
	for _, d := range c.decls {
		if len(c.Dropped) == 0 || d.pick == nil || d.rank == 0 || c.rowAxis(d) < 0 {
			continue
		}
		size, rows := c.declared[sizeName(d.Type.Dims()[c.rowAxis(d)])], c.file.table.Rows()
		if size != nil && size.found != nil && slices.Equal(size.found.vals, []float64{float64(rows)}) {
			size.found = &array{source: size.found.source, vals: []float64{float64(rows - len(c.Dropped))}}
		}
	}
}

// leaveBlank stands in for an optional variable that a table lacks, so that it still gives the
// number of rows.
func (c *conformer) leaveBlank() {
	for _, d := range c.decls {
		if d.found == nil && d.optional && c.file.table != nil && d.rank == 1 {
			rows := c.file.table.Rows() - len(c.Dropped)
			d.found = &array{source: c.file.name, dims: []int{rows}, vals: slices.Repeat([]float64{math.NaN()}, rows), inRows: true}
		}
	}
}

// withPlaceholders returns an optional variable with a value that its declaration allows wherever it has
// none, and records those places. It returns nil if the variable is absent and its sizes are not known.
func (c *conformer) withPlaceholders(d *decl) (*array, error) {
	const bytesEach = 1000 // of a value to predict, with its name and its summary
	sizes := standata.Sizes(d.Type, c.Data)
	var a array
	switch {
	case d.found != nil:
		a = *d.found
		a.vals = slices.Clone(a.vals)
	case slices.ContainsFunc(sizes, func(n int) bool { return n < 0 }):
		return nil, nil
	case float64(standata.Count(sizes))*bytesEach > proc.MemoryLimit():
		return nil, problem.Hint(fmt.Errorf("%s: %s would have %d values, which is more than memory can hold", c.file.name, d.name, standata.Count(sizes)),
			"predict fewer rows at a time")
	default:
		a = array{source: c.file.name, dims: sizes, vals: slices.Repeat([]float64{math.NaN()}, standata.Count(sizes))}
	}
	bound := func(e syntax.Expr, otherwise float64) []float64 {
		if v, ok := standata.Eval(e, c.Data); ok && len(v.Vals) > 0 {
			return v.Vals
		}
		return []float64{otherwise}
	}
	lower, upper := bound(d.Type.Lower, math.Inf(-1)), bound(d.Type.Upper, math.Inf(1))
	for k, x := range a.vals {
		if !math.IsNaN(x) {
			continue
		}
		if c.Unknown == nil {
			c.Unknown = map[string][]int{}
		}
		c.Unknown[d.name] = append(c.Unknown[d.name], k)
		a.vals[k] = placeholder(d.isInt, lower[k%len(lower)], upper[k%len(upper)])
		if d.Type.Base == "simplex" && sizes[len(sizes)-1] > 0 {
			a.vals[k] = 1 / float64(sizes[len(sizes)-1])
		}
	}
	return &a, nil
}

// placeholder returns a value within bounds. Where they allow, it is one that nearly every
// distribution supports: 1 for an integer, and 1/2 for a real.
func placeholder(integer bool, lower, upper float64) float64 {
	switch {
	case integer && !math.IsInf(lower, -1):
		return lower
	case integer:
		return min(1, upper)
	case lower < 0.5 && 0.5 < upper:
		return 0.5
	case math.IsInf(upper, 1):
		return lower + 1
	case math.IsInf(lower, -1):
		return upper - 1
	}
	return lower + (upper-lower)/2
}
