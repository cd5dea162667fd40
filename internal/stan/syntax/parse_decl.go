package syntax

import "fmt"

// sizeCounts returns how many sizes a base type takes, and whether word is one.
func sizeCounts(word string) (least, most int, ok bool) {
	switch word {
	case "int", "real", "complex":
		return 0, 0, true
	case "vector", "row_vector", "complex_vector", "complex_row_vector",
		"ordered", "positive_ordered", "simplex", "unit_vector", "sum_to_zero_vector",
		"cholesky_factor_corr", "corr_matrix", "cov_matrix":
		return 1, 1, true
	case "cholesky_factor_cov":
		return 1, 2, true
	case "matrix", "complex_matrix", "sum_to_zero_matrix", "row_stochastic_matrix", "column_stochastic_matrix":
		return 2, 2, true
	}
	return 0, 0, false
}

// atDeclaration reports whether a declaration starts here. Most type names were once legal
// names of variables, so what follows the name decides.
func (p *parser) atDeclaration() bool {
	word := p.text(0)
	if _, _, ok := sizeCounts(word); !ok && word != "array" && word != "tuple" {
		return false
	}
	switch {
	case isReserved(word):
		return true
	case p.text(1) == "<":
		return p.text(2) != "-"
	case p.text(1) == "[", p.text(1) == "(":
		return p.afterBrackets(1).kind == wordToken
	}
	return p.peek(1).kind == wordToken
}

// afterBrackets returns the token after the brackets that open n tokens ahead.
func (p *parser) afterBrackets(n int) token {
	for depth := 0; ; n++ {
		switch p.text(n) {
		case "[", "(":
			depth++
		case "]", ")":
			depth--
		case ";", "":
			return p.peek(n)
		}
		if depth == 0 {
			return p.peek(n + 1)
		}
	}
}

// bareDeclaration parses a declaration of the data or parameters block.
func (p *parser) bareDeclaration(kind BlockKind) []Stmt {
	if p.at(";") {
		return p.statements()
	}
	hint := fmt.Sprintf("the %s block only declares variables; compute values in the transformed %[1]s block", kind)
	if _, _, ok := sizeCounts(p.text(0)); !ok && !p.at("array") && !p.at("tuple") {
		p.expected("a type such as int, real or vector[N]", hint)
	}
	decls := p.declaration()
	for _, s := range decls {
		if d := s.(*Decl); d.Init != nil {
			p.fail(d.Init.Range().Start, hint, "%s cannot be given a value here", d.Name.Name)
		}
	}
	return decls
}

// declaration parses a type and the variables declared with it.
func (p *parser) declaration() []Stmt {
	t := p.declaredType(true)
	var decls []Stmt
	for lead := (Span{t.Start, t.Start}); ; {
		d := &Decl{Type: t, Name: p.name("a variable name")}
		p.declare(d.Name)
		prefix := ""
		if p.at("[") {
			prefix = p.oldArray(t, true)
		}
		if len(decls) > 0 {
			prefix = "; " + prefix + p.oneLine(t.Span)
			if !isSpace(p.f.Src[lead.End]) {
				prefix += " "
			}
		}
		if prefix != "" {
			p.edit(Edit{lead, prefix})
		}
		if p.accept("=") || p.acceptArrow() {
			d.Init = p.expr()
		}
		decls = append(decls, d)
		if !p.at(",") {
			p.semicolon()
			d.Span = p.from(t.Start)
			return decls
		}
		lead = p.next().Span
	}
}

// declaredType parses the type of a variable if sized is set, and else that of an argument or result.
func (p *parser) declaredType(sized bool) *Type {
	p.enter()
	defer p.leave()
	t := &Type{Span: p.token().Span}
	if p.accept("array") {
		t.Array = p.arraySizes(sized)
	}
	t.Base = p.text(0)
	if _, _, ok := sizeCounts(t.Base); !ok && t.Base != "tuple" {
		p.expected("a type such as int, real or vector", "")
	}
	p.next()
	t.Constraint = Span{p.end(), p.end()}
	switch {
	case t.Base == "tuple":
		t.Fields = p.tupleFields(sized)
	case sized:
		p.constraint(t)
		p.sizes(t)
	case p.at("<"):
		p.expected("a name", "a function's arguments and result take no constraints")
	case p.at("["):
		p.oldUnsizedArray(t)
	}
	t.End = p.end()
	return t
}

func (p *parser) arraySizes(sized bool) []Expr {
	if sized {
		return p.list(p.expect("["), p.expr)
	}
	return p.list(p.expect("["), func() Expr {
		if !p.atItemEnd() {
			p.expected(`"," or "]"`, "a function's arguments and result take no sizes: write vector or array[] real")
		}
		return nil
	})
}

func (p *parser) tupleFields(sized bool) []*Type {
	open := p.expect("(")
	fields := []*Type{p.declaredType(sized)}
	for p.accept(",") && !p.at(")") {
		fields = append(fields, p.declaredType(sized))
	}
	p.closeList(open)
	return fields
}

func (p *parser) constraint(t *Type) {
	if !p.at("<") {
		return
	}
	open := p.next()
	slots := map[string]*Expr{"lower": &t.Lower, "upper": &t.Upper, "offset": &t.Offset, "multiplier": &t.Multiplier}
	for more := true; more; more = p.accept(",") {
		slot := slots[p.text(0)]
		switch {
		case slot == nil:
			p.expected(`"lower", "upper", "offset" or "multiplier"`, "write a constraint as <lower=0, upper=1>")
		case *slot != nil:
			p.fail(p.token().Start, "keep one of the two", "%s is given twice", p.text(0))
		}
		p.next()
		p.expect("=")
		*slot = p.binary(precSum) // a comparison would swallow the closing ">"
	}
	p.closeList(open)
	t.Constraint = p.from(open.Start)
}

func (p *parser) sizes(t *Type) {
	least, most, _ := sizeCounts(t.Base)
	if most == 0 {
		if p.at("[") {
			p.expected("a variable name", fmt.Sprintf("declare an array as array[N] %s x", t.Base))
		}
		return
	}
	hint := fmt.Sprintf("declare it as %s%s x", t.Base, [...]string{1: "[N]", 2: "[M, N]"}[most])
	if !p.at("[") {
		p.expected(`"[" and the size of the `+t.Base, hint)
	}
	open := p.next()
	t.Sizes = p.list(open, p.expr)
	if n := len(t.Sizes); n < least || n > most {
		p.fail(open.Start, hint, "wrong number of sizes for a %s: found %d", t.Base, n)
	}
	if p.at("<") {
		p.expected("a variable name", "the constraint comes before the size, as in vector<lower=0>[N]")
	}
}

func (p *parser) funcDef() Stmt {
	defer p.leaveScope(p.jacobianDeclared)
	f := &FuncDef{Span: p.token().Span}
	if p.accept("void") {
		f.Result = &Type{Span: f.Span, Base: "void", Constraint: Span{f.End, f.End}}
	} else {
		f.Result = p.declaredType(false)
	}
	f.Name = p.name("a function name")
	open := p.expect("(")
	for more := !p.at(")"); more; more = p.accept(",") {
		param := Param{DataOnly: p.accept("data"), Type: p.declaredType(false), Name: p.name("an argument name")}
		p.declare(param.Name)
		f.Params = append(f.Params, param)
	}
	p.closeList(open)
	if !p.accept(";") {
		f.Body = p.body()
	}
	f.End = p.end()
	return f
}
