package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
)

// origin is where some rows of a joined table are from.
type origin struct{ file, sheet string }

// linesEach is more than any file or sheet has. In a joined table the lines of each follow on so many of the one before.
const linesEach = 1 << 32

// Join returns the rows of all the sheets, whose columns go by their headers. Where a sheet lacks a column that
// another has, its cells are empty.
func Join(sheets []Sheet) (*Table, error) {
	if len(sheets) == 1 {
		return sheets[0].Table, nil
	}
	all, rows := *sheets[0].Table, 0
	all.Names = slices.Clone(all.Names)
	for _, s := range sheets {
		all.origins = append(all.origins, origin{s.Source, usertext.Printable(s.Name)})
		all.Blank, all.Typed, rows = cmp.Or(all.Blank, s.Blank), all.Typed && s.Typed, rows+s.Rows()
		if s.Usual != all.Usual {
			all.Usual = 0
		}
		for j, at := range usertext.Locate(s.Names, all.Names) {
			if at < 0 {
				all.Names = append(all.Names, s.Names[j])
			}
		}
	}
	return New(all, rows, func(visit func(int, [][]byte)) error {
		for k, s := range sheets {
			from, moved := usertext.Locate(all.Names, s.Names), make([][]byte, len(all.Names))
			_ = s.scan(func(line int, cells [][]byte) { // it has passed once
				for j := range moved {
					moved[j] = cellAt(cells, from[j])
				}
				visit(k*linesEach+line, moved)
			})
		}
		return nil
	})
}

// Place returns the file and the line on which a zero-based row starts.
func (t *Table) Place(row int) string {
	file, line := t.Source, t.lines[row]
	if t.origins == nil {
		return fmt.Sprintf("%s:%d", file, line)
	}
	from := t.origins[line/linesEach]
	if from.sheet == "" {
		return fmt.Sprintf("%s:%d", from.file, line%linesEach)
	}
	return fmt.Sprintf("%s:%s!%d", from.file, from.sheet, line%linesEach)
}

// Line is Place without the file, unless that is another than the Source.
func (t *Table) Line(row int) string { return strings.TrimPrefix(t.Place(row), t.Source+":") }

// BeginsWith reports whether the table has the columns of another, and all its rows first.
func (t *Table) BeginsWith(other *Table) bool {
	n, at := other.Rows(), usertext.Locate(other.Names, t.Names)
	if n > t.Rows() || slices.Contains(at, -1) {
		return false
	}
	var ours, theirs []int // the columns that are not numbers in both
	for j, k := range at {
		if t.numbers[k] == nil || other.numbers[j] == nil {
			ours, theirs = append(ours, k), append(theirs, j)
		} else if slices.Compare(t.numbers[k][:n], other.numbers[j]) != 0 {
			return false
		}
	}
	return slices.EqualFunc(t.Cells(ours), other.Cells(theirs), func(a, b [][]byte) bool { return slices.EqualFunc(a[:n], b, bytes.Equal) })
}
