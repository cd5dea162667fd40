// Package delimited reads tables as R, pandas and spreadsheets write them: it finds the
// separator, the decimal mark and the header, splits records, and parses numbers quickly.
package delimited

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"unicode"
)

// ErrQuote reports a quoted cell that never ends.
var ErrQuote = errors.New("a quotation mark is never closed")

// Split appends to cells those of the first record in text, and returns the text after it. The
// cells are trimmed and unquoted, and may share text. If sep is a space, any run of blanks separates.
func Split(cells [][]byte, text []byte, sep byte) (_ [][]byte, rest []byte, err error) {
	for i := 0; ; i++ {
		for i < len(text) && (text[i] == ' ' || text[i] == '\t' && sep != '\t') {
			i++
		}
		start := i
		if i < len(text) && text[i] == '"' {
			if i = closingQuote(text, i, sep); i < 0 {
				return cells, nil, ErrQuote
			}
		}
		for i < len(text) && text[i] != sep && text[i] != '\n' && (sep != ' ' || text[i] != '\t') {
			i++
		}
		if cell := bytes.TrimSpace(text[start:i]); len(cell) > 0 || sep != ' ' {
			cells = append(cells, unquote(cell))
		}
		if i == len(text) {
			return cells, nil, nil
		}
		if text[i] == '\n' {
			return cells, text[i+1:], nil
		}
	}
}

// closingQuote returns the index of the quotation mark that closes text[open], or -1 if the text breaks off
// first. A mark that would run over the end of its line, but not to the end of a cell, is only a character.
func closingQuote(text []byte, open int, sep byte) int {
	crossed := false
	for i := open + 1; i < len(text); i++ {
		switch {
		case text[i] != '"':
			crossed = crossed || text[i] == '\n'
		case i+1 < len(text) && text[i+1] == '"':
			i++
		case !crossed || i+1 == len(text) || bytes.IndexByte([]byte{sep, '\r', '\n'}, text[i+1]) >= 0:
			return i
		default:
			return open
		}
	}
	if crossed {
		return open
	}
	return -1
}

func unquote(cell []byte) []byte {
	if n := len(cell); n >= 2 && cell[0] == '"' && cell[n-1] == '"' {
		if cell = bytes.TrimSpace(cell[1 : n-1]); bytes.IndexByte(cell, '"') >= 0 {
			return bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
		}
	}
	return cell
}

// CutLine returns the first line of text, without its newline, and what follows.
func CutLine(text []byte) (line, rest []byte) {
	line, rest, _ = bytes.Cut(text, []byte("\n"))
	return line, rest
}

// IsBlank reports whether a line holds nothing but separators, as an empty row of a spreadsheet
// does. Old DOS tools end a file with such a line of one Ctrl-Z.
func IsBlank(line []byte) bool { return len(bytes.TrimLeft(line, " \t\r,;|\x1a")) == 0 }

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
			return fmt.Errorf("row ends at %s; the header continues to %s", cmp.Or(l.Names[max(len(cells)-1, 0)], fmt.Sprint("column ", len(cells))), l.Names[j])
		}
	}
	return nil
}

// Advice says how to mend a cell that Number refused.
func Advice(cell []byte, mark byte) string {
	switch {
	case bytes.HasPrefix(cell, []byte("#")):
		return "a formula seems to have failed in that cell; correct it in the spreadsheet"
	case len(cell) > 1 && bytes.HasSuffix(cell, []byte("-")), bytes.HasPrefix(cell, []byte("(")) && bytes.HasSuffix(cell, []byte(")")):
		return "write a negative number with its minus sign in front, and without brackets"
	case bytes.ContainsFunc(cell, func(r rune) bool { return r > unicode.MaxASCII && unicode.IsDigit(r) }):
		return "write numbers with the ordinary digits 0 to 9"
	case bytes.ContainsAny(cell, "%$€£¥"):
		return "write plain numbers, without signs for per cent or a currency"
	case !bytes.ContainsAny(cell, ".,") || bytes.ContainsFunc(cell, isLetter):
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
