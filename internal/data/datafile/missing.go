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

// allowGaps loads a variable, which may have missing values if it is optional.
func (c *conformer) allowGaps(name string, load func() (*array, error)) (*array, error) {
	a, err := load()
	if gap, ok := errors.AsType[gapError](err); ok && slices.Contains(c.opts.Optional, name) {
		if gap.rest.dims == nil { // a lone null or NA stands for the whole variable
			return nil, nil
		}
		return gap.rest, nil
	}
	return a, err
}

// gaps is the rows in which a field has no value.
type gaps struct {
	*field
	at []int
}

// settleMissing refuses missing values or leaves their rows out, and narrows each field to the
// rows in which it is to be read.
func (c *conformer) settleMissing(fields []*field) error {
	var needed, constant []gaps
	blank := map[*field][]int{}
	for _, f := range fields {
		optional := slices.Contains(c.opts.Optional, f.decl.Name.Name)
		switch at := c.missingRows(f, optional); {
		case at == nil:
		case rank(f.decl) == 0:
			constant = append(constant, gaps{f, at})
		case optional:
			blank[f] = at
		default:
			needed = append(needed, gaps{f, at})
		}
	}
	t := c.file.table
	c.Blank = t.Blank
	c.Dropped = rowsOf(needed)
	switch {
	case needed != nil && !c.opts.DropMissing:
		return problem.Hint(c.missingError(needed), "Stan has no missing values; fill them in, model them as parameters, or leave those rows out with --drop-missing%s", c.orALabel(needed))
	case needed != nil && len(c.Dropped) == t.Rows():
		return problem.Hint(c.missingError(needed), "no row is complete, so --drop-missing would leave nothing; fill the values in")
	case needed != nil:
		c.Warnings = append(c.Warnings, fmt.Sprintf("%s: %d of %d rows are left out for their missing values: %s", usertext.Printable(c.file.name), len(c.Dropped), t.Rows(), c.places(needed)))
	}
	for _, g := range constant {
		if g.at = slices.DeleteFunc(g.at, within(c.Dropped)); len(g.at) > 0 {
			return problem.Hint(c.missingError([]gaps{g}), "%s is one number; give it in every row, or as a constant in the config", g.name)
		}
	}
	for _, f := range fields {
		f.leaveOut(t.Rows(), slicex.Union(c.Dropped, blank[f]))
	}
	return nil
}

// missingRows returns the rows in which a field has no value. NaN is a value where Stan could take
// it, unless missing values are expected. A word such as NA is one if it is a known label, and so is
// None among other labels.
func (c *conformer) missingRows(f *field, optional bool) (rows []int) {
	nanIsMissing := optional || c.opts.DropMissing || f.decl.Type.Base == "int"
	for row, x := range f.values {
		if f.cells == nil && nanIsMissing && math.IsNaN(x) {
			rows = append(rows, row)
		}
	}
	var labels map[string]int
	if f.labels >= 0 {
		labels = c.Coding.Labels[f.labels].Numbers()
	}
	_, isIndex := c.indexOf(f.decl)
	noneIsLabel := isIndex && f.countNumbers() == 0
	for row, cell := range f.cells {
		if _, known := labels[string(cell)]; !known && delimited.IsMissing(cell) &&
			(nanIsMissing || string(cell) != "NaN") && (!noneIsLabel || !bytes.EqualFold(cell, []byte("none"))) {
			rows = append(rows, row)
		}
	}
	return rows
}

// leaveOut narrows a field of all the table's rows to those that are not listed, in order, in rows.
func (f *field) leaveOut(all int, rows []int) {
	if len(rows) == 0 {
		return
	}
	isOut := within(rows)
	for row := range all {
		if !isOut(row) {
			f.rows = append(f.rows, row)
		}
	}
	f.cells, f.values = slicex.Pick(f.cells, f.rows), slicex.Pick(f.values, f.rows)
}

// within returns a test for being among some rows, which are in order.
func within(rows []int) func(int) bool {
	return func(row int) bool { _, found := slices.BinarySearch(rows, row); return found }
}

func rowsOf(all []gaps) []int {
	return slicex.Union(slicex.FlatMap(all, func(g gaps) []int { return g.at }))
}

// missingError names the first missing value, and counts and places the rest.
func (c *conformer) missingError(all []gaps) error {
	first, count := slices.MinFunc(all, func(g, h gaps) int { return g.at[0] - h.at[0] }), 0
	row := first.at[0]
	spelling := delimited.Quote(c.file.table.Cells([]int{first.column})[0][row])
	if spelling == `""` {
		spelling = "an empty cell"
	}
	for _, g := range all {
		count += len(g.at)
	}
	others := ", and no other value is"
	if count > 1 {
		others = fmt.Sprintf("; %d values are, in %d of %d rows: %s", count, len(rowsOf(all)), c.file.table.Rows(), c.places(all))
	}
	return c.file.table.Errorf(row, "%s[%d] is missing (%s)%s", c.file.header(first.column), row+1, spelling, others)
}

// places returns "Age on lines 3, 7; Smoker on line 9".
func (c *conformer) places(all []gaps) string {
	const mostColumns = 5 // with their lines, they fill a few lines of a terminal
	parts := slicex.Map(all[:min(len(all), mostColumns)], func(g gaps) string { return c.file.header(g.column) + " on " + c.lines(g.at) })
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
func (c *conformer) orALabel(all []gaps) string {
	for _, g := range all {
		if _, isIndex := c.indexOf(g.decl); isIndex && g.cells != nil && len(g.cells[g.at[0]]) > 0 && g.countNumbers() == 0 {
			return fmt.Sprintf("; if %s is a label, list the labels of %s under levels: in the config", delimited.Quote(g.cells[g.at[0]]), g.decl.Name.Name)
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
		if len(c.Dropped) == 0 || c.picks[d.Name.Name] == nil || rank(d) == 0 || c.rowAxis(d) < 0 {
			continue
		}
		size, rows := sizeName(d.Type.Dims()[c.rowAxis(d)]), c.file.table.Rows()
		if a := c.found[size]; a != nil && slices.Equal(a.vals, []float64{float64(rows)}) {
			c.found[size] = &array{source: a.source, vals: []float64{float64(rows - len(c.Dropped))}}
		}
	}
}

// leaveBlank stands in for an optional variable that a table lacks, so that it still gives the
// number of rows.
func (c *conformer) leaveBlank() {
	for _, d := range c.decls {
		if name := d.Name.Name; c.found[name] == nil && slices.Contains(c.opts.Optional, name) && c.file.table != nil && rank(d) == 1 {
			rows := c.file.table.Rows() - len(c.Dropped)
			c.found[name] = &array{source: c.file.name, dims: []int{rows}, vals: slices.Repeat([]float64{math.NaN()}, rows), inRows: true}
		}
	}
}

// optional returns a variable that may be absent or have gaps, with placeholders in those. It returns
// nil if it is absent and its sizes are not known.
func (c *conformer) optional(d *syntax.Decl, a *array) (*array, error) {
	const bytesEach = 1000 // of a value to predict, with its name and its summary
	switch sizes := standata.Sizes(d.Type, c.Data); {
	case a != nil:
	case slices.ContainsFunc(sizes, func(n int) bool { return n < 0 }):
		return nil, nil
	case float64(standata.Count(sizes))*bytesEach > proc.MemoryLimit():
		return nil, problem.Hint(fmt.Errorf("%s: %s would have %d values, which is more than memory can hold", c.file.name, d.Name.Name, standata.Count(sizes)),
			"predict fewer rows at a time")
	default:
		a = &array{source: c.file.name, dims: sizes, vals: slices.Repeat([]float64{math.NaN()}, standata.Count(sizes))}
	}
	return c.withPlaceholders(d, a), nil
}

// withPlaceholders returns an optional variable with a value that its declaration allows wherever it has
// none, and records those places.
func (c *conformer) withPlaceholders(d *syntax.Decl, a *array) *array {
	sizes := standata.Sizes(d.Type, c.Data)
	bound := func(e syntax.Expr, otherwise float64) []float64 {
		if v, ok := standata.Eval(e, c.Data); ok && len(v.Vals) > 0 {
			return v.Vals
		}
		return []float64{otherwise}
	}
	lower, upper := bound(d.Type.Lower, math.Inf(-1)), bound(d.Type.Upper, math.Inf(1))
	filled := *a
	filled.vals = slices.Clone(a.vals)
	for k, x := range a.vals {
		if !math.IsNaN(x) {
			continue
		}
		if c.Unknown == nil {
			c.Unknown = map[string][]int{}
		}
		c.Unknown[d.Name.Name] = append(c.Unknown[d.Name.Name], k)
		filled.vals[k] = placeholder(d.Type.Base == "int", lower[k%len(lower)], upper[k%len(upper)])
		if d.Type.Base == "simplex" && sizes[len(sizes)-1] > 0 {
			filled.vals[k] = 1 / float64(sizes[len(sizes)-1])
		}
	}
	return &filled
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
