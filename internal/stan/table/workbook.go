package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/stanwvo/stanwvo/internal/stan/usertext"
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

// Sheet is one sheet of a workbook, as a table or with the reason why it is none.
type Sheet struct {
	Name  string
	Table *Table
	Err   error
}

// ReadWorkbook reads the sheets of an .xlsx file that are visible and not empty, of which there is
// at least one. Numbers come with all their digits, however they are displayed, and dates as 2025-01-31.
func ReadWorkbook(source string, file []byte) ([]Sheet, error) {
	sheets, err := readSheets(source, file)
	if err != nil {
		return nil, problem.Hint(fmt.Errorf("%s: not a workbook that can be read: %w", source, err), "save the sheet as .xlsx or as CSV")
	}
	return sheets, nil
}

// readSheets goes by way of text, so that titles and headers are found as in any other table.
func readSheets(source string, file []byte) (sheets []Sheet, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library trusts some indices in the file
			err = fmt.Errorf("it is damaged (%v)", cause)
		}
	}()
	book, err := excelize.OpenReader(bytes.NewReader(file),
		excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return nil, err
	}
	defer func() { _ = book.Close() }()
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); !visible {
			continue
		}
		rows, err := book.GetRows(name)
		if err != nil {
			return nil, err
		}
		if len(rows) == 0 {
			continue
		}
		text, err := speller{book: book, name: name, dateStyles: map[int]bool{}}.text(rows)
		if err != nil {
			return nil, err
		}
		t, err := ReadText(source, text)
		sheets = append(sheets, Sheet{name, t, err})
	}
	if sheets == nil {
		return nil, errors.New("it has no sheet with anything on it")
	}
	return sheets, nil
}

// speller writes the cells of one sheet as text.
type speller struct {
	book       *excelize.File
	name       string
	dateStyles map[int]bool
}

// text writes each row on the line of its number, with tabs between the cells.
func (s speller) text(rows [][]string) ([]byte, error) {
	width := len(slices.MaxFunc(rows, func(a, b []string) int { return len(a) - len(b) }))
	if width*len(rows) > maxCells {
		return nil, fmt.Errorf("the sheet spans more than %d cells, which is the limit", maxCells)
	}
	properties, err := s.book.GetWorkbookProps()
	if err != nil {
		return nil, err
	}
	from1904 := properties.Date1904 != nil && *properties.Date1904
	var text []byte
	for i, row := range rows {
		for j := range width {
			if j > 0 {
				text = append(text, '\t')
			}
			if j < len(row) && row[j] != "" {
				cell, err := s.spell(row[j], i, j, from1904)
				if err != nil {
					return nil, err
				}
				text = fmt.Appendf(text, `"%s"`, strings.ReplaceAll(usertext.Clean([]byte(cell)), `"`, `""`))
			}
		}
		text = append(text, '\n')
	}
	return text, nil
}

// spell returns a cell's stored value, or its date if it is a number that is shown as one.
func (s speller) spell(value string, row, column int, from1904 bool) (string, error) {
	serial, err := strconv.ParseFloat(value, 64)
	if err != nil {
		return value, nil
	}
	cell, err := excelize.CoordinatesToCellName(column+1, row+1)
	if err != nil {
		return "", err
	}
	style, err := s.book.GetCellStyle(s.name, cell)
	if err != nil || !s.showsDate(style) {
		return value, err
	}
	when, err := excelize.ExcelDateToTime(serial, from1904)
	return strings.TrimSuffix(when.Round(time.Second).Format(time.DateTime), " 00:00:00"), err
}

// literals matches the parts of a number format that are shown as they are, or set a colour or locale.
var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

// showsDate reports whether a style shows a number with its day or its year.
func (s speller) showsDate(id int) bool {
	shows, known := s.dateStyles[id]
	if known {
		return shows
	}
	if style, err := s.book.GetStyle(id); err == nil && style.CustomNumFmt != nil {
		shows = strings.ContainsAny(literals.ReplaceAllString(*style.CustomNumFmt, ""), "dDyY")
	} else if err == nil {
		// These built-in formats are dates. Those from 27 on are for East Asian locales.
		n := style.NumFmt
		shows = 14 <= n && n <= 17 || n == 22 || 27 <= n && n <= 31 || n == 36 || 50 <= n && n <= 58
	}
	s.dateStyles[id] = shows
	return shows
}
