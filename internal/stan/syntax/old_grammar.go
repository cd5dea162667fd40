package syntax

import (
	"slices"
	"strings"
)

// modernise parses f, and parses it again after each step that rewrites old syntax:
// first the grammar, then the calls.
func modernise(f *File) (*File, error) {
	edits, err := parse(f)
	if err == nil {
		f, err = f.Rewritten(edits)
	}
	if err != nil {
		return nil, err
	}
	return f.Rewritten(callEdits(f))
}

// Rewritten returns the program that results from applying edits to f, or f itself if there are
// none. Its places are still those of the user's file.
func (f *File) Rewritten(edits []Edit) (*File, error) {
	if len(edits) == 0 {
		return f, nil
	}
	next := &File{Name: f.Name, Src: f.Edited(edits), origin: f.origin}
	next.origin.rewrites = append(slices.Clip(f.origin.rewrites), applicable(Span{0, len(f.Src)}, edits))
	if _, err := parse(next); err != nil {
		return nil, err
	}
	return next, nil
}

func (p *parser) edit(e Edit) {
	p.edits = append(p.edits, e)
	// Splitting a declaration repeats its type, so a small program can grow without bound.
	if p.added += len(e.Text); p.added > maxBytes {
		p.fail(e.Start, "declare an array in place of many variables",
			"in current syntax the program is larger than the limit of %d MiB", maxBytes>>20)
	}
}

// oldComment replaces the "#" that starts a comment. After a division, "//" needs a space before it.
func (p *parser) oldComment(offset int) {
	text := "//"
	if strings.HasSuffix(p.f.Src[:offset], "/") {
		text = " //"
	}
	p.edit(Edit{Span{offset, offset + 1}, text})
}

// atArrow reports whether the next tokens spell "<-".
func (p *parser) atArrow() bool {
	return p.at("<") && p.text(1) == "-" && p.token().End == p.peek(1).Start
}

// atOldAssignment reports whether "<-" follows x, the start of a statement.
func (p *parser) atOldAssignment(x Expr) bool { return p.atArrow() && x.Range().Start == p.stmtStart }

// acceptArrow consumes "<-", to be replaced by "=".
func (p *parser) acceptArrow() bool {
	if !p.atArrow() {
		return false
	}
	start := p.next().Start
	p.next()
	p.edit(Edit{p.from(start), "="})
	return true
}

// oldUnsizedArray consumes the brackets in "real[,]", to be replaced by "array[,] real".
func (p *parser) oldUnsizedArray(t *Type) {
	p.edit(Insertion(t.Start, p.oldArray(t, false)))
	if p.token().kind == wordToken && p.token().Start == p.end() {
		p.edit(Insertion(p.end(), " "))
	}
}

// oldArray consumes and erases the brackets in "real x[N]", and returns the prefix "array[N] " for t.
func (p *parser) oldArray(t *Type, sized bool) string {
	start := p.token().Start
	if t.Array != nil {
		p.fail(start, "give them all after the word array", "array dimensions are given in two places")
	}
	p.arraySizes(sized)
	p.erase(p.from(start))
	return "array" + p.oneLine(p.from(start)) + " "
}

// erase deletes the tokens of s, and keeps the comments and line breaks between them.
func (p *parser) erase(s Span) {
	for i := p.f.tokenAt(s.Start); p.f.tokens[i].Start < s.End; i++ {
		cut := p.f.tokens[i].Span
		if gap := (Span{cut.End, p.f.tokens[i+1].Start}); cut.End < s.End && isBlank(p.f.Text(gap)) {
			cut.End = gap.End
		}
		p.edit(Edit{cut, ""})
	}
}

// oneLine returns the text of s with a space in place of its comments and line breaks.
func (p *parser) oneLine(s Span) string {
	var b strings.Builder
	at := s.Start
	for i := p.f.tokenAt(s.Start); p.f.tokens[i].Start < s.End; i++ {
		t := p.f.tokens[i]
		if !isBlank(p.f.Src[at:t.Start]) {
			b.WriteByte(' ')
			at = t.Start
		}
		b.WriteString(p.f.Src[at:t.End])
		at = t.End
	}
	return b.String()
}

func isBlank(text string) bool { return strings.Trim(text, " \t") == "" }
