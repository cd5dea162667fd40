package datafile

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/table"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const recordsHint = `a JSON table is a list with an object for each row: [{"x": 0.5, "y": 1}, {"x": 1.5, "y": 0}]`

// readRecords reads a JSON list of objects as a table, or such objects one after another, as in
// JSON Lines. A key that a record lacks is a missing value. What is nested in a record makes
// columns such as x[2] and patient.age.
func (f *File) readRecords(text []byte) error {
	r := recordReader{columns: map[string]int{}}
	s := &scanner{name: f.name, text: text}
	listed := s.accept('[')
	for line, counted := 1, 0; listed && !s.accept(']') || !listed && !s.atEnd(); {
		s.peek()
		line, counted = line+bytes.Count(text[counted:s.i], []byte("\n")), s.i
		r.lines, r.rows = append(r.lines, line), append(r.rows, nil)
		err := s.members(func(key string, value scanner) error { return r.value(&value, key) })
		if err == nil && !s.accept(',') && listed && s.peek() != ']' {
			err = s.expected(`"," or "]" after a record`)
		}
		if err == nil && len(r.rows)*len(r.names) > standata.MaxValues {
			err = s.locate(fmt.Errorf("the records and their keys make more than %d cells, which is the limit", standata.MaxValues))
		}
		if err != nil {
			return problem.Hint(err, "%s", recordsHint)
		}
	}
	if !s.atEnd() {
		return problem.Hint(s.expected("the end of the file"), "%s", recordsHint)
	}
	return f.setTable(table.New(table.Table{Source: f.name, Names: r.names, Typed: true}, len(r.rows), func(visit func(int, [][]byte)) error {
		for i, row := range r.rows {
			visit(r.lines[i], row)
		}
		return nil
	}))
}

type recordReader struct {
	names   []string
	columns map[string]int
	lines   []int
	rows    [][][]byte // a cell is nil where no key has been read
}

// value adds a value to the last record. members has passed it, which limits its depth.
func (r *recordReader) value(s *scanner, name string) error {
	if s.peek() == '{' {
		return s.members(func(key string, value scanner) error { return r.value(&value, name+"."+key) })
	}
	if s.accept('[') {
		for i := 1; !s.accept(']'); i++ {
			if err := r.value(s, fmt.Sprintf("%s[%d]", name, i)); err != nil {
				return err
			}
			if !s.accept(',') && s.peek() != ']' {
				return s.expected(`"," or "]"`)
			}
		}
		return nil
	}
	cell, wasQuoted, err := s.token()
	if err != nil {
		return err
	}
	if wasQuoted {
		cell = []byte(strings.TrimSpace(unescape(cell))) // which is never nil
	} else if len(cell) == 0 {
		return s.expected(fmt.Sprintf("a value for %q", name))
	} else if string(cell) == "None" { // Python's null, which in quotes could be a label
		cell = []byte("null")
	}
	row := r.rows[len(r.rows)-1]
	j, known := r.columns[name]
	if !known || j < len(row) && row[j] != nil && j == slices.Index(r.names, r.names[j]) { // a key that comes twice makes two columns
		j, r.columns[name], r.names = len(r.names), len(r.names), append(r.names, usertext.Clean(name))
	}
	row = append(row, make([][]byte, len(r.names)-len(row))...)
	row[j], r.rows[len(r.rows)-1] = cell, row
	return nil
}
