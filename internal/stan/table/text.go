package table

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"

	"github.com/stanwvo/stanwvo/internal/stan/delimited"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const hintForm = "a table needs a header of variable names, then one row for each observation, with a cell for each name"

// ReadText reads a table whose cells are separated by commas, semicolons, tabs, bars or spaces. It
// keeps text, which must not change afterwards.
func ReadText(source string, text []byte) (*Table, error) {
	layout, err := delimited.Sniff(text)
	if err != nil {
		return nil, problem.Hint(fmt.Errorf("%s:%d: %w", source, max(layout.Line, 1), err), hintForm)
	}
	for j, name := range layout.Names {
		layout.Names[j] = string(undouble([]byte(name)))
	}
	body := text[layout.Body:]
	mostRows := min(bytes.Count(body, newline)+1, len(body)/len(layout.Names))
	s := &textScanner{source: source, text: text, layout: layout}
	t, err := build(source, layout, s.scan, mostRows)
	if err != nil {
		return nil, err
	}
	if s.blank > 0 && !s.wide {
		s.keepBlank = true
		return build(source, layout, s.scan, mostRows)
	}
	t.Blank = s.between
	return t, nil
}

// textScanner yields the rows of a text. An empty line is passed over, unless the table has a single
// column: there it is what a spreadsheet writes for an empty cell.
type textScanner struct {
	source    string
	text      []byte
	layout    delimited.Layout
	keepBlank bool

	wide           bool // some row has several values
	blank, between int  // the first empty line that comes before a row, and the first between two
}

var newline = []byte("\n")

func (s *textScanner) scan(visit func(line int, cells [][]byte)) error {
	source, text, layout := s.source, s.text, s.layout
	var blanks []int // since the last row
	var cells [][]byte
	var total []byte // the last row's first cell, if it says that the row sums up the others
	var totals, lastLine int
	line := 1 + bytes.Count(text[:layout.Body], newline)
	var before []byte
	for rest := text[layout.Body:]; len(rest) > 0; line += bytes.Count(before[:len(before)-len(rest)], newline) {
		first, next := delimited.CutLine(rest)
		before = rest
		if delimited.IsBlank(first) {
			rest, blanks = next, append(blanks, line)
			continue
		}
		if layout.IsComment(first) {
			rest = next
			continue
		}
		var err error
		if cells, rest, err = delimited.Split(cells[:0], rest, layout.Sep); err == nil {
			err = layout.Fit(cells)
		}
		if err != nil {
			return problem.Hint(fmt.Errorf("%s:%d: %w", source, line, err), hintForm)
		}
		filled := delimited.Filled(cells)
		if len(cells) > 1 && filled == 0 {
			blanks = append(blanks, line)
			continue
		}
		for _, blank := range blanks {
			s.blank = cmp.Or(s.blank, blank)
			if lastLine > 0 {
				s.between = cmp.Or(s.between, blank)
			}
			if s.keepBlank {
				visit(blank, nil)
			}
		}
		blanks, s.wide = nil, s.wide || filled > 1
		visit(line, cells)
		if total, lastLine = nil, line; len(cells) > 1 && IsTotal(cells[0]) {
			total = cells[0]
			totals++
		}
	}
	if total != nil && totals == 1 {
		return problem.Hint(fmt.Errorf("%s:%d: the last row is labelled %q, so it may not be an observation", source, lastLine, total),
			"remove the row or, if it is an observation, change its label")
	}
	return nil
}

var totalLabel = regexp.MustCompile(`(?i)^((grand |sub-?)?totals?|sum|mean|average):?$`)

// IsTotal reports whether a cell is the label of a row that sums up others.
func IsTotal(cell []byte) bool { return len(cell) > 0 && cell[0] > '9' && totalLabel.Match(cell) }
