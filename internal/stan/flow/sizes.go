package flow

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Dims returns the size of each axis of v.
func (v *Var) Dims() []syntax.Expr {
	if v.Decl == nil {
		return nil
	}
	return v.Decl.Type.Dims()
}

// Type returns the type of a declared variable.
func (v *Var) Type() Type {
	if v.Decl == nil {
		return Type{}
	}
	return TypeFor(v.Decl.Type)
}

// maxAliases bounds the chains of definitions that are followed, which a faulty program can
// make circular.
const maxAliases = 32

// SizeOf returns the integer of the data block that e equals, by name, through other integers
// or as the length of a container. It returns nil if there is none.
func (p *Program) SizeOf(e syntax.Expr) *Var {
	for range maxAliases {
		if e == nil {
			break
		}
		if call, ok := syntax.Unparen(e).(*syntax.Call); ok {
			e = p.length(call)
			continue
		}
		v := p.VarOf(e)
		if v == nil || v.Type() != intType {
			break
		}
		if v.Block == syntax.Data {
			return v
		}
		e = p.Definition(v)
	}
	return nil
}

// length returns the declared size that a call such as rows(X) gives, or nil.
func (p *Program) length(call *syntax.Call) syntax.Expr {
	if !stanlib.Counts(call.Func.Name) || len(call.Args) != 1 {
		return nil
	}
	v, t := p.shapedLike(call.Args[0]), p.TypeOf(call.Args[0])
	first := t.Rank() == 1 || call.Func.Name == "size" && t.Arrays > 0
	if call.Func.Name == "rows" {
		first = t == vectorType || t == matrixType
	}
	if v == nil || !first {
		return nil
	}
	return v.Dims()[0]
}

// shapedLike returns a variable whose first axis is that of e: x for log(x + 1) or for x[:, 2].
func (p *Program) shapedLike(e syntax.Expr) *Var {
	containers := slicex.Filter(Operands(e), func(x syntax.Expr) bool { return !p.TypeOf(x).Scalar() })
	switch e := e.(type) {
	case *syntax.Ident:
		if v := p.VarOf(e); v != nil && len(v.Dims()) > 0 {
			return v
		}
	case *syntax.Paren:
		return p.shapedLike(e.X)
	case *syntax.Binary:
		if len(containers) == 1 || len(containers) == 2 && strings.ContainsAny(e.Op, "+-.") {
			return p.shapedLike(containers[0])
		}
	case *syntax.Index:
		if all, ok := e.Indices[0].(*syntax.Slice); ok && all.Lo == nil && all.Hi == nil {
			return p.shapedLike(e.X)
		}
	case *syntax.Call:
		name := e.Func.Name
		if len(containers) > 0 && (p.Elementwise(name, len(e.Args)) || name == "col" || name == "to_vector" && p.TypeOf(containers[0]).Rank() == 1) {
			return p.shapedLike(containers[0])
		}
	}
	return nil
}

// HasSize reports whether an axis of v has the given size.
func (p *Program) HasSize(v, size *Var) bool {
	return slices.ContainsFunc(v.Dims(), func(dim syntax.Expr) bool { return p.SizeOf(dim) == size })
}

// LoopSize returns the integer of the data block that a loop counts from 1 to, or nil.
func (p *Program) LoopSize(s syntax.Stmt) *Var {
	loop, ok := s.(*syntax.For)
	if !ok || loop.Over != nil || p.Text(syntax.Unparen(loop.Lo)) != "1" {
		return nil
	}
	return p.SizeOf(loop.Hi)
}

// InDataTerms spells e with variables of the data block alone, by inlining the definitions of
// other integers. It reports whether that could be done.
func (p *Program) InDataTerms(e syntax.Expr) (string, bool) { return p.inDataTerms(e, maxAliases) }

func (p *Program) inDataTerms(e syntax.Expr, depth int) (string, bool) {
	var edits []syntax.Edit
	ok := depth > 0
	syntax.Inspect(e, func(n syntax.Node) bool {
		id, _ := n.(*syntax.Ident)
		v := p.refs[id]
		if !ok || v == nil || v.Block == syntax.Data {
			return ok
		}
		if ok = v.Type() == intType && p.Definition(v) != nil; !ok {
			return false
		}
		var text string
		text, ok = p.inDataTerms(p.Definition(v), depth-1)
		if n != e && p.VarOf(p.Definition(v)) == nil {
			text = "(" + text + ")"
		}
		edits = append(edits, syntax.Replacement(id, text))
		return ok
	})
	return p.Splice(e.Range(), edits), ok
}

// ParameterSizes returns the integers of the data block on which the size of a parameter depends.
func (p *Program) ParameterSizes() Vars {
	sizes := Vars{}
	var visit func(e syntax.Expr, depth int)
	visit = func(e syntax.Expr, depth int) {
		v := p.VarOf(e)
		switch _, call := e.(*syntax.Call); {
		case e == nil || depth == 0:
		case p.SizeOf(e) != nil:
			sizes[p.SizeOf(e)] = true
		case v != nil && v.Type() == intType:
			visit(p.Definition(v), depth-1)
		case !call || len(Operands(e)) > 1:
			for _, x := range Operands(e) {
				visit(x, depth)
			}
		}
	}
	for _, v := range p.Globals(syntax.Parameters) {
		for _, dim := range v.Dims() {
			visit(dim, maxAliases)
		}
	}
	return sizes
}
