package csvio

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// parser turns lines into rows. It is not modified once made, so workers share it.
type parser struct {
	layout delimited.Layout
	kept   []string
	runs   []run
}

// run is the adjacent kept columns [from, to).
type run struct{ from, to int }

func newParser(layout delimited.Layout, keep func(string) bool) (*parser, error) {
	p := &parser{layout: layout}
	seen := map[string]bool{}
	for j, column := range layout.Names {
		column = dotted(column)
		layout.Names[j] = column
		if column == "" || keep != nil && !keep(column) {
			continue
		}
		if seen[column] {
			return nil, problem.Hint(fmt.Errorf("two columns are called %s", column), "remove or rename one")
		}
		seen[column] = true
		p.kept = append(p.kept, column)
		if n := len(p.runs); n == 0 || p.runs[n-1].to != j {
			p.runs = append(p.runs, run{from: j})
		}
		p.runs[len(p.runs)-1].to = j + 1
	}
	return p, nil
}

// parse fills b from a chunk of whole lines, and stops at the first bad one.
func (p *parser) parse(b *body, chunk []byte) {
	width := len(p.kept)
	// A row takes at least a byte for each cell, which bounds the space that blank lines can claim.
	most := min(bytes.Count(chunk, []byte("\n")), len(chunk)/len(p.layout.Names))
	if !bytes.HasSuffix(chunk, []byte("\n")) {
		most++
	}
	space := make([]float64, most*width)
	for len(chunk) > 0 && b.err == nil {
		line, rest := delimited.CutLine(chunk)
		ended := len(line) < len(chunk)
		chunk, line = rest, bytes.TrimRight(line, " \r")
		b.lines++
		if delimited.IsBlank(line) {
			continue
		}
		if p.isComment(line) {
			b.comments = append(b.comments, comment{string(bytes.TrimSpace(line[1:])), len(b.rows)})
			continue
		}
		if len(b.rows) == 0 {
			b.first = bytes.Clone(line[:min(len(line), 16)])
		}
		if len(space) < width {
			space = make([]float64, width)
		}
		row := space[:width:width]
		if !p.parsePlain(row, line) {
			b.err = p.parseAny(row, line)
		}
		b.rows, b.unended, space = append(b.rows, row), !ended, space[width:]
	}
}

// isComment reports a comment. Stan puts a space after the "#", and its metric may be as wide as a row.
func (p *parser) isComment(line []byte) bool {
	return line[0] == '#' && (len(line) == 1 || line[1] == ' ' || line[1] == p.layout.Sep || p.layout.IsComment(line))
}

// parsePlain is the fast path, for a well-formed line without quotation marks, except around a
// row name. It reports whether it filled row.
func (p *parser) parsePlain(row []float64, line []byte) bool {
	sep, mark := p.layout.Sep, p.layout.Mark
	if line[0] == '"' && p.layout.Names[0] == "" {
		line = line[bytes.IndexByte(line[1:], '"')+2:]
	}
	if sep == ' ' || sep == mark || bytes.IndexByte(line, '"') >= 0 {
		return false
	}
	i, column := 0, 0 // line[i] starts that column
	for _, r := range p.runs {
		i = skipCells(line, i, r.from-column, sep)
		for k := range r.to - r.from {
			if i > len(line) {
				return false
			}
			if i < len(line) && line[i] == ' ' { // as Pathfinder writes
				i++
			}
			x, n := delimited.Scan(line[i:], mark)
			if n == 0 || i+n < len(line) && line[i+n] != sep {
				cell, _, _ := bytes.Cut(line[i:], []byte{sep})
				var ok bool
				if x, ok = p.number(bytes.TrimSpace(cell)); !ok {
					return false
				}
				n = len(cell)
			}
			row[k] = x
			i += n + 1
		}
		row, column = row[r.to-r.from:], r.to
	}
	if i <= len(line) {
		column += 1 + bytes.Count(line[i:], []byte{sep})
	}
	return column == len(p.layout.Names)
}

// skipCells returns the start of the nth cell after the one at line[i], or an index beyond the
// line if there are too few.
func skipCells(line []byte, i, n int, sep byte) int {
	for n > 32 && i+n <= len(line) {
		// Fewer than n bytes cannot hold all n separators, so this never overshoots.
		i, n = i+n-1, n-bytes.Count(line[i:i+n-1], []byte{sep})
	}
	for ; n > 0; i++ {
		if i >= len(line) {
			return len(line) + 1
		}
		if line[i] == sep {
			n--
		}
	}
	return i
}

// parseAny fills row from any line, or says what is wrong with it.
func (p *parser) parseAny(row []float64, line []byte) error {
	cells, _, err := delimited.Split(make([][]byte, 0, len(p.layout.Names)), line, p.layout.Sep)
	if err == nil {
		err = p.layout.Fit(cells)
	}
	if err != nil {
		return problem.Hint(err, "each draw needs one value for each column of the header")
	}
	for _, r := range p.runs {
		for j := r.from; j < r.to; j++ {
			x, ok := p.number(cells[j])
			if !ok {
				return p.badCell(cells[j], p.layout.Names[j])
			}
			row[0], row = x, row[1:]
		}
	}
	return nil
}

func (p *parser) number(cell []byte) (float64, bool) {
	if x, ok := delimited.Number(cell, p.layout.Mark); ok {
		return x, true
	}
	return math.NaN(), delimited.IsMissing(cell)
}

func (p *parser) badCell(cell []byte, column string) error {
	if dotted(string(cell)) == column {
		return problem.Hint(errors.New("the header appears again"), "give each chain as a file of its own")
	}
	return problem.Hint(fmt.Errorf("%s is %s, not a number", column, delimited.Quote(cell)),
		"%s", delimited.Advice(cell, p.layout.Mark))
}
