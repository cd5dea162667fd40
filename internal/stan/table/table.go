// Package table holds a table of named columns, whatever file it came from. It knows nothing of
// Stan, and leaves the meaning of any cell that is not a number to its caller.
//
// [ReadText] reads CSV and its kin, [ReadWorkbook] the sheets of an .xlsx file, and [New] takes rows
// from any other source.
package table

import (
	"bytes"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/stan/delimited"
	"github.com/stanwvo/stanwvo/internal/stan/usertext"
)

// Table is a header and its rows. Columns of plain numbers are parsed at once. The text of the
// others is fetched on demand, so that a column which nobody uses costs nothing.
type Table struct {
	Source string   // the file's name
	Names  []string // "" for a column without one
	Blank  int      // the first empty line between two rows, or 0

	layout  delimited.Layout
	scan    Scan
	numbers [][]float64 // nil for a column that has any other cell
	lines   []int32
}

// Scan calls visit for each row in turn, with the line on which it starts. The slice is reused, but
// the cells in it stay valid. A row may lack the last cells, which then count as empty.
type Scan func(visit func(line int, cells [][]byte)) error

// New returns the table of the rows that scan yields, whose numbers have decimal points.
func New(source string, names []string, scan Scan) (*Table, error) {
	return build(source, delimited.Layout{Mark: '.', Names: names}, scan, 0)
}

// build makes the first pass over a table that has at most mostRows rows, if that is known.
func build(source string, layout delimited.Layout, scan Scan, mostRows int) (*Table, error) {
	t := &Table{Source: source, layout: layout, scan: scan, numbers: make([][]float64, len(layout.Names))}
	for j, name := range layout.Names {
		t.Names = append(t.Names, usertext.Clean([]byte(name)))
		t.numbers[j] = make([]float64, 0, mostRows)
	}
	err := scan(func(line int, cells [][]byte) {
		t.lines = append(t.lines, int32(line))
		for j, column := range t.numbers {
			if column == nil {
				continue
			}
			if x, ok := t.Number(cellAt(cells, j)); ok {
				t.numbers[j] = append(column, x)
			} else {
				t.numbers[j] = nil
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}

func cellAt(cells [][]byte, j int) []byte {
	if j >= len(cells) {
		return nil
	}
	return cells[j]
}

// Rows returns the number of rows.
func (t *Table) Rows() int { return len(t.lines) }

// Line returns the line of the file, or the row of the sheet, on which a zero-based row starts.
func (t *Table) Line(row int) int { return int(t.lines[row]) }

// Errorf returns an error that begins with the place of a row.
func (t *Table) Errorf(row int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", t.Source, t.Line(row), fmt.Errorf(format, args...))
}

// Numbers returns a column if every cell of it is a number, and nil otherwise.
func (t *Table) Numbers(column int) []float64 { return t.numbers[column] }

// Number parses a cell with the table's decimal mark. True and false are not numbers here.
func (t *Table) Number(cell []byte) (float64, bool) {
	x, ok := delimited.Number(cell, t.layout.Mark)
	if x == 0 {
		x = 0 // not -0, since formats differ in whether they keep the sign
	}
	return x, ok && cell[len(cell)-1]|0x20 != 'e'
}

// Ungroup returns cells without their thousands separators, or nil unless they surely have some.
func (t *Table) Ungroup(cells [][]byte, whole bool) [][]byte { return t.layout.Ungroup(cells, whole) }

// Advice says how to mend a cell that Number refused.
func (t *Table) Advice(cell []byte) string { return t.layout.Advice(cell) }

// Cells returns the text of some columns, in one pass over the rows.
func (t *Table) Cells(columns []int) [][][]byte {
	text := make([][][]byte, len(columns))
	if len(columns) == 0 {
		return text
	}
	for k := range text {
		text[k] = make([][]byte, 0, t.Rows())
	}
	_ = t.scan(func(_ int, cells [][]byte) { // it has passed once
		for k, j := range columns {
			cell := cellAt(cells, j)
			if t.layout.Sep != 0 {
				cell = undouble(cell)
			}
			text[k] = append(text[k], cell)
		}
	})
	return text
}

// undouble restores the quotation marks that CSV writes twice.
func undouble(cell []byte) []byte {
	if bytes.IndexByte(cell, '"') < 0 {
		return cell
	}
	return bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
}
