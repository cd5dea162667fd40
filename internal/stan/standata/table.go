package standata

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/delimited"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// table is what a File knows beyond its keys if they are columns.
type table struct{ rows int }

// column gathers the cells of one column, up to the first that is not a number.
type column struct {
	vals []float64
	err  error
}

const tableHint = "a table needs a header of variable names, then one row for each observation, with a cell for each name"

func (f *File) readTable(text []byte) error {
	layout, err := delimited.Sniff(text)
	if err != nil {
		return problem.Hint(fmt.Errorf("%s:%d: %w", f.name, max(layout.Line, 1), err), tableHint)
	}
	body := text[layout.Body:]
	r := tableReader{scanner: scanner{f.name, text, layout.Body}, layout: layout, columns: make([]column, len(layout.Names))}
	most := min(bytes.Count(body, []byte("\n"))+1, len(body)/len(r.columns))
	for j := range r.columns {
		r.columns[j].vals = make([]float64, 0, most)
	}
	if err := r.readRows(); err != nil {
		return err
	}
	f.table = &table{rows: r.rows}
	for j, name := range layout.Names {
		if c := r.columns[j]; name != "" {
			a := &array{source: f.name, dims: []int{len(c.vals)}, vals: c.vals, rows: 1}
			f.add(name, func() (*array, error) { return a, c.err })
		}
	}
	return nil
}

type tableReader struct {
	scanner
	layout  delimited.Layout
	columns []column
	rows    int
}

// summary matches the label of a row that sums up the others.
var summary = regexp.MustCompile(`(?i)^((grand )?totals?|sum|mean|average):?$`)

func (r *tableReader) readRows() error {
	var cells [][]byte
	var label []byte // in the last row's first cell
	var summaries, lastRow int
	for rest := r.text[r.i:]; len(rest) > 0; {
		r.i = len(r.text) - len(rest)
		line, next := delimited.CutLine(rest)
		if delimited.IsBlank(line) || r.layout.IsComment(line) {
			rest = next
			continue
		}
		var err error
		if cells, rest, err = delimited.Split(cells[:0], rest, r.layout.Sep); err == nil {
			err = r.layout.Fit(cells)
		}
		if err != nil {
			return problem.Hint(r.locate(err), tableHint)
		}
		if len(cells) > 1 && !slices.ContainsFunc(cells, func(cell []byte) bool { return len(cell) > 0 }) {
			continue
		}
		r.addRow(cells)
		if label, lastRow = nil, r.i; len(cells) > 1 && len(cells[0]) > 0 && cells[0][0] > '9' && summary.Match(cells[0]) {
			label = cells[0]
			summaries++
		}
	}
	if r.i = lastRow; label != nil && summaries == 1 {
		return problem.Hint(r.locate(fmt.Errorf("the last row is labelled %q, so it may not be an observation", label)),
			"remove the row or, if it is an observation, change its label")
	}
	return nil
}

func (r *tableReader) addRow(cells [][]byte) {
	r.rows++
	for j, cell := range cells[:min(len(cells), len(r.columns))] {
		c := &r.columns[j]
		if c.err != nil {
			continue
		}
		if x, ok := delimited.Number(cell, r.layout.Mark); ok {
			c.vals = append(c.vals, plainZero(x))
		} else {
			c.vals, c.err = nil, r.locate(r.badCell(cell, r.layout.Names[j]))
		}
	}
}

func (r *tableReader) badCell(cell []byte, name string) error {
	what := fmt.Sprintf("%s[%d]", name, r.rows)
	switch {
	case len(cell) == 0:
		return missingValue(what, "an empty cell")
	case delimited.IsMissing(cell):
		return missingValue(what, delimited.Quote(cell))
	}
	return problem.Hint(fmt.Errorf("%s is %s, not a plain number", what, delimited.Quote(cell)), "%s", r.layout.Advice(cell))
}

// part is a column that holds one slice of a variable, as X.2 holds X[, 2].
type part struct {
	column string
	style  string // what is left of the column's name without its digits
	index  []int
}

var (
	numbering = regexp.MustCompile(`^(?:[._]?\d{1,9}(?:[._]\d{1,9})*\.?|\[\d{1,9}(?:, ?\d{1,9})*\])$`)
	digits    = regexp.MustCompile(`\d+`)
)

// numbered returns the columns named like name.1, name[1], name_1 or name1, in the order of
// their indices. It leaves out those that are variables in their own right.
func (f *File) numbered(name string, declared map[string]bool) (parts []part) {
	for _, column := range f.keys {
		suffix, ok := strings.CutPrefix(column, name)
		if !ok || declared[column] || !numbering.MatchString(suffix) {
			continue
		}
		p := part{column: column, style: digits.ReplaceAllString(suffix, "#")}
		if suffix[0]-'0' < 10 && name[len(name)-1]-'0' < 10 {
			continue // x12 is not a part of x1
		}
		for _, number := range digits.FindAllString(suffix, -1) {
			i, _ := strconv.Atoi(number)
			p.index = append(p.index, i)
		}
		parts = append(parts, p)
	}
	slices.SortStableFunc(parts, func(p, q part) int { return slices.Compare(p.index, q.index) })
	return parts
}

// fromColumns returns the variable of the given rank that the table holds, with its rows first,
// or nil if it holds none.
func (f *File) fromColumns(name string, rank int, declared map[string]bool) (*array, error) {
	var parts []part
	if rank > 1 {
		parts = f.numbered(name, declared)
	}
	load := f.vars[name]
	switch {
	case len(parts) > 0 && load != nil:
		return nil, f.unclear(name, name, parts[0].column)
	case len(parts) > 0:
		return f.joinColumns(name, parts)
	case load == nil || rank == 0 && f.table.rows == 0:
		return nil, nil
	}
	a, err := load()
	if err != nil || rank > 0 {
		return a, err
	}
	if i := slices.IndexFunc(a.vals, func(x float64) bool { return cmp.Compare(x, a.vals[0]) != 0 }); i >= 0 {
		return nil, problem.Hint(fmt.Errorf("%s: %s is declared as one number, but is %s in row 1 and %s in row %d",
			f.name, name, show(a.vals[0]), show(a.vals[i]), i+1), "give every row the same value, or rename the column")
	}
	return &array{source: f.name, vals: a.vals[:1:1]}, nil
}

func (f *File) unclear(name, one, other string) error {
	return problem.Hint(fmt.Errorf("%s: the columns %s and %s could both belong to %s", f.name, one, other, name),
		"call its columns %s.1, %[1]s.2 and so on, and rename the others", name)
}

// joinColumns puts parts side by side. They may count from 0 or from 1, but leave no gap.
func (f *File) joinColumns(name string, parts []part) (*array, error) {
	origin := min(slices.Min(parts[0].index), 1)
	inner := make([]int, len(parts[0].index))
	for k, p := range parts {
		if k > 0 && (p.style != parts[0].style || slices.Equal(p.index, parts[k-1].index)) {
			return nil, f.unclear(name, parts[k-1].column, p.column)
		}
		for axis, i := range p.index {
			inner[axis] = max(inner[axis], i+1-origin)
		}
	}
	if product(inner) != len(parts) || slices.ContainsFunc(parts, func(p part) bool { return slices.Min(p.index) < origin }) {
		return nil, problem.Hint(errors.New(f.name+": the columns of "+name+", up to "+parts[len(parts)-1].column+", leave a gap"),
			"number them 1, 2, 3...")
	}
	a := &array{source: f.name, dims: append([]int{f.table.rows}, inner...), rows: 1}
	a.vals = make([]float64, f.table.rows*len(parts))
	for k, p := range parts {
		c, err := f.vars[p.column]()
		if err != nil {
			return nil, err
		}
		for i, x := range c.vals {
			a.vals[i*len(parts)+k] = x
		}
	}
	return a, nil
}
