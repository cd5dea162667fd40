package syntax

import (
	"fmt"
	"slices"
)

// sizeCounts has each base type, with the numbers of sizes that it can take.
var sizeCounts = map[string][]int{
	"int": {0}, "real": {0}, "complex": {0},
	"vector": {1}, "row_vector": {1}, "complex_vector": {1}, "complex_row_vector": {1},
	"ordered": {1}, "positive_ordered": {1}, "simplex": {1}, "unit_vector": {1}, "sum_to_zero_vector": {1},
	"cholesky_factor_corr": {1}, "cholesky_factor_cov": {1, 2}, "corr_matrix": {1}, "cov_matrix": {1},
	"matrix": {2}, "complex_matrix": {2}, "sum_to_zero_matrix": {2}, "row_stochastic_matrix": {2}, "column_stochastic_matrix": {2},
}

func (p *parser) atTypeName() bool {
	return sizeCounts[p.text(0)] != nil || p.at("array") || p.at("tuple")
}

// atDeclaration reports whether a declaration starts here. Most type names were once legal
// names of variables, so what follows the name decides.
func (p *parser) atDeclaration() bool {
	switch {
	case !p.atTypeName():
		return false
	case isReserved(p.text(0)):
		return true
	case p.text(1) == "<":
		return p.text(2) != "-"
	case p.text(1) == "[", p.text(1) == "(":
		return p.afterBrackets(1).kind == wordToken
	}
	return p.peek(1).kind == wordToken
}

// afterBrackets returns the token after the brackets that open n tokens ahead. It stops early at a ";" or
// an empty block, which no expression has in it.
func (p *parser) afterBrackets(n int) token {
	for depth := 0; ; n++ {
		switch text := p.text(n); {
		case text == "", text == ";", text == "{" && p.text(n+1) == "}":
			return p.peek(n)
		case text == "[", text == "(", text == "{":
			depth++
		case text == "]", text == ")", text == "}":
			depth--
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
	if !p.atTypeName() {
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
	if sizeCounts[t.Base] == nil && t.Base != "tuple" {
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
	most := slices.Max(sizeCounts[t.Base])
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
	if n := len(t.Sizes); !slices.Contains(sizeCounts[t.Base], n) {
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
