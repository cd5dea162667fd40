package flow

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// tupleEdits gives each member of a tuple its own variable, where the tuple is data or holds the
// factors from qr_thin. So "array[N] tuple(real, int) d" becomes the arrays d_member1 and d_member2,
// which can be rows, and d[n].2 becomes d_member2[n]. A tuple with a use that cannot be written in
// terms of its members stays as it is.
func (p *Program) tupleEdits() []syntax.Edit {
	s := splitter{Program: p, split: Vars{}}
	for _, v := range slices.Concat(p.Globals(syntax.Data), p.Globals(syntax.TransformedData)) {
		s.split[v] = s.canDeclareMembers(v)
	}
	p.replaceAll(s.rewrite) // finds the tuples that must stay
	return p.replaceAll(s.rewrite)
}

// splitter writes a program again with some of its tuples split.
type splitter struct {
	*Program
	split Vars
}

func (s splitter) canDeclareMembers(v *Var) bool {
	t := v.Decl.Type
	if t.Base != "tuple" || v.Block != syntax.Data && s.factored(s.Definition(v)) == nil {
		return false
	}
	// CmdStan reads arrays of tuples with several dimensions in an order of its own, so none may
	// come or go.
	if len(t.Array) > 1 || len(t.Array) == 1 && hasTupleArray(t) {
		return false
	}
	tokens := s.Tokens()
	return !slices.ContainsFunc(members(v, ""), func(name string) bool { return slices.Contains(tokens, name) })
}

func hasTupleArray(t *syntax.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f *syntax.Type) bool { return f.Base == "tuple" && len(f.Array) > 0 || hasTupleArray(f) })
}

// members returns the name of each member of v, followed by the suffix.
func members(v *Var, suffix string) []string {
	names := make([]string, len(v.Decl.Type.Fields))
	for k := range names {
		names[k] = stanlib.MemberName(v.Name, k+1) + suffix
	}
	return names
}

func (s splitter) text(e syntax.Expr) string { return s.Splice(e.Range(), replacements(e, s.rewrite)) }

// rewrite returns what takes the place of n as a whole, or "". It takes out of s.split a tuple that
// is used in any other way.
func (s splitter) rewrite(n syntax.Node) string {
	switch n := n.(type) {
	case *syntax.Decl:
		if v := s.VarOf(n.Name); s.split[v] {
			return s.declareMembers(v)
		}
	case *syntax.Assign:
		return s.assignFactors(n)
	case *syntax.Member:
		if v, index := s.element(n.X); v != nil && 1 <= n.N && n.N <= len(v.Decl.Type.Fields) {
			return members(v, index)[n.N-1]
		}
		if factors := s.factored(n.X); 1 <= n.N && n.N <= len(factors) {
			return factors[n.N-1]
		}
	case *syntax.Call:
		if n.Func.Name == "size" && len(n.Args) == 1 {
			if v := s.VarOf(n.Args[0]); s.split[v] && len(v.Dims()) == 1 {
				return "size(" + members(v, "")[0] + ")"
			}
		}
	case *syntax.Ident, *syntax.Index:
		// The index is repeated, so it must be the same each time.
		e := n.(syntax.Expr)
		if v, index := s.element(e); v != nil && s.TypeOf(e) == (Type{Base: "tuple"}) && len(v.Decl.Type.Fields) > 1 && !strings.Contains(index, "_rng") {
			return "(" + strings.Join(members(v, index), ", ") + ")"
		}
		if id, ok := n.(*syntax.Ident); ok {
			delete(s.split, s.VarOf(id))
		}
	}
	return ""
}

// element returns the variable and its index in brackets, if e is a tuple that is being split, or
// an array of them with its index.
func (s splitter) element(e syntax.Expr) (v *Var, index string) {
	if v := s.VarOf(e); s.split[v] && len(v.Dims()) == 0 {
		return v, ""
	}
	if indexed, ok := syntax.Unparen(e).(*syntax.Index); ok && len(indexed.Indices) == 1 {
		if v := s.VarOf(indexed.X); s.split[v] && len(v.Dims()) == 1 {
			return v, "[" + s.text(indexed.Indices[0]) + "]"
		}
	}
	return nil, ""
}

func (s splitter) declareMembers(v *Var) string {
	t, factors := v.Decl.Type, s.factored(v.Decl.Init)
	decls := members(v, "")
	for k, field := range t.Fields {
		sizes := slicex.Map(slices.Concat(t.Array, field.Array), s.text)
		base := field.Span // without the array's sizes
		if len(field.Array) > 0 {
			after := field.Array[len(field.Array)-1].Range().End
			base.Start = after + strings.Index(s.Src[after:], field.Base)
		}
		decls[k] = s.Splice(base, replacements(field, s.rewrite)) + " " + decls[k]
		if len(sizes) > 0 {
			decls[k] = "array[" + strings.Join(sizes, ", ") + "] " + decls[k]
		}
		if k < len(factors) {
			decls[k] += " = " + factors[k]
		}
	}
	return strings.Join(decls, "; ") + ";"
}

// factored returns the expressions for Q and R, if e is qr_thin of a variable.
func (s splitter) factored(e syntax.Expr) []string {
	call, ok := e.(*syntax.Call)
	if !ok || call.Func.Name != "qr_thin" || s.Func("qr_thin") != nil || len(call.Args) != 1 || s.VarOf(call.Args[0]) == nil {
		return nil
	}
	x := s.Text(call.Args[0])
	return []string{"qr_thin_Q(" + x + ")", "qr_thin_R(" + x + ")"}
}

// assignFactors returns two statements for "(Q, R) = qr_thin(X);" or "QR = qr_thin(X);" in the
// transformed data, and otherwise "".
func (s splitter) assignFactors(a *syntax.Assign) string {
	factors := s.factored(a.RHS)
	if factors == nil || !slices.Contains(s.Stmts(syntax.TransformedData), syntax.Stmt(a)) {
		return ""
	}
	var targets []string
	if v := s.VarOf(a.LHS); s.split[v] {
		targets = members(v, "")
	} else if list, ok := a.LHS.(*syntax.List); ok {
		for _, target := range list.Elems {
			if v := s.VarOf(target); v == nil || v == s.VarOf(a.RHS.(*syntax.Call).Args[0]) {
				return ""
			}
			targets = append(targets, s.Text(target))
		}
	}
	if len(targets) != len(factors) {
		return ""
	}
	return targets[0] + " = " + factors[0] + "; " + targets[1] + " = " + factors[1] + ";"
}
