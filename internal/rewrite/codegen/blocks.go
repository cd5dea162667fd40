package codegen

import (
	"cmp"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// Additions are lines to add at the start and the end of each block.
type Additions struct {
	head, tail [syntax.NumBlocks][]string
}

// Append adds lines at the end of a block.
func (a *Additions) Append(block syntax.BlockKind, lines ...string) {
	a.tail[block] = slices.Concat(a.tail[block], lines)
}

// Prepend adds lines at the start of a block, after any that were added there before.
func (a *Additions) Prepend(block syntax.BlockKind, lines ...string) {
	a.head[block] = slices.Concat(a.head[block], lines)
}

// Apply returns a program with the additions and some more edits.
func (a *Additions) Apply(f *syntax.File, more ...syntax.Edit) string {
	return f.Edited(append(a.edits(f), more...))
}

// edits places the additions in f, making the blocks that it lacks.
func (a *Additions) edits(f *syntax.File) (edits []syntax.Edit) {
	end := 0
	for kind, block := range f.Blocks {
		head, tail := a.head[kind], a.tail[kind]
		switch {
		case block != nil:
			end = block.End
			edits = append(edits, syntax.Insertion(block.Open+1, onNewLines(head)))
			body := strings.TrimRight(f.Src[:block.End-1], " \t\n")
			if len(tail) > 0 {
				// The closing brace is replaced too, so that this comes after whatever is inserted before it.
				edits = append(edits, syntax.Edit{Span: syntax.Span{Start: len(body), End: block.End}, Text: onNewLines(tail) + "\n}"})
			}
		case len(head)+len(tail) > 0:
			text := strings.Join(flow.Braces(syntax.BlockKind(kind).String()+" ", slices.Concat(head, tail)), "\n")
			if end > 0 {
				edits = append(edits, syntax.Insertion(end, "\n"+text))
			} else {
				first := cmp.Or(cmp.Or(f.Blocks[:]...), &syntax.Block{})
				edits = append(edits, syntax.Insertion(first.Start, text+"\n"))
			}
		}
	}
	return edits
}

func onNewLines(lines []string) string {
	if len(lines) == 0 {
		return ""
	}
	return "\n" + strings.Join(flow.Indent(lines), "\n")
}

// emptied returns the edit that takes everything out of a block, if there is one.
func emptied(f *syntax.File, kind syntax.BlockKind) []syntax.Edit {
	block := f.Blocks[kind]
	if block == nil || len(block.Stmts) == 0 {
		return nil
	}
	return []syntax.Edit{{Span: syntax.Span{Start: block.Open + 1, End: block.Stmts[len(block.Stmts)-1].Range().End}}}
}
