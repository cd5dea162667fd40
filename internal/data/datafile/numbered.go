package datafile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// part is a column that holds one slice of a variable, as X.2 holds X[, 2].
type part struct {
	column int
	style  string // what is left of the column's name without its digits
	index  []int
}

const numberingPattern = `(?:[._]?\d{1,9}(?:[._]\d{1,9})*\.?|\[\d{1,9}(?:, ?\d{1,9})*\]|(?:\[\d{1,9}\])+)$`

var (
	numbering      = regexp.MustCompile(`^` + numberingPattern)
	looseNumbering = regexp.MustCompile(`[- ]?` + numberingPattern)
	digits         = regexp.MustCompile(`\d+`)
)

// numbered returns the columns named like name.1, name[1], name_1 or name1, in the order of their
// indices. If loose is set, name may be spelled in another case or with other punctuation. It
// leaves out the columns that are variables in their own right.
func numbered(headers []string, name string, loose bool, declared map[string]*decl) (parts []part) {
	for j, header := range headers {
		suffix, ok := strings.CutPrefix(header, name)
		if loose {
			suffix = looseNumbering.FindString(header)
			ok = suffix != "" && usertext.Fold(strings.TrimSuffix(header, suffix)) == usertext.Fold(name)
		}
		if !ok || declared[header] != nil || !loose && !numbering.MatchString(suffix) {
			continue
		}
		if suffix[0]-'0' < 10 && name[len(name)-1]-'0' < 10 {
			continue // x12 is not a part of x1
		}
		p := part{column: j, style: digits.ReplaceAllString(suffix, "#")}
		for _, number := range digits.FindAllString(suffix, -1) {
			i, _ := strconv.Atoi(number)
			p.index = append(p.index, i)
		}
		parts = append(parts, p)
	}
	slices.SortStableFunc(parts, func(p, q part) int { return slices.Compare(p.index, q.index) })
	return parts
}

// sideBySide arranges parts as one variable. They may count from 0 or from 1, but leave no gap.
func (f *File) sideBySide(name string, parts []part) (*pick, error) {
	origin := min(slices.Min(parts[0].index), 1)
	out := &pick{inner: make([]int, len(parts[0].index))}
	for k, p := range parts {
		if k > 0 && (p.style != parts[0].style || slices.Equal(p.index, parts[k-1].index)) {
			return nil, f.unclear(name, parts[k-1].column, p.column)
		}
		for axis, i := range p.index {
			out.inner[axis] = max(out.inner[axis], i+1-origin)
		}
		out.columns = append(out.columns, p.column)
	}
	if standata.Count(out.inner) != len(parts) || slices.ContainsFunc(parts, func(p part) bool { return slices.Min(p.index) < origin }) {
		return nil, problem.Hint(fmt.Errorf("%s: the columns of %s, up to %s, leave a gap", f.name, name, f.header(parts[len(parts)-1].column)),
			"number them 1, 2, 3...")
	}
	return out, nil
}

// header returns the name of a table's column for a message.
func (f *File) header(column int) string { return usertext.Printable(f.table.Names[column]) }

func (f *File) unclear(name string, one, other int) error {
	if f.header(one) == f.header(other) {
		return f.givenTwice(f.header(one))
	}
	return problem.Hint(fmt.Errorf("%s: the columns %s and %s could both belong to %s", f.name, f.header(one), f.header(other), name),
		"rename one of them, or say in the config which to use, as in %s", usertext.ConfigLine("columns", name, f.table.Names[other:other+1]))
}
