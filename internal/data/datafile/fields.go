package datafile

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
	"unicode"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/table"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// field is one column of a table on its way into a variable.
type field struct {
	decl   *decl
	name   string // as the codebook knows it
	column int
	mark   byte // the decimal mark

	gaps   []int     // the table's rows in which it has no value
	rows   []int     // the table's rows that are read; nil for all
	cells  [][]byte  // in those rows; nil if the column is plain numbers
	values []float64 // in those rows; nil until they are known
	times  []time.Time
	labels int // the position of its labels in the codebook, or -1
}

// row returns the table's row of the ith value.
func (f *field) row(i int) int {
	if f.rows == nil {
		return i
	}
	return f.rows[i]
}

// isNumber reports whether a cell of the field is a plain number.
func (f *field) isNumber(cell []byte) bool {
	_, ok := table.Number(cell, f.mark)
	return ok
}

func (f *field) countNumbers() int { return slicex.Count(f.cells, f.isNumber) }

// readColumns finds the variables that the table holds, and turns their cells into numbers.
func (c *conformer) readColumns() error {
	return inTurn(c.joinTables, c.pickColumns, c.checkSavedAlike, c.checkFormulas, c.fetchFields, c.dropTotals,
		c.settleMissing, c.checkEncoding, c.readLabels, c.readOthers)
}

// fetchFields makes a field of each column that was picked, with its numbers or its text.
func (c *conformer) fetchFields() error {
	t := c.file.table
	c.fields = nil
	for _, d := range slicex.Filter(c.decls, (*decl).isPicked) {
		for k, j := range d.pick.columns {
			f := &field{decl: d, name: d.name, column: j, mark: cmp.Or(t.Marks[j].Sign, '.'), values: t.Numbers(j)}
			if d.rank > 1 {
				f.name = codebook.Field(f.name, k)
			}
			if err := c.takeLevels(d, f.name, t.Names[j]); err != nil {
				return err
			}
			c.fields = append(c.fields, f)
		}
	}
	var textual []*field
	for _, f := range c.fields {
		f.labels = c.Coding.Find(f.decl.size, f.name)
		if mark := t.Marks[f.column]; f.values == nil || !f.isQuantity() || mark.Sign != 0 && !mark.Sure {
			textual = append(textual, f)
		}
	}
	for k, cells := range t.Cells(slicex.Map(textual, func(f *field) int { return f.column })) {
		textual[k].cells = cells
	}
	return c.settleMarks(slicex.Filter(c.fields, (*field).isQuantity))
}

// isQuantity reports whether a field has no labels, and is no index that could get some.
func (f *field) isQuantity() bool { return !f.decl.isIndex && f.labels < 0 }

// cellError begins an error with the place and the text of a field's ith cell.
func (c *conformer) cellError(f *field, i int, format string, args ...any) error {
	text := delimited.Quote(c.file.table.Cells([]int{f.column})[0][f.row(i)])
	return c.file.table.Errorf(f.row(i), "%s[%d] is %s, %s", c.file.header(f.column), f.row(i)+1, text, fmt.Sprintf(format, args...))
}

// checkEncoding refuses a used header or cell that is not UTF-8.
func (c *conformer) checkEncoding() error {
	t := c.file.table
	for _, f := range c.fields {
		if usertext.Undecoded(t.Names[f.column]) {
			return undecoded(t.Source, t.Names[f.column])
		}
		if i := slices.IndexFunc(f.cells, func(cell []byte) bool { return usertext.Undecoded(string(cell)) }); i >= 0 {
			return undecoded(t.Place(f.row(i)), string(f.cells[i]))
		}
	}
	return nil
}

// readOthers reads the fields that have no labels: numbers, yes and no, and dates.
func (c *conformer) readOthers() error {
	for _, f := range slicex.Filter(c.fields, func(f *field) bool { return f.labels < 0 && len(f.cells)+len(f.values) > 0 }) {
		for _, step := range []func(*field) error{c.readCells, c.readSerials, c.checkKind} {
			if err := step(f); err != nil {
				return err
			}
		}
	}
	dated := slicex.Filter(c.fields, func(f *field) bool { return f.times != nil })
	if len(dated) == 0 {
		return nil
	}
	first := slices.MinFunc(slicex.FlatMap(dated, func(f *field) []time.Time { return f.times }), time.Time.Compare)
	c.Coding.StartAt(first)
	if c.Coding.Days([]time.Time{first})[0] < 0 {
		c.note("%s goes back to %s; dates stay days since %s, so some are negative", c.file.name, first.Format(time.DateOnly), c.Coding.Origin)
	}
	for _, f := range dated {
		f.values = c.Coding.Days(f.times)
	}
	return nil
}

// readCells sets the values or the times of a field. Its first cell that is no number says which.
func (c *conformer) readCells(f *field) error {
	if f.values != nil {
		return nil
	}
	values, word := make([]float64, len(f.cells)), -1
	for i, cell := range f.cells {
		var ok bool
		if values[i], ok = table.Number(cell, f.mark); ok {
			continue
		}
		if values[i], ok = codebook.Truth(cell); ok {
			word = i
		} else if i == 0 && codebook.LooksLikeDate(cell) {
			return c.readDates(f)
		} else {
			return problem.Hint(c.cellError(f, i, "not a plain number"), "%s", c.adviceOn(f, i))
		}
	}
	f.values = values
	if word < 0 {
		return nil
	}
	if i := slices.IndexFunc(values, notBinary); i >= 0 {
		return problem.Hint(c.cellError(f, word, "but the column also has the number %s", standata.Show(values[i])), "write either numbers, or yes and no")
	}
	if !slices.Contains(c.Coding.YesNo, f.name) {
		c.Coding.YesNo = append(c.Coding.YesNo, f.name)
	}
	return nil
}

func notBinary(x float64) bool { return x != 0 && x != 1 }

func (c *conformer) readDates(f *field) error {
	earlier, known := c.Coding.Dates[f.name]
	if !known && c.opts.Later {
		return problem.Hint(c.cellError(f, 0, "but the earlier data had numbers there"), "write numbers, counted from the same day as before")
	}
	times, order, bad, err := codebook.ReadDates(f.cells, earlier)
	if err != nil {
		return problem.Hint(c.cellError(f, bad, "%v", err), "%s", problem.HintOf(err))
	}
	c.Coding.SetDates(f.name, order)
	f.times = times
	return nil
}

// checkKind refuses numbers that cannot mean what the earlier batches meant by their words.
func (c *conformer) checkKind(f *field) error {
	if _, dated := c.Coding.Dates[f.name]; dated && f.values != nil {
		return problem.Hint(c.cellError(f, 0, "but the earlier data had dates there"), "write dates, as 2025-01-31")
	}
	if i := slices.IndexFunc(f.values, notBinary); i >= 0 && slices.Contains(c.Coding.YesNo, f.name) {
		return problem.Hint(c.cellError(f, i, "but the earlier data had yes and no there"), "write yes and no, or 1 and 0")
	}
	return nil
}

// adviceOn says what to do about a cell that is not a number.
func (c *conformer) adviceOn(f *field, i int) string {
	if codebook.LooksLikeDate(f.cells[i]) {
		return "a column holds either numbers or dates"
	}
	if i == 0 && len(f.cells) > 1 && f.countNumbers() == len(f.cells)-1 && !bytes.ContainsAny(f.cells[0], "#0123456789") {
		return "if the row below the header holds units, remove it; otherwise " + delimited.Advice(f.cells[i], f.mark)
	}
	if f.countNumbers() > 0 || !bytes.ContainsFunc(f.cells[i], func(r rune) bool { return r > '9' && !unicode.IsSpace(r) }) {
		return delimited.Advice(f.cells[i], f.mark)
	}
	labels, _ := distinct(f.cells, nil)
	key := c.file.table.Names[f.column]
	switch {
	case len(labels) <= 2 && !f.decl.isInt:
		return "write numbers or yes and no, or list in the config the label for 0 and then the one for 1: " + usertext.ConfigLine("levels", key, labels)
	case f.decl.isInt:
		return "write numbers, or list the labels in their order in the config: " + codebook.Labels{Of: []string{key}, Names: labels}.LevelsLine()
	}
	return "write plain numbers, without words or units; a category with more than two labels needs an index of its own, or a column of 0 and 1 for each label"
}

// assemble puts the fields of a variable side by side, with its rows first. Where an optional
// variable has a blank cell, its value is NaN.
func (c *conformer) assemble(d *decl) (*array, error) {
	fields := slicex.Filter(c.fields, func(f *field) bool { return f.decl == d })
	rows := c.file.table.Rows() - len(c.Dropped)
	a := &array{source: c.file.name, dims: append([]int{rows}, d.pick.inner...), vals: fields[0].values, inRows: true}
	if len(fields) > 1 || len(a.vals) < rows {
		a.vals = slices.Repeat([]float64{math.NaN()}, rows*len(fields))
		for k, f := range fields {
			for i, x := range f.values {
				if len(f.values) < rows {
					skipped, _ := slices.BinarySearch(c.Dropped, f.row(i))
					i = f.row(i) - skipped
				}
				a.vals[i*len(fields)+k] = x
			}
		}
	}
	switch i := differing(a.vals); {
	case d.rank > 0:
		return a, nil
	case rows == 0:
		return nil, nil
	case i >= 0:
		return nil, problem.Hint(fmt.Errorf("%s: %s is declared as one number, but the column %s is %s in row %d and %s in row %d", c.file.name, d.name,
			c.file.header(fields[0].column), standata.Show(a.vals[0]), fields[0].row(0)+1, standata.Show(a.vals[i]), fields[0].row(i)+1),
			"give every row the same value, or rename the column")
	}
	return &array{source: c.file.name, vals: a.vals[:1:1]}, nil
}

// differing returns the position of the first value that is not the same as the first, or -1.
func differing(xs []float64) int {
	return slices.IndexFunc(xs, func(x float64) bool { return cmp.Compare(x, xs[0]) != 0 })
}
