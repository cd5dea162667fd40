// Package delimited reads tables as R, pandas and spreadsheets write them: it finds the
// separator, the decimal mark and the header, splits records, and parses numbers quickly.
package delimited

import (
	"bytes"
	"errors"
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
func IsBlank(line []byte) bool {
	for _, c := range line {
		switch c {
		case ' ', '\t', '\r', ',', ';', '|', 0x1a:
		default:
			return false
		}
	}
	return true
}

// Filled counts the cells that are not empty.
func Filled(cells [][]byte) (n int) {
	for _, cell := range cells {
		if len(cell) > 0 {
			n++
		}
	}
	return n
}
