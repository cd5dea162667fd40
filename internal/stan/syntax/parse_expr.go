package syntax

import (
	"fmt"
	"strconv"
	"strings"
)

// Precedences of the operators, loosest first.
const (
	precNone = iota
	precTernary
	precOr
	precAnd
	precEquality
	precComparison
	precSum
	precProduct
	precDivision // \ and %/%
	precPrefix
	precPower
)

// precedence has those of the infix operators, and precNone for any other token.
var precedence = map[string]int{
	"?":  precTernary,
	"||": precOr,
	"&&": precAnd,
	"==": precEquality, "!=": precEquality,
	"<": precComparison, "<=": precComparison, ">": precComparison, ">=": precComparison,
	"+": precSum, "-": precSum,
	"*": precProduct, "/": precProduct, "%": precProduct, ".*": precProduct, "./": precProduct,
	`\`: precDivision, "%/%": precDivision,
	"^": precPower, ".^": precPower,
}

func (p *parser) expr() Expr { return p.binary(precTernary) }

// binary parses an expression whose operators bind at least as tightly as lowest.
func (p *parser) binary(lowest int) Expr {
	p.enter()
	outer := p.chain
	p.chain = 0
	x := p.unary()
	for precedence[p.text(0)] >= lowest && !p.atOldAssignment(x) {
		x = p.infix(x)
		p.lengthenChain()
	}
	p.chain = max(p.chain, outer)
	p.leave()
	return x
}

// lengthenChain bounds the depth of the trees that loops build, as enter does for recursion.
func (p *parser) lengthenChain() {
	if p.chain++; p.chain > maxChain {
		p.fail(p.token().Start, "split it into several statements", "this expression chains more than %d operations", maxChain)
	}
}

func (p *parser) infix(x Expr) Expr {
	op, start := p.text(0), x.Range().Start
	p.next()
	prec := precedence[op]
	if prec == precTernary {
		then := p.expr()
		p.expect(":")
		otherwise := p.expr()
		return &Ternary{p.from(start), x, then, otherwise}
	}
	if prec != precPower { // only powers group to the right
		prec++
	}
	y := p.binary(prec)
	return &Binary{p.from(start), op, x, y}
}

func (p *parser) unary() Expr {
	if op := p.text(0); op == "-" || op == "+" || op == "!" {
		start := p.next().Start
		x := p.binary(precPrefix)
		return &Unary{p.from(start), op, x}
	}
	start := p.token().Start
	for x := p.primary(); ; p.lengthenChain() {
		switch {
		case p.accept("'"):
			x = &Unary{p.from(start), "'", x}
		case p.at("["):
			indices := p.list(p.next(), p.index)
			x = &Index{p.from(start), x, indices}
		case p.token().kind == numberToken && p.text(0)[0] == '.':
			n, err := strconv.Atoi(p.text(0)[1:])
			if err != nil {
				return x
			}
			p.next()
			x = &Member{p.from(start), x, n}
		default:
			return x
		}
	}
}

func (p *parser) primary() Expr {
	t, text := p.token(), p.text(0)
	switch {
	case t.kind == numberToken:
		return &Literal{p.next().Span, numberType(text), text}
	case t.kind == stringToken:
		return &Literal{p.next().Span, "", text}
	case text == "target" && p.text(1) == "(":
		return p.call(&Ident{p.next().Span, text})
	case t.kind == wordToken && !isReserved(text):
		id := &Ident{p.next().Span, text}
		if p.at("(") {
			return p.call(id)
		}
		return id
	case text == "(":
		return p.parenthesised()
	case text == "[", text == "{":
		p.next()
		var elems []Expr
		if text == "{" || !p.accept("]") {
			elems = p.list(t, p.expr)
		}
		return &List{p.from(t.Start), text[0], elems}
	}
	p.expected("an expression", "")
	return nil
}

func numberType(text string) string {
	switch {
	case strings.HasSuffix(text, "i"):
		return "complex"
	case strings.ContainsAny(text, ".eE"):
		return "real"
	}
	return "int"
}

// parenthesised parses (x) or a tuple.
func (p *parser) parenthesised() Expr {
	open := p.next()
	x := p.expr()
	if !p.accept(",") {
		p.close(open)
		return &Paren{p.from(open.Start), x}
	}
	elems := append([]Expr{x}, p.optionalList(open)...)
	return &List{p.from(open.Start), '(', elems}
}

func (p *parser) call(fn *Ident) *Call {
	c := &Call{Func: fn}
	open := p.next()
	if !p.accept(")") {
		c.Args = []Expr{p.expr()}
		switch {
		case p.accept("|"):
			c.Bar = true
			c.Args = append(c.Args, p.optionalList(open)...)
		case p.accept(","):
			c.Args = append(c.Args, p.list(open, p.expr)...)
		default:
			p.closeList(open)
		}
	}
	c.Span = p.from(fn.Start)
	return c
}

// list parses one or more items separated by commas, and the bracket that matches open.
func (p *parser) list(open token, item func() Expr) []Expr {
	items := []Expr{item()}
	for p.accept(",") {
		items = append(items, item())
	}
	p.closeList(open)
	return items
}

// optionalList parses any number of expressions, and the parenthesis that matches open.
func (p *parser) optionalList(open token) []Expr {
	if p.accept(")") {
		return nil
	}
	return p.list(open, p.expr)
}

func (p *parser) closeList(open token) {
	if closer := closingBracket(p.f.Src[open.Start]); !p.accept(closer) {
		p.unclosed(open, fmt.Sprintf(`"," or %q`, closer))
	}
}

func (p *parser) index() Expr {
	start := p.token().Start
	if p.atItemEnd() {
		return &Slice{Span: Span{start, start}}
	}
	var lo Expr
	if !p.at(":") {
		lo = p.expr()
	}
	if !p.accept(":") {
		return lo
	}
	hi := p.optionalExpr()
	return &Slice{p.from(start), lo, hi}
}

// optionalExpr parses an expression in square brackets, or returns nil where it is left out.
func (p *parser) optionalExpr() Expr {
	if p.atItemEnd() {
		return nil
	}
	return p.expr()
}

func (p *parser) atItemEnd() bool { return p.at(",") || p.at("]") }
