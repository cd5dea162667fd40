package table

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const hintForm = "a table needs a header of variable names, then one row for each observation, with a cell for each name"

// ReadText reads a table whose cells are separated by commas, semicolons, tabs, bars or spaces. It
// keeps text, which must not change afterwards.
func ReadText(source string, text []byte) (*Table, error) {
	layout, err := delimited.Sniff(text)
	if err != nil {
		return nil, problem.Hint(fmt.Errorf("%s:%d: %w", source, max(layout.Line, 1), err), hintForm)
	}
	header := Table{Source: source, Usual: layout.Usual, Names: slicex.Map(layout.Names, usertext.Clean)}
	s, body := &textScanner{source: source, text: text, layout: layout}, text[layout.Body:]
	mostRows := min(bytes.Count(body, newline)+1, len(body)/len(layout.Names))
	t, err := New(header, mostRows, s.scan)
	if s.blank > 0 && !s.wide {
		s.keepBlank = true
		return New(header, mostRows, s.scan)
	}
	t.Blank = s.between
	return t, err
}

var newline = []byte("\n")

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

func (s *textScanner) scan(visit func(line int, cells [][]byte)) (err error) {
	var cells [][]byte
	var blanks []int // since the last row
	var before []byte
	line, begun := 1+bytes.Count(s.text[:s.layout.Body], newline), false
	for rest := s.text[s.layout.Body:]; len(rest) > 0; line += bytes.Count(before[:len(before)-len(rest)], newline) {
		first, next := delimited.CutLine(rest)
		before, rest, cells = rest, next, cells[:0]
		if s.layout.IsComment(first) {
			continue
		}
		if !delimited.IsBlank(first) {
			cells, rest, err = delimited.Split(cells, before, s.layout.Sep)
		}
		filled := delimited.Filled(cells)
		if err == nil && filled == 0 && len(cells) != 1 {
			blanks = append(blanks, line)
			continue
		}
		if err := cmp.Or(err, s.layout.Fit(cells)); err != nil {
			return problem.Hint(fmt.Errorf("%s:%d: %w", s.source, line, err), hintForm)
		}
		for _, blank := range blanks {
			s.blank = cmp.Or(s.blank, blank)
			if s.keepBlank {
				visit(blank, nil)
			} else if begun {
				s.between = cmp.Or(s.between, blank)
			}
		}
		blanks, begun, s.wide = nil, true, s.wide || filled > 1
		visit(line, cells)
	}
	return nil
}
