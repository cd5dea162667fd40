package delimited

import (
	"bytes"
	"fmt"
	"regexp"
	"unicode"
)

// IsComment tells a comment below the header from a row that starts with a cell such as #DIV/0!.
func (l *Layout) IsComment(line []byte) bool {
	if len(line) == 0 || line[0] != '#' {
		return false
	}
	if len(l.Names) == 1 {
		return len(bytes.TrimSpace(line)) == 1 || line[1] == ' '
	}
	cells, _, err := Split(nil, line, l.Sep)
	if err != nil { // a quoted cell may go on in the next line
		return line[1] == ' '
	}
	return len(cells) < len(l.Names) || len(cells[0]) == 1 && l.Sep == ' '
}

// Fit checks that a row has a cell for each named column, and none but empty ones beyond.
func (l *Layout) Fit(cells [][]byte) error {
	if len(cells) > len(l.Names) && Filled(cells[len(l.Names):]) > 0 {
		return fmt.Errorf("row has %d cells; the header has %d", len(cells), len(l.Names))
	}
	for j := len(l.Names) - 1; j >= len(cells); j-- {
		if l.Names[j] != "" {
			return fmt.Errorf("row ends at %s; the header continues to %s", l.describe(len(cells)-1), l.Names[j])
		}
	}
	return nil
}

func (l *Layout) describe(column int) string {
	if column < 0 || l.Names[column] == "" {
		return fmt.Sprint("column ", column+1)
	}
	return l.Names[column]
}

// spaced matches a number with spaces or apostrophes between its thousands.
var spaced = regexp.MustCompile(`^-?\d{1,3}([\pZ'’]\d{3})+([.,]\d+)?$`)

// Advice says how to mend a cell that Number refused.
func Advice(cell []byte, mark byte) string {
	switch {
	case bytes.HasPrefix(cell, []byte("#")):
		return "a formula seems to have failed in that cell; correct it in the spreadsheet"
	case len(cell) > 1 && bytes.HasSuffix(cell, []byte("-")), bytes.HasPrefix(cell, []byte("(")) && bytes.HasSuffix(cell, []byte(")")):
		return "write a negative number with its minus sign in front, and without brackets"
	case bytes.ContainsFunc(cell, func(r rune) bool { return r > unicode.MaxASCII && unicode.IsDigit(r) }):
		return "write numbers with the ordinary digits 0 to 9"
	case spaced.Match(cell):
		return "write numbers without thousands separators"
	case bytes.ContainsAny(cell, "%$€£¥"):
		return "write plain numbers, without signs for per cent or a currency"
	}
	if !bytes.ContainsAny(cell, ".,") || bytes.ContainsFunc(cell, isLetter) {
		return "write plain numbers, without words or units"
	}
	return fmt.Sprintf("the decimal mark seems to be %q; write plain numbers with one mark throughout "+
		"and no thousands separators, or save it with commas between cells and decimal points", string(mark))
}

// Quote shows a cell in a message, shortened if it is long.
func Quote(cell []byte) string {
	const longest = 40 // bytes, which keeps the message on one line
	if len(cell) > longest {
		return fmt.Sprintf("%q...", cell[:longest])
	}
	return fmt.Sprintf("%q", cell)
}
