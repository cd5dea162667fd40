package flow

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Printer writes parts of a program again, without comments and with edits applied.
type Printer struct {
	*Program
	edits []syntax.Edit
}

// NewPrinter returns a printer that applies the given edits.
func (p *Program) NewPrinter(edits ...syntax.Edit) *Printer {
	blanks := slicex.Map(p.Comments, func(comment syntax.Span) syntax.Edit { return syntax.Replacement(comment, " ") })
	return &Printer{Program: p, edits: slices.Concat(edits, blanks)}
}

// Renames returns the edits that give the variables their new names.
func (p *Program) Renames(names map[*Var]string) (edits []syntax.Edit) {
	for id, v := range p.refs {
		if name, ok := names[v]; ok {
			edits = append(edits, syntax.Replacement(id, name))
		}
	}
	return edits
}

// Text returns n on one line.
func (p *Printer) Text(n syntax.Node) string {
	lines := strings.Split(p.Splice(n.Range(), p.edits), "\n")
	return strings.Join(slicex.Map(lines, strings.TrimSpace), " ")
}

// Operand returns e in a form that can take an operator or an index.
func (p *Printer) Operand(e syntax.Expr) string {
	switch e.(type) {
	case *syntax.Binary, *syntax.Unary, *syntax.Ternary:
		return "(" + p.Text(e) + ")"
	}
	return p.Text(e)
}

// Texts returns the text of each expression.
func (p *Printer) Texts(exprs []syntax.Expr) []string {
	return slicex.Map(exprs, func(e syntax.Expr) string { return p.Text(e) })
}

// Sized spells a type with one size for each axis, as "array[N] vector[K]".
func Sized(t Type, dims []string) string {
	text := t.Base
	if inner := dims[t.Arrays:t.Rank()]; len(inner) > 0 {
		text += "[" + strings.Join(inner, ", ") + "]"
	}
	if t.Arrays > 0 {
		text = "array[" + strings.Join(dims[:t.Arrays], ", ") + "] " + text
	}
	return text
}

// LocalType spells the type of v without constraints, as a local variable needs it.
func (p *Printer) LocalType(v *Var) string {
	if t := v.Decl.Type; t.Base == "tuple" || t.Constraint.Start == t.Constraint.End && stanlib.Unconstrained(t.Base) == t.Base {
		return p.Text(t)
	}
	return Sized(v.Type(), p.Texts(v.Dims()))
}

// UnsizedType spells t as the type of a function's argument.
func UnsizedType(t *syntax.Type) string {
	unsized := TypeFor(t)
	if t.Base == "tuple" {
		unsized.Base = "tuple(" + strings.Join(slicex.Map(t.Fields, UnsizedType), ", ") + ")"
	}
	return unsized.String()
}

// Local returns a statement as it must be written in a local scope.
func (p *Printer) Local(s *Statement) string {
	decl, ok := s.Stmt.(*syntax.Decl)
	if !ok {
		return p.Text(s.Stmt)
	}
	text := p.LocalType(s.Writes[0]) + " " + p.Text(decl.Name)
	if decl.Init != nil {
		text += " = " + p.Text(decl.Init)
	}
	return text + ";"
}

// Steps returns the lines of the given statements, in program order and inside the loops and
// conditions that surround them. leaf gives the lines of each statement.
func (p *Printer) Steps(statements []*Statement, leaf func(*Statement) []string) (lines []string) {
	byStmt := map[syntax.Stmt]*Statement{}
	for _, s := range statements {
		byStmt[s.Stmt] = s
	}
	for block := syntax.TransformedData; block < syntax.NumBlocks; block++ {
		for _, s := range p.Stmts(block) {
			lines = append(lines, p.nested(s, byStmt, leaf)...)
		}
	}
	return lines
}

func (p *Printer) nested(s syntax.Stmt, wanted map[syntax.Stmt]*Statement, leaf func(*Statement) []string) []string {
	if stmt := wanted[s]; stmt != nil {
		return leaf(stmt)
	}
	lines := func(s syntax.Stmt) []string { return p.nested(s, wanted, leaf) }
	body := func(s syntax.Stmt) []string {
		if compound, ok := s.(*syntax.Compound); ok {
			return slicex.FlatMap(compound.Stmts, lines)
		}
		return lines(s)
	}
	switch s := s.(type) {
	case *syntax.Compound:
		return Braces("", body(s))
	case *syntax.While:
		return Braces("while ("+p.Text(s.Cond)+") ", body(s.Body))
	case *syntax.For:
		return Braces(p.ForHeader(s), body(s.Body))
	case *syntax.If:
		then, otherwise := body(s.Then), body(s.Else)
		if len(otherwise) == 0 {
			return Braces("if ("+p.Text(s.Cond)+") ", then)
		}
		return slices.Concat([]string{"if (" + p.Text(s.Cond) + ") {"}, Indent(then), Braces("} else ", otherwise))
	}
	return nil
}

// ForHeader returns "for (n in 1:N) ".
func (p *Printer) ForHeader(s *syntax.For) string {
	return "for (" + p.Text(s.Var) + " in " + strings.Join(p.Texts(Header(s)), ":") + ") "
}

// Braces returns the lines inside "head{ ... }", or nothing if there are none.
func Braces(head string, lines []string) []string {
	if len(lines) == 0 {
		return nil
	}
	return slices.Concat([]string{head + "{"}, Indent(lines), []string{"}"})
}

// Indent returns the lines one level deeper.
func Indent(lines []string) []string {
	return slicex.Map(lines, func(line string) string { return "  " + line })
}
