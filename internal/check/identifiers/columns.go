// Package identifiers finds what a file says beside the data that the program reads: the ids of its rows,
// the labels of its groups, and the dates of a series. No cell can make it fail.
//
// [Columns] are those of one set of rows. A belief keeps a [Memory] of them, and the package join
// holds each later file against that.
package identifiers

import (
	"bytes"
	"hash/fnv"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Memory is what a belief keeps of such columns. It has hashes of their names and cells, and only the
// dates as they are.
type Memory struct {
	IDs    []overlap.Ledger `yaml:"ids,omitempty"`       // for each set of rows
	Groups overlap.Ledger   `yaml:"groups,omitempty"`    // the labels of the groups that were dropped
	Arms   []Arms           `yaml:"arms,flow,omitempty"` // the labels of those that are the rows of every file
	Dates  Timeline         `yaml:"dates,flow,omitempty"`
}

// Columns are some columns of equal length.
type Columns []Column

// Column is one of a file, with the part that it seems to play.
type Column struct {
	datafile.Column
	read    bool      // the likelihood reads it
	dates   []reading // the ways in which its cells are dates, if they are
	named   bool      // its header is one that ids have
	counter bool      // it numbers the file's rows from 0 or 1, in any order
}

// Words in the header of a column that tells rows or subjects apart, and of one that only numbers the lines.
var (
	idWords = regexp.MustCompile(`^(\w*id|u?uid|key|code|ref|reference|serial|no|nr|num|number|name|label|record|case|obs|observation|` +
		`subject|subj|patient|participant|respondent|person|customer|user|order|sample|study|trial|arm|variant|group|site|visit|wave|day|week|time|timestamp)$`)
	lineNumber = regexp.MustCompile(`(?i)^(|#|x|index|idx|i|row|row.?names?|line|unnamed: \d+|\.\.\.\d+)$`)
	wordBreak  = regexp.MustCompile(`\p{Lu}+\p{Ll}*|\p{Ll}+`)
)

// Of returns those of a batch's columns that have so many rows. reads tells which variables the
// likelihood reads.
func Of(all []datafile.Column, dropped []int, rows int, reads func(variable string) bool) (columns Columns) {
	kept := slicex.Filter(slicex.Indices(rows+len(dropped)), func(i int) bool {
		_, gone := slices.BinarySearch(dropped, i)
		return !gone
	})
	for _, given := range all {
		c := Column{Column: given, read: given.Variable != "" && reads(given.Variable)}
		if rows == 0 || c.len() != rows+len(dropped) {
			continue
		}
		c.counter = !c.read && counts(c.Numbers)
		if dropped != nil {
			c = c.take(kept)
		}
		c.dates = c.readings()
		c.named = slices.ContainsFunc(wordBreak.FindAllString(c.Name, -1), func(word string) bool { return idWords.MatchString(strings.ToLower(word)) })
		columns = append(columns, c)
	}
	return columns
}

// Take returns the columns with only the given rows, in that order.
func (cs Columns) Take(rows []int) Columns {
	if len(rows) == 0 {
		return nil
	}
	return slicex.Map(cs, func(c Column) Column { return c.take(rows) })
}

func (c Column) take(rows []int) Column {
	c.Numbers, c.Cells, c.dates = slicex.Pick(c.Numbers, rows), slicex.Pick(c.Cells, rows), slices.Clone(c.dates)
	for k := range c.dates {
		c.dates[k].Times = slicex.Pick(c.dates[k].Times, rows)
	}
	return c
}

func (cs Columns) where(wanted func(Column) bool) Columns { return slicex.Filter(cs, wanted) }

// unread returns the columns that the likelihood does not read.
func (cs Columns) unread() Columns { return cs.where(func(c Column) bool { return !c.read }) }

func (c Column) len() int { return len(c.Numbers) + len(c.Cells) }

// worded reports whether the column has text that is no mere spelling of a number, as 0,5 and 12% are.
func (c Column) worded() bool {
	return c.Cells != nil && (c.named || slices.ContainsFunc(c.Cells, func(cell []byte) bool {
		return !delimited.IsMissing(cell) && bytes.ContainsFunc(cell, unicode.IsLetter)
	}))
}

// text returns a cell, with a number spelled in one way.
func (c Column) text(row int) string {
	if c.Cells == nil {
		return strconv.FormatFloat(c.Numbers[row], 'f', -1, 64)
	}
	text := strings.TrimSpace(string(c.Cells[row]))
	if digits := strings.TrimSuffix(text, ".0"); digits != "" && strings.Trim(digits, "0123456789") == "" {
		return strings.TrimLeft(digits[:len(digits)-1], "0") + digits[len(digits)-1:]
	}
	return text
}

// hashes returns one for each cell, or 0 for a missing one. Labels, unlike ids, may change their case
// and spacing. The hashes are part of the format.
func (c Column) hashes(labels bool) []uint64 {
	out := make([]uint64, c.len())
	for i := range out {
		switch text := c.text(i); {
		case labels:
			out[i] = hash(usertext.FoldLabel(text))
		case c.dates != nil && c.dates[0].Times[i] != undated:
			out[i] = hash(strconv.FormatInt(c.dates[0].Times[i], 10))
		case !delimited.IsMissing([]byte(text)):
			out[i] = hash(text)
		}
	}
	return out
}

func (c Column) nameHash() uint32 { return uint32(hash(usertext.Fold(c.Name))) }

func hash(text string) uint64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(text)) // a hash takes any write
	return h.Sum64()
}

func countDistinct[T comparable](items []T) int { return len(slicex.Distinct(items)) }

func whole(numbers []float64) bool {
	return numbers != nil && !slices.ContainsFunc(numbers, func(x float64) bool { return x != math.Trunc(x) })
}

// counts reports whether the numbers run from about 1 with few left out, as those of a file's rows do.
func counts(numbers []float64) bool {
	if len(numbers) == 0 || !whole(numbers) {
		return false
	}
	rows, least, most := float64(len(numbers)), slices.Min(numbers), slices.Max(numbers)
	leftOut := most - least + 1 - rows
	return 0 <= least && least <= 1+leftOut && 0 <= leftOut && leftOut <= rows && countDistinct(numbers) == len(numbers)
}

// serial reports whether the numbers look as if they were given out: all different, and in order, close
// together or all of one great length.
func serial(numbers []float64) bool {
	const fewest, long = 5, 10_000
	if len(numbers) < fewest || !whole(numbers) {
		return false
	}
	least, most := slices.Min(numbers), slices.Max(numbers)
	span, rows := most-least+1, float64(len(numbers))
	alike := least >= long && math.Floor(math.Log10(least)) == math.Floor(math.Log10(most))
	return span >= rows && (slices.IsSorted(numbers) || span <= 2*rows || alike) && countDistinct(numbers) == len(numbers)
}
