package delimited

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"unicode"
)

// MaxColumns is the most columns that a table may have.
const MaxColumns = 10_000_000

// The layout is judged from sampleRecords records. Of very long ones, fewRecords are enough.
const (
	sampleRecords = 200
	fewRecords    = 4
	sampleCells   = 1000 // of each
	sampleBytes   = 64 << 10
)

// ErrEmpty reports a text with nothing but comments and blank lines.
var ErrEmpty = errors.New("there is no header of column names")

// Layout tells how a table is written.
type Layout struct {
	Sep   byte     // between cells
	Mark  byte     // the decimal mark that the first rows show
	Usual byte     // the one that goes with Sep, or 0
	Names []string // one for each cell of a row; "" for row names and other unnamed columns
	Line  int      // the header's line, counted from 1
	Body  int      // the offset of the line after the header
}

type record struct {
	cells      [][]byte
	start, end int
}

// Sniff finds the layout of the table that text starts with. It passes over comments and titles.
func Sniff(text []byte) (Layout, error) {
	sep, records := chooseSeparator(text)
	if len(records) == 0 {
		return Layout{}, ErrEmpty
	}
	h := findHeader(records)
	header, rows := records[h], records[h+1:]
	l := Layout{Sep: sep, Usual: map[byte]byte{',': '.', ';': ','}[sep], Line: 1 + bytes.Count(text[:header.start], []byte("\n")), Body: header.end}
	if len(header.cells) > MaxColumns {
		return l, fmt.Errorf("more than %d columns, which is the limit", MaxColumns)
	}
	if !slices.ContainsFunc(header.cells, isName) {
		return l, errors.New("the first row holds values, not column names")
	}
	l.Names = joinBrackets(header.cells)
	if len(rows) > 0 && len(rows[0].cells) == len(l.Names)+1 && hasRowNames(text, rows, sep) {
		l.Names = slices.Insert(l.Names, 0, "")
	}
	if len(l.Names) == 1 && sep == ',' {
		if len(rows) > 1 && isNumbered(rows) {
			return l, errors.New("the header has one name, but each row has its number and a value; name both columns")
		}
		// With one column, a comma can only be part of a number.
		l.Sep, l.Usual = ';', 0
		rows = sample(text[l.Body:], l.Sep)
	}
	var seen Mark
	for _, r := range rows {
		for _, cell := range r.cells[:min(len(r.cells), sampleCells)] {
			seen.See(cell)
		}
	}
	l.Mark = cmp.Or(l.Usual, '.')
	if seen.Sure {
		l.Mark = seen.Sign
	}
	return l, nil
}

// chooseSeparator returns the separator that cuts the most records into equally many cells.
func chooseSeparator(text []byte) (byte, []record) {
	best, bestRecords := byte(','), sample(text, ',')
	if len(bestRecords) == 0 {
		return best, nil
	}
	bestScore := agreement(bestRecords)
	for _, sep := range []byte("|;\t ") {
		if bytes.IndexByte(text[bestRecords[0].start:bestRecords[len(bestRecords)-1].end], sep) < 0 {
			continue
		}
		// Commas also occur in numbers, so they lose a tie; spaces occur anywhere.
		records := sample(text, sep)
		score := agreement(records)
		if sep != ' ' && score >= max(bestScore, 1) || 2*bestScore < len(records) && 2*score > len(records) {
			best, bestRecords, bestScore = sep, records, score
		}
	}
	return best, bestRecords
}

// agreement counts the records of the commonest width above 1.
func agreement(records []record) (most int) {
	widths := map[int]int{}
	for _, r := range records {
		if width := len(r.cells); width > 1 {
			widths[width]++
			most = max(most, widths[width])
		}
	}
	return most
}

// sample splits the first records of text, leaving out comments and blank lines.
func sample(text []byte, sep byte) (records []record) {
	size := 0
	for rest := text; len(rest) > 0 && len(records) < sampleRecords; {
		start := len(text) - len(rest)
		line, next := CutLine(rest)
		if IsBlank(line) || isPreamble(line) {
			rest = next
			continue
		}
		cells, after, err := Split(nil, rest, sep)
		rest = after
		if err != nil {
			cells, rest = [][]byte{line}, next
		}
		records = append(records, record{cells, start, len(text) - len(rest)})
		size += len(line)
		if size > sampleBytes && len(records) >= fewRecords {
			break
		}
	}
	return records
}

// isPreamble reports a comment, or Excel's "sep=;" line. "#" alone may name a column.
func isPreamble(line []byte) bool {
	if bytes.HasPrefix(line, []byte("#")) {
		return len(line) == 1 || !bytes.ContainsAny(line[1:2], ",;\t")
	}
	return len(line) <= len("sep=;\r") && bytes.HasPrefix(line, []byte("sep="))
}

// findHeader returns the index of the first record that is not a title. A title is much
// narrower than the table, or is followed by a record without values and with as many words.
// Where the rows themselves are all words, only the width tells.
func findHeader(records []record) int {
	widest := 0
	for _, r := range records {
		widest = max(widest, Filled(r.cells))
	}
	body := records[len(records)/2:]
	withValues := count(body, func(r record) bool {
		return slices.ContainsFunc(r.cells, func(cell []byte) bool { return isValue(cell) && !IsMissing(cell) })
	})
	if 2*withValues < len(body) {
		return slices.IndexFunc(records, func(r record) bool { // row names may have no header
			return Filled(r.cells) == widest || widest > 2 && len(r.cells) >= widest && Filled(r.cells[1:]) == widest-1
		})
	}
	header := -1
	for i, r := range records {
		wide := 2*Filled(r.cells) >= widest
		if header >= 0 && slices.ContainsFunc(r.cells, isValue) {
			break
		}
		if wide && (header < 0 || Filled(r.cells) >= Filled(records[header].cells) && words(r.cells) >= words(records[header].cells)) {
			header = i
		}
	}
	return header
}

// count returns the number of items that pass a test.
func count[T any](items []T, test func(T) bool) (n int) {
	for _, item := range items {
		if test(item) {
			n++
		}
	}
	return n
}

// Filled counts the cells that are not empty.
func Filled(cells [][]byte) int { return count(cells, func(cell []byte) bool { return len(cell) > 0 }) }

// words counts the cells that have a letter.
func words(cells [][]byte) int {
	return count(cells, func(cell []byte) bool { return bytes.ContainsFunc(cell, unicode.IsLetter) })
}

func isName(cell []byte) bool { return len(cell) > 0 && !isNumber(cell, '.') && !isNumber(cell, ',') }

// isValue reports a cell that could be a value, if perhaps a missing or mistyped one.
func isValue(cell []byte) bool {
	_, n := Scan(cell, '.')
	return len(cell) > 0 && (n > 0 && !bytes.ContainsFunc(cell, isLetter) || !isName(cell) || IsMissing(cell))
}

func isLetter(r rune) bool { return 'a' <= r|0x20 && r|0x20 <= 'z' }

func isNumber(cell []byte, mark byte) bool {
	_, ok := Number(cell, mark)
	return ok
}

var openIndex, moreIndex = regexp.MustCompile(`\[[\d,]+$`), regexp.MustCompile(`^\d+\]?$`)

// joinBrackets mends names such as a[1,2] that were cut at their commas.
func joinBrackets(cells [][]byte) (names []string) {
	for _, cell := range cells {
		if last := len(names) - 1; last >= 0 && moreIndex.Match(cell) && openIndex.MatchString(names[last]) {
			names[last] += "," + string(cell)
		} else {
			names = append(names, string(cell))
		}
	}
	return names
}

// hasRowNames reports whether rows start with the names that R's write.table leaves out of the
// header: quoted ones or, where commas cannot confuse, 1, 2, 3...
func hasRowNames(text []byte, rows []record, sep byte) bool {
	return !slices.ContainsFunc(rows, func(r record) bool { return text[r.start] != '"' }) || sep != ',' && isNumbered(rows)
}

// isNumbered reports whether rows have several cells, of which the first count 1, 2, 3...
func isNumbered(rows []record) bool {
	for i, r := range rows {
		if len(r.cells) < 2 || string(r.cells[0]) != fmt.Sprint(i+1) {
			return false
		}
	}
	return true
}
