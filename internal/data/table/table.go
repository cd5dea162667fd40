// Package table holds a table of named columns, whatever file it came from. It knows nothing of
// Stan, and leaves the meaning of any cell that is not a number to its caller.
//
// [ReadText] reads CSV and its kin, [ReadWorkbook] the sheets of an .xlsx file, and [New] takes rows
// from any other source. [Totals] finds the rows that sum up others.
package table

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Table is a header and its rows. Columns of plain numbers are parsed at once. The text of the
// others is fetched on demand, so that a column which nobody uses costs nothing.
type Table struct {
	Source string   // the file's name
	Names  []string // "" for a column without one
	Blank  int      // the first empty line that was passed over between two rows, or 0

	Marks []delimited.Mark // what each column shows about its decimal mark
	Usual byte             // the decimal mark that goes with the separator, or 0
	Typed bool             // the format itself gives numbers a decimal point

	scan    Scan
	numbers [][]float64 // nil for a column that has any other cell
	lines   []int
	origins []origin // if several were joined
}

// Scan calls visit for each row in turn, with the line on which it starts. The slice is reused, but
// the cells in it stay valid. A row may lack the last cells, which then count as empty.
type Scan func(visit func(line int, cells [][]byte)) error

// New returns t with the rows that scan yields, of which there are at most mostRows, if that is known.
func New(t Table, mostRows int, scan Scan) (*Table, error) {
	t.scan, t.lines, t.numbers, t.Marks = scan, nil, nil, make([]delimited.Mark, len(t.Names))
	for range t.Names {
		t.numbers = append(t.numbers, make([]float64, 0, mostRows))
	}
	return &t, scan(func(line int, cells [][]byte) {
		t.lines = append(t.lines, line)
		for j, column := range t.numbers {
			cell, sign := cellAt(cells, j), t.Marks[j].Sign
			t.Marks[j].See(cell)
			if column == nil {
				continue
			}
			if x, ok := Number(cell, cmp.Or(sign, t.Marks[j].Sign)); ok {
				t.numbers[j] = append(column, x)
			} else {
				t.numbers[j] = nil
			}
		}
	})
}

func cellAt(cells [][]byte, j int) []byte {
	if j < 0 || j >= len(cells) {
		return nil
	}
	return cells[j]
}

// Without returns the table without some rows, which are listed in order.
func (t *Table) Without(rows []int) *Table {
	rest, _ := New(*t, t.Rows(), func(visit func(int, [][]byte)) error { // the scan has passed once
		row := 0
		return t.scan(func(line int, cells [][]byte) {
			if _, listed := slices.BinarySearch(rows, row); !listed {
				visit(line, cells)
			}
			row++
		})
	})
	return rest
}

// Rows returns the number of rows.
func (t *Table) Rows() int { return len(t.lines) }

// Where returns the columns that pass a test.
func (t *Table) Where(test func(column int) bool) []int {
	return slicex.Filter(slicex.Indices(len(t.Names)), test)
}

// Errorf returns an error that begins with the place of a row.
func (t *Table) Errorf(row int, format string, args ...any) error {
	return fmt.Errorf("%s: %w", t.Place(row), fmt.Errorf(format, args...))
}

// Numbers returns a column if every cell of it is a number, and nil otherwise. A sign in doubt is taken
// for a decimal mark.
func (t *Table) Numbers(column int) []float64 { return t.numbers[column] }

// Number parses a cell with a decimal mark, or with a point if that is 0. True and false are not numbers here.
func Number(cell []byte, mark byte) (float64, bool) {
	x, ok := delimited.Number(cell, cmp.Or(mark, '.'))
	return x + 0, ok && cell[len(cell)-1]|0x20 != 'e' // not -0, since formats differ in whether they keep the sign
}

// Cells returns the text of some columns, in one pass over the rows.
func (t *Table) Cells(columns []int) [][][]byte {
	text := make([][][]byte, len(columns))
	if len(columns) == 0 {
		return text
	}
	_ = t.scan(func(_ int, cells [][]byte) { // it has passed once
		for k, j := range columns {
			text[k] = append(text[k], cellAt(cells, j))
		}
	})
	return text
}
