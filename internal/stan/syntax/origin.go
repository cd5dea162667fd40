package syntax

import (
	"fmt"
	"sort"
	"unicode/utf8"
)

// lineIndex holds the offset at which each line of a text starts.
type lineIndex []int

func indexLines(text string) lineIndex {
	starts := lineIndex{0}
	for i := range len(text) {
		if text[i] == '\n' {
			starts = append(starts, i+1)
		}
	}
	return starts
}

// line returns the one-based line that holds offset.
func (l lineIndex) line(offset int) int { return max(1, sort.SearchInts(l, offset+1)) }

// source is one file as the user wrote it, apart from its encoding and line ends.
type source struct {
	name, text string
	lines      lineIndex
}

func newSource(name, text string) *source { return &source{name, text, indexLines(text)} }

func (s *source) place(offset int) string {
	line := s.lines.line(offset)
	col := 1 + utf8.RuneCountInString(s.text[s.lines[line-1]:offset])
	return fmt.Sprintf("%s:%d:%d", s.name, line, col)
}

// origin traces the offsets of a program back to the sources it was made from.
type origin struct {
	pieces   []piece   // of the program once its includes were expanded
	rewrites []rewrite // made since, oldest first
}

// piece says that the text from start up to the next piece was copied from src at from.
type piece struct {
	start int
	src   *source
	from  int
}

func (o origin) locate(offset int) (*source, int) {
	for i := len(o.rewrites) - 1; i >= 0; i-- {
		offset = o.rewrites[i].undo(offset)
	}
	p := o.pieces[sort.Search(len(o.pieces), func(i int) bool { return o.pieces[i].start > offset })-1]
	return p.src, min(p.from+offset-p.start, len(p.src.text))
}

// rewrite records, in order, where each of a set of edits lay before and after splicing.
type rewrite []struct{ before, after Span }

// newRewrite records edits, which must be ordered and disjoint.
func newRewrite(edits []Edit) rewrite {
	r := make(rewrite, len(edits))
	shift := 0
	for i, e := range edits {
		r[i].before = e.Span
		r[i].after = Span{e.Start + shift, e.Start + shift + len(e.Text)}
		shift = r[i].after.End - e.End
	}
	return r
}

// undo maps an offset of the new text to the old. New text maps to the start of its edit.
func (r rewrite) undo(offset int) int {
	i := sort.Search(len(r), func(i int) bool { return r[i].after.Start > offset }) - 1
	switch {
	case i < 0:
		return offset
	case offset < r[i].after.End:
		return r[i].before.Start
	}
	return r[i].before.End + offset - r[i].after.End
}
