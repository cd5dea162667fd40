// Package syntax parses Stan programs into trees that keep their positions and comments.
//
// [Load] and [Parse] accept the current language and the older syntax that Stan 2.33 removed.
// The old forms are rewritten on the way in, so the rest of the tool sees one language, while
// [File.Place] still points into the text that the user wrote. The package knows syntax only:
// the two old forms that depend on types, fabs and a real as a condition, are left to package flow.
package syntax

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Limits on a program, far above real use.
const (
	maxBytes        = 4 << 20 // of a file, and of the program once expanded and modernised
	maxIncludeDepth = 32
	maxIncludes     = 1000  // #include directives expanded, in all
	maxNesting      = 1000  // brackets, prefix operators and statements inside one another
	maxChain        = 10000 // operators and indices applied one upon another, as in a + b + c
)

// File is a parsed program.
type File struct {
	Name     string
	Src      string            // in current syntax, includes expanded, lines ending in \n
	Blocks   [NumBlocks]*Block // nil where absent
	Comments []Span            // in order; a line comment stops before its newline

	tokens []token
	lines  lineIndex
	origin origin
}

// Text returns the source of n.
func (f *File) Text(n Node) string {
	s := n.Range()
	return f.Src[s.Start:s.End]
}

// Stmts returns the statements of a block, or nil if the program lacks it.
func (f *File) Stmts(k BlockKind) []Stmt {
	if f == nil || f.Blocks[k] == nil {
		return nil
	}
	return f.Blocks[k].Stmts
}

// Line returns the one-based line of Src that holds offset.
func (f *File) Line(offset int) int { return f.lines.line(offset) }

// Indentation returns a line break and the indentation of the line that holds offset.
func (f *File) Indentation(offset int) string {
	line := f.Src[f.lines[f.Line(offset)-1]:]
	return "\n" + line[:len(line)-len(strings.TrimLeft(line, " \t"))]
}

// Place returns "file:line:col" for an offset of Src, in the file that the user wrote.
// Columns count characters from one.
func (f *File) Place(offset int) string {
	src, at := f.origin.locate(min(max(offset, 0), len(f.Src)))
	return src.place(at)
}

// PlaceOfLine returns "file:line" for a one-based line of Src, in the file that the user wrote.
func (f *File) PlaceOfLine(line int) string {
	name, line := f.originOfLine(line)
	return fmt.Sprintf("%s:%d", name, line)
}

func (f *File) originOfLine(line int) (string, int) {
	start := f.lines[min(max(line, 1), len(f.lines))-1]
	// The indentation before an #include belongs to the including file, so look past it.
	src, at := f.origin.locate(len(f.Src) - len(strings.TrimLeft(f.Src[start:], " \t")))
	return src.lineAt(at)
}

// Errorf returns the error "file:line:col: message", placed at the start of n.
func (f *File) Errorf(n Node, format string, args ...any) error {
	return fmt.Errorf("%s: %w", f.Place(n.Range().Start), fmt.Errorf(format, args...))
}

// Tokens returns the program's tokens, without comments or spacing.
func (f *File) Tokens() []string {
	return slicex.Map(f.tokens[:len(f.tokens)-1], func(t token) string { return f.Text(t) }) // the last is the end token
}

// Edit replaces a span of Src by Text. With an empty span it is an insertion.
type Edit struct {
	Span
	Text string
}

// Splice returns the text of within, with the edits that lie inside it applied.
//
// Insertions at one offset keep their order and come before a replacement that starts there.
// An edit that starts inside a replaced span is dropped: the outer edit wins, and of two with
// the same span the first. Insertions at either end of a span are not inside it.
func (f *File) Splice(within Span, edits []Edit) string {
	var b strings.Builder
	at := within.Start
	for _, e := range applicable(within, edits) {
		b.WriteString(f.Src[at:e.Start])
		b.WriteString(e.Text)
		at = e.End
	}
	b.WriteString(f.Src[at:within.End])
	return b.String()
}

// Edited is Splice for the whole program.
func (f *File) Edited(edits []Edit) string { return f.Splice(Span{0, len(f.Src)}, edits) }

// applicable returns the edits that Splice applies, in order. It leaves edits unmodified.
func applicable(within Span, edits []Edit) []Edit {
	inside := slicex.Filter(edits, func(e Edit) bool { return within.Start <= e.Start && e.End <= within.End })
	slices.SortStableFunc(inside, func(a, b Edit) int {
		if a.Start != b.Start || a.Start == a.End || b.Start == b.End {
			return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End))
		}
		return cmp.Compare(b.End, a.End)
	})
	kept, at := inside[:0], within.Start
	for _, e := range inside {
		if e.Start >= at {
			kept, at = append(kept, e), e.End
		}
	}
	return kept
}

// Insertion returns the edit that puts text at an offset.
func Insertion(offset int, text string) Edit { return Edit{Span{offset, offset}, text} }

// Replacement returns the edit that puts text in the place of a node.
func Replacement(n Node, text string) Edit { return Edit{n.Range(), text} }

// Around returns the edits that put text on both sides of a node.
func Around(n Node, before, after string) []Edit {
	return []Edit{Insertion(n.Range().Start, before), Insertion(n.Range().End, after)}
}
