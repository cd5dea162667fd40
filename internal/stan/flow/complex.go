package flow

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// withRealParts returns the type of the real parts of t.
func (t Type) withRealParts() Type {
	if t.Base == "complex" {
		t.Base = "real"
	}
	t.Base = strings.TrimPrefix(t.Base, "complex_")
	return t
}

// withComplexParts undoes withRealParts.
func (t Type) withComplexParts() Type {
	if t.Base == "int" || t.Base == "real" {
		t.Base = "complex"
	} else {
		t.Base = "complex_" + t.Base
	}
	return t
}

// isComplex reports whether e, whose shape is known, holds complex numbers.
func (p *Program) isComplex(e syntax.Expr) bool {
	switch e := e.(type) {
	case *syntax.Literal:
		return e.Kind == syntax.ImagLit
	case *syntax.Ident:
		return stanlib.IsComplex(p.typeOfVar(p.refs[e]).Base)
	case *syntax.Index:
		return p.isComplex(e.X)
	case *syntax.Binary:
		if e.Op == "==" || e.Op == "!=" {
			return false
		}
	case *syntax.Call:
		name := e.Func.Name
		if defs := p.funcs[name]; len(defs) == 1 {
			return stanlib.IsComplex(defs[0].Result.Base)
		}
		switch name {
		case "to_complex", "polar":
			return true
		case "abs", "arg", "norm", "get_real", "get_imag":
			return false
		}
		if p.DensityOf(e) != nil || slices.Contains(results[intType], name) {
			return false
		}
	}
	return slices.ContainsFunc(Operands(e), p.isComplex)
}
