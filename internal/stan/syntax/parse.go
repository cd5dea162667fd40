package syntax

import (
	"fmt"
	"slices"
	"strings"
)

// parser is a recursive-descent parser. It stops at the first error by panicking with
// a *syntaxError, which parse recovers.
type parser struct {
	f   *File
	pos int // index of the current token

	nesting   int // constructs now open
	chain     int // longest run of operators applied one upon another in the current expression
	stmtStart int // offset of the statement being parsed

	jacobianDeclared bool // a variable named jacobian is in scope, as was legal before Stan 2.38

	edits []Edit // turn the old grammar met so far into the current one
	added int    // bytes of text in edits
}

// parse fills in f from f.Src. If the program uses old grammar, it returns the edits that remove
// it, and the tree is not to be used.
func parse(f *File) (edits []Edit, err error) {
	defer func() {
		switch e := recover().(type) {
		case nil:
		case *syntaxError:
			err = e.at(f.Place(e.offset))
		default:
			panic(e)
		}
	}()
	if len(f.Src) > maxBytes {
		return nil, tooLarge(f.Name)
	}
	f.lines = indexLines(f.Src)
	p := parser{f: f}
	p.tokenise()
	p.program()
	return p.edits, nil
}

func (p *parser) tokenise() {
	for at := 0; ; {
		t, err := scan(p.f.Src, at)
		if err != nil {
			panic(err)
		}
		at = t.End
		switch t.kind {
		case includeToken:
			p.fail(t.Start, "put the included text in its place", "#include is not allowed here")
		case commentToken:
			p.f.Comments = append(p.f.Comments, t.Span)
			if p.f.Src[t.Start] == '#' {
				p.oldComment(t.Start)
			}
		default:
			p.f.tokens = append(p.f.tokens, t)
			if t.kind == endToken {
				return
			}
		}
	}
}

const blockOrder = "the blocks are functions, data, transformed data, parameters, " +
	"transformed parameters, model and generated quantities, in that order"

func (p *parser) program() {
	for last := BlockKind(-1); p.token().kind != endToken; {
		b := &Block{Span: p.token().Span}
		b.Kind = p.blockName()
		switch {
		case p.f.Blocks[b.Kind] != nil:
			p.fail(b.Start, "join the two into one", "the program has a second %s block", b.Kind)
		case b.Kind < last:
			p.fail(b.Start, blockOrder, "the %s block must come before the %s block", b.Kind, last)
		}
		b.Open = p.token().Start
		b.Stmts = p.blockBody(b.Kind)
		b.End = p.end()
		p.f.Blocks[b.Kind], last = b, b.Kind
	}
}

func (p *parser) blockName() BlockKind {
	for k := range NumBlocks {
		if words := strings.Fields(k.String()); p.at(words[0]) && (len(words) == 1 || p.text(1) == words[1]) {
			p.pos += len(words)
			return k
		}
	}
	switch {
	case p.accept("transformed"):
		p.expected(`"data" or "parameters"`, blockOrder)
	case p.accept("generated"):
		p.expected(`"quantities"`, blockOrder)
	case p.at("}"):
		p.expected("a block name", `this "}" has no "{" to close`)
	}
	p.expected("a block name", blockOrder)
	return NumBlocks
}

func (p *parser) blockBody(kind BlockKind) []Stmt {
	switch kind {
	case Functions:
		return p.braced(func() []Stmt { return []Stmt{p.funcDef()} })
	case Data, Parameters:
		return p.braced(func() []Stmt { return p.bareDeclaration(kind) })
	case Model:
		defer p.leaveScope(p.jacobianDeclared)
	}
	return p.braced(p.statements)
}

// braced parses items between braces.
func (p *parser) braced(item func() []Stmt) []Stmt {
	open := p.expect("{")
	var stmts []Stmt
	for !p.accept("}") {
		if p.token().kind == endToken || p.atBlockStart() {
			p.unclosed(open, `"}"`)
		}
		stmts = append(stmts, item()...)
	}
	return stmts
}

func (p *parser) atBlockStart() bool {
	switch p.text(0) {
	case "functions", "data", "parameters", "model":
		return p.text(1) == "{"
	case "transformed", "generated":
		return p.text(2) == "{"
	}
	return false
}

// peek returns the token n places ahead, or the end token.
func (p *parser) peek(n int) token { return p.f.tokens[min(p.pos+n, len(p.f.tokens)-1)] }

// text returns the text of the token n places ahead.
func (p *parser) text(n int) string { return p.f.Text(p.peek(n)) }

func (p *parser) token() token        { return p.peek(0) }
func (p *parser) at(text string) bool { return p.text(0) == text }

// end returns the offset just after the last token consumed.
func (p *parser) end() int { return p.f.tokens[p.pos-1].End }

// from returns the span from start to the last token consumed.
func (p *parser) from(start int) Span { return Span{start, p.end()} }

func (p *parser) next() token {
	t := p.token()
	p.pos++
	return t
}

func (p *parser) accept(text string) bool {
	if !p.at(text) {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(text string) token {
	if !p.at(text) {
		p.expected(fmt.Sprintf("%q", text), "")
	}
	return p.next()
}

// close consumes the bracket that matches open.
func (p *parser) close(open token) {
	closer := closingBracket(p.f.Src[open.Start])
	if !p.accept(closer) {
		p.unclosed(open, fmt.Sprintf("%q", closer))
	}
}

func closingBracket(open byte) string {
	i := strings.IndexByte("([{<", open)
	return ")]}>"[i : i+1]
}

func (p *parser) semicolon() {
	if p.accept(";") {
		return
	}
	if p.f.Line(p.token().Start) > p.f.Line(p.end()) {
		p.fail(p.end(), "add a semicolon at the end of this line", `expected ";", found %s`, p.found())
	}
	p.expected(`";"`, "end each statement with a semicolon, and check for a missing operator or bracket")
}

// name parses the name of a variable or function; what describes it for an error.
func (p *parser) name(what string) *Ident {
	if p.token().kind != wordToken {
		p.expected(what, "")
	}
	text := p.text(0)
	if isReserved(text) {
		p.expected(what, fmt.Sprintf("%q is a reserved word and cannot be a name", text))
	}
	return &Ident{p.next().Span, text}
}

var reserved = strings.Fields("for in while if else return break continue target void int real vector row_vector matrix")

// isReserved reports whether no version of Stan allows word as a name.
func isReserved(word string) bool { return slices.Contains(reserved, word) }

// enter opens one level of nesting, and leave closes it.
func (p *parser) enter() {
	if p.nesting++; p.nesting > maxNesting {
		p.fail(p.token().Start, "name the inner parts with variables or functions",
			"the program is nested more than %d deep", maxNesting)
	}
}

func (p *parser) leave() { p.nesting-- }

// declare notes that a variable has come into scope, and leaveScope restores what was known before.
func (p *parser) declare(name *Ident) {
	p.jacobianDeclared = p.jacobianDeclared || name.Name == "jacobian"
}

func (p *parser) leaveScope(jacobianDeclared bool) { p.jacobianDeclared = jacobianDeclared }

func (p *parser) fail(offset int, hint, format string, args ...any) {
	panic(&syntaxError{offset, fmt.Sprintf(format, args...), hint})
}

// expected fails at the current token.
func (p *parser) expected(what, hint string) {
	if hint == "" && p.pos > 0 {
		hint = fmt.Sprintf("something is missing or misplaced after %s", quote(p.text(-1)))
	}
	p.fail(p.token().Start, hint, "expected %s, found %s", what, p.found())
}

func (p *parser) unclosed(open token, what string) {
	p.expected(what, fmt.Sprintf("the %q at %s is still open", p.f.Text(open), p.f.Place(open.Start)))
}

func (p *parser) found() string {
	if p.token().kind == endToken {
		return "the end of the program"
	}
	return quote(p.text(0))
}

// quote quotes a token for a message, cutting a long one short.
func quote(text string) string { return fmt.Sprintf("%.60q", text) }

// tokenAt returns the index of the first token that starts at or after offset.
func (f *File) tokenAt(offset int) int {
	i, _ := slices.BinarySearchFunc(f.tokens, offset, func(t token, offset int) int { return t.Start - offset })
	return i
}
