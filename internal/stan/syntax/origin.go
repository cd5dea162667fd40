package syntax

import (
	"fmt"
	"path/filepath"
	"slices"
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
	stretches  []Stretch // see File.Attribute
}

func newSource(name, text string) *source {
	return &source{name: name, text: text, lines: indexLines(text)}
}

func (s *source) place(offset int) string {
	line := s.lines.line(offset)
	col := 1 + utf8.RuneCountInString(s.text[s.lines[line-1]:offset])
	name, line := s.lineAt(offset)
	return fmt.Sprintf("%s:%d:%d", name, line, col)
}

// origin traces the offsets of a program back to the sources it was made from.
type origin struct {
	pieces   []piece  // of the program once its includes were expanded
	rewrites [][]Edit // each set of edits applied since, oldest first
}

// piece says that the text from start up to the next piece was copied from src at from.
type piece struct {
	start int
	src   *source
	from  int
}

func (o origin) locate(offset int) (*source, int) {
	for _, edits := range slices.Backward(o.rewrites) {
		offset = undo(edits, offset)
	}
	p := o.pieces[sort.Search(len(o.pieces), func(i int) bool { return o.pieces[i].start > offset })-1]
	return p.src, min(p.from+offset-p.start, len(p.src.text))
}

// undo maps an offset of the text that some edits made to the text before them. New text maps to the
// start of its edit. The edits must be ordered and disjoint.
func undo(edits []Edit, offset int) int {
	for _, e := range edits {
		if offset < e.Start+len(e.Text) {
			return min(offset, e.Start)
		}
		offset += e.End - e.Start - len(e.Text)
	}
	return offset
}

// Stretch says that the lines of a program from Line on came from a file, where they began at From.
type Stretch struct {
	Line int    `yaml:"line"`
	File string `yaml:"file"`
	From int    `yaml:"from"`
}

// Stretches tells where the lines of Src came from. It names files without their directories.
func (f *File) Stretches() (stretches []Stretch) {
	for line := 1; line <= len(f.lines) && f.lines[line-1] < len(f.Src); line++ {
		name, from := f.originOfLine(line)
		next := Stretch{line, filepath.Base(name), from}
		if n := len(stretches); n == 0 || stretches[n-1].File != next.File || stretches[n-1].From-stretches[n-1].Line != from-line {
			stretches = append(stretches, next)
		}
	}
	return stretches
}

// Attribute makes the places of a program that Parse returned those of the files that its lines
// came from, as Stretches gave them.
func (f *File) Attribute(stretches []Stretch) {
	if len(stretches) > 0 {
		f.Name, f.origin.pieces[0].src.stretches = stretches[0].File, stretches
	}
}

// lineAt returns the name of the user's file, and the line in it, for an offset.
func (s *source) lineAt(offset int) (name string, line int) {
	line = s.lines.line(offset)
	for _, stretch := range slices.Backward(s.stretches) {
		if stretch.Line <= line {
			return stretch.File, stretch.From + line - stretch.Line
		}
	}
	return s.name, line
}
