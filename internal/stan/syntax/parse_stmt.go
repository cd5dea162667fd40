package syntax

import "slices"

// statements parses one statement, or a declaration, which may give several.
func (p *parser) statements() []Stmt {
	if p.atDeclaration() {
		return p.declaration()
	}
	return []Stmt{p.statement()}
}

// body parses the statement that a loop, a branch or a function governs.
func (p *parser) body() Stmt {
	defer p.leaveScope(p.jacobianDeclared)
	start, firstEdit := p.token().Start, len(p.edits)
	stmts := p.statements()
	if len(stmts) > 1 { // they are about to be split, and must stay together
		p.edits = slices.Insert(p.edits, firstEdit, Insertion(start, "{ "))
		p.edit(Insertion(p.end(), " }"))
	}
	return stmts[0]
}

func (p *parser) statement() Stmt {
	p.enter()
	defer p.leave()
	start := p.token().Start
	switch word := p.text(0); {
	case p.accept(";"):
		return &Empty{p.from(start)}
	case word == "{" && !p.atArray(), word == "profile" && p.text(1) == "(" && p.peek(2).kind == stringToken:
		return p.compound()
	case word == "if":
		return p.ifStmt()
	case word == "for":
		return p.forStmt()
	case p.accept("while"):
		cond := p.condition()
		body := p.body()
		return &While{p.from(start), cond, body}
	case word == "break", word == "continue", word == "return":
		return p.jump()
	case word == "target" && p.text(1) != "(", word == "jacobian" && p.text(1) == "+=" && !p.jacobianDeclared:
		return p.increment()
	case word == "else":
		p.expected("a statement", `this "else" follows no "if"; put braces around a branch of several statements`)
	}
	return p.simpleStmt()
}

// atArray reports whether the "{" at hand begins an array, as in "{a, b} ~ normal(0, 1)", and not a block.
func (p *parser) atArray() bool {
	next := p.f.Text(p.afterBrackets(0))
	return next == "~" || next == "["
}

func (p *parser) compound() Stmt {
	defer p.leaveScope(p.jacobianDeclared)
	c := &Compound{Span: p.token().Span}
	if p.accept("profile") {
		open := p.next()
		p.next() // its name
		p.close(open)
	}
	c.Stmts = p.braced(p.statements)
	c.End = p.end()
	return c
}

func (p *parser) condition() Expr {
	open := p.expect("(")
	cond := p.expr()
	if p.at("=") {
		p.expected(`")"`, "compare with ==")
	}
	p.close(open)
	return cond
}

func (p *parser) ifStmt() Stmt {
	s := &If{Span: p.next().Span}
	s.Cond = p.condition()
	s.Then = p.body()
	if p.accept("else") {
		s.Else = p.body()
	}
	s.End = p.end()
	return s
}

func (p *parser) forStmt() Stmt {
	defer p.leaveScope(p.jacobianDeclared)
	s := &For{Span: p.next().Span}
	open := p.expect("(")
	s.Var = p.name("a loop variable")
	p.declare(s.Var)
	if !p.accept("in") {
		p.expected(`"in"`, "write a loop as for (n in 1:N)")
	}
	x := p.expr()
	if p.accept(":") {
		s.Lo, s.Hi = x, p.expr()
	} else {
		s.Over = x
	}
	p.close(open)
	s.Body = p.body()
	s.End = p.end()
	return s
}

func (p *parser) jump() Stmt {
	keyword := p.text(0)
	start := p.next().Start
	var value Expr
	if keyword == "return" && !p.at(";") {
		value = p.expr()
	}
	p.semicolon()
	return &Jump{p.from(start), keyword, value}
}

func (p *parser) increment() Stmt {
	jacobian := p.at("jacobian")
	start := p.next().Start
	if !p.accept("+=") {
		p.expected(`"+="`, "target can only be added to; read it with target()")
	}
	x := p.expr()
	p.semicolon()
	return &Increment{p.from(start), x, jacobian}
}

// simpleStmt parses a statement that starts with an expression.
func (p *parser) simpleStmt() Stmt {
	start := p.token().Start
	p.stmtStart = start
	x := p.expr()
	switch p.text(0) {
	case "~":
		return p.tilde(x)
	case "=", "+=", "-=", "*=", "/=", ".*=", "./=", "<":
		return p.assignment(x)
	}
	call, ok := x.(*Call)
	if !ok {
		hint := "an expression cannot stand alone as a statement"
		if _, ok := x.(*Ident); ok && p.token().kind == wordToken {
			hint = "if this is a declaration, " + quote(p.f.Text(x)) + " is not a type of Stan"
		}
		p.expected(`"=" or "~"`, hint)
	}
	p.semicolon()
	return &CallStmt{p.from(start), call}
}

func (p *parser) assignment(lhs Expr) Stmt {
	start := lhs.Range().Start
	if !isAssignable(lhs) {
		p.fail(start, "only a variable, a part of one or a tuple of those can be assigned to",
			"cannot assign to %s", quote(p.f.Text(lhs)))
	}
	op := p.text(0)
	if !p.acceptArrow() {
		p.next()
	}
	rhs := p.expr()
	p.semicolon()
	return &Assign{p.from(start), lhs, op, rhs}
}

func isAssignable(x Expr) bool {
	switch x := x.(type) {
	case *Ident:
		return true
	case *Index:
		return isAssignable(x.X)
	case *Member:
		return isAssignable(x.X)
	case *List:
		return x.Open == '(' && !slices.ContainsFunc(x.Elems, func(elem Expr) bool { return !isAssignable(elem) })
	}
	return false
}

func (p *parser) tilde(x Expr) Stmt {
	p.next()
	s := &Tilde{X: x, Dist: p.name("a distribution")}
	s.Args = p.optionalList(p.expect("("))
	if p.at("T") && p.text(1) == "[" {
		p.next()
		open := p.next()
		s.Truncated = true
		s.Lo = p.optionalExpr()
		if !p.accept(",") {
			p.expected(`","`, "write a truncation as T[lo, hi], T[lo, ] or T[ , hi]")
		}
		s.Hi = p.optionalExpr()
		p.close(open)
	}
	p.semicolon()
	s.Span = p.from(x.Range().Start)
	return s
}
