package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// A workbook is unpacked in memory, where it takes about ten times the size of its XML. These
// limits keep a small file that expands enormously from exhausting that.
const (
	maxUnpacked = 512 << 20
	maxCells    = 50_000_000
)

// IsWorkbook reports whether a file that starts with head is a zip archive, as .xlsx files are.
func IsWorkbook(head []byte) bool { return bytes.HasPrefix(head, []byte("PK\x03\x04")) }

// Sheet is one sheet of a workbook, as a table or with the reason why it is none. Any other file is one without a name.
type Sheet struct {
	*Table
	Name string
	Err  error

	book *excelize.File
	rows [][]string // as stored
}

// ReadWorkbook reads the sheets of an .xlsx file that are visible and not empty, of which there is
// at least one. Numbers come with all their digits, however they are displayed, and dates as 2025-01-31.
func ReadWorkbook(source string, file []byte) (sheets []Sheet, err error) {
	defer explain(source, &err)
	book, err := excelize.OpenReader(bytes.NewReader(file), // within these limits it makes no files, and needs no closing
		excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return nil, err
	}
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); !visible {
			continue
		}
		rows, err := book.GetRows(name)
		if err != nil {
			return nil, err
		}
		if len(rows) > 0 {
			sheets = append(sheets, Sheet{Name: name, book: book, rows: rows}.read(source))
		}
	}
	if sheets == nil {
		return nil, errors.New("it has no sheet with anything on it")
	}
	return sheets, nil
}

// explain is deferred around the library, which trusts some indices in the file.
func explain(source string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("it is damaged (%v)", cause)
	}
	if *err != nil {
		*err = problem.Hint(fmt.Errorf("%s: not a workbook that can be read: %w", source, *err), "save the sheet as .xlsx or as CSV")
	}
}

// read goes by way of text, so that titles and headers are found as in any other table. Each row is on the
// line of its number, with tabs between the cells.
func (s Sheet) read(source string) Sheet {
	width := len(slices.MaxFunc(s.rows, func(a, b []string) int { return len(a) - len(b) }))
	if width*len(s.rows) > maxCells {
		s.Err = problem.Hint(fmt.Errorf("%s: a sheet spans more than %d cells, which is the limit", source, maxCells), "save it as CSV")
		return s
	}
	properties, _ := s.book.GetWorkbookProps() // it has been read for the list of sheets
	from1904, dateStyles := properties.Date1904 != nil && *properties.Date1904, map[int]bool{}
	var text []byte
	for i, row := range s.rows {
		cells := make([]string, width)
		for j, cell := range row {
			if serial, err := strconv.ParseFloat(cell, 64); err == nil && s.showsDate(i, j, dateStyles) {
				cell = strings.TrimSuffix(SerialDate(serial, from1904).Format(time.DateTime), " 00:00:00")
			}
			if cell != "" {
				cells[j] = `"` + strings.ReplaceAll(usertext.Clean(cell), `"`, `""`) + `"`
			}
		}
		text = append(text, strings.Join(cells, "\t")+"\n"...)
	}
	if s.Table, s.Err = ReadText(source, text); s.Err == nil {
		s.Typed = true
	}
	return s
}

// Spreadsheets count days from 1900. A number is taken for such a date only between 1954 and 2119.
const FirstSerial, LastSerial = 20_000, 80_000

// SerialDate returns the time, to the second, that a spreadsheet means by a number of days.
func SerialDate(days float64, from1904 bool) time.Time {
	zero := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		zero = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	return time.Unix(zero.Unix()+int64(math.Round(days*24*60*60)), 0).UTC()
}

// cellName names a cell that the sheet has, by its zero-based place.
func cellName(row, column int) string {
	name, _ := excelize.CoordinatesToCellName(column+1, row+1)
	return name
}

// literals matches the parts of a number format that are shown as they are, or set a colour or locale.
var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

// showsDate reports whether a cell shows its number with a day or a year. It keeps that for each style.
func (s Sheet) showsDate(row, column int, styles map[int]bool) bool {
	id, _ := s.book.GetCellStyle(s.Name, cellName(row, column)) // 0, the plain style, if it has none
	if shows, known := styles[id]; known {
		return shows
	}
	if style, err := s.book.GetStyle(id); err != nil {
		styles[id] = false
	} else if style.CustomNumFmt == nil {
		n := style.NumFmt
		// These built-in formats are dates. Those from 27 on are for East Asian locales.
		styles[id] = 14 <= n && n <= 17 || n == 22 || 27 <= n && n <= 31 || n == 36 || 50 <= n && n <= 58
	} else {
		styles[id] = strings.ContainsAny(literals.ReplaceAllString(*style.CustomNumFmt, ""), "dDyY")
	}
	return styles[id]
}

// Computed returns the sheet with the formulas of some columns computed anew; stale names the first that changes.
// One that the library cannot compute keeps its result, unless that is the blank or 0 that programs often store.
func (s Sheet) Computed(columns []int) (_ Sheet, stale string, err error) {
	const mostChecked = 500 // formulas with ranges in a column that all agree; a look-up takes long
	if s.book == nil {
		return s, "", nil
	}
	defer explain(s.Source, &err)
	properties, _ := s.book.GetCalcProps()
	unfinished := properties.FullCalcOnLoad != nil && *properties.FullCalcOnLoad
	s.rows = slices.Clone(s.rows)
	for _, j := range columns {
		checked := 0
		for i, row := range s.rows {
			formula, _ := s.book.GetCellFormula(s.Name, cellName(i, j))
			if formula == "" || j >= len(row) {
				continue
			}
			doubtful := row[j] == "" || row[j] == "0" && unfinished
			checked++
			if checked > mostChecked && strings.Contains(formula, ":") && stale == "" && !doubtful {
				continue
			}
			value, err := s.book.CalcCellValue(s.Name, cellName(i, j))
			if err != nil && !doubtful || err == nil && sameResult(row[j], value) {
				continue
			}
			if err != nil {
				value = "#VALUE!"
			}
			stale = cmp.Or(stale, fmt.Sprintf("the formula =%s in %s!%s gives %s, but is stored with the result %q", formula, s.Name, cellName(i, j), value, row[j]))
			s.rows[i] = slices.Concat(row[:j], []string{value}, row[j+1:])
		}
	}
	if stale != "" {
		s = s.read(s.Source)
	}
	return s, stale, s.Err
}

func sameResult(stored, computed string) bool {
	const rounding = 1e-9 // a spreadsheet keeps 15 digits
	x, errX := strconv.ParseFloat(stored, 64)
	y, errY := strconv.ParseFloat(strings.NewReplacer("TRUE", "1", "FALSE", "0").Replace(computed), 64)
	return stored == computed || errX == nil && errY == nil && scalar.EqualWithinAbsOrRel(x, y, rounding, rounding)
}
