package flow

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Type is a type without sizes or constraints. The zero Type is unknown.
type Type struct {
	Arrays int
	Base   string // "int", "real", "vector", "row_vector", "matrix", ...
}

// TypeFor returns the type that a declaration gives.
func TypeFor(t *syntax.Type) Type { return Type{len(t.Array), stanlib.Unconstrained(t.Base)} }

// Known reports whether the type could be inferred.
func (t Type) Known() bool { return t.Base != "" }

// Scalar reports whether t is a single number.
func (t Type) Scalar() bool { return t == intType || t.withRealParts() == realType }

// Rank returns the number of indices that t takes.
func (t Type) Rank() int {
	switch {
	case strings.HasSuffix(t.Base, "matrix"):
		return t.Arrays + 2
	case strings.HasSuffix(t.Base, "vector"):
		return t.Arrays + 1
	}
	return t.Arrays
}

// String spells t as the type of a function's argument.
func (t Type) String() string {
	if t.Arrays == 0 {
		return t.Base
	}
	return "array[" + strings.Repeat(",", t.Arrays-1) + "] " + t.Base
}

var (
	intType    = Type{Base: "int"}
	realType   = Type{Base: "real"}
	vectorType = Type{Base: "vector"}
	rowType    = Type{Base: "row_vector"}
	matrixType = Type{Base: "matrix"}
)

// TypeOf infers the type of e. It knows the operators and the common functions.
func (p *Program) TypeOf(e syntax.Expr) Type {
	t := p.shapeOf(e)
	if t.Known() && p.isComplex(e) {
		return t.withComplexParts()
	}
	return t
}

// shapeOf is TypeOf with complex numbers taken for real ones.
func (p *Program) shapeOf(e syntax.Expr) Type {
	switch e := e.(type) {
	case *syntax.Paren:
		return p.shapeOf(e.X)
	case *syntax.Literal:
		return Type{Base: e.Base}.withRealParts()
	case *syntax.Ident:
		return p.typeOfVar(p.refs[e]).withRealParts()
	case *syntax.Unary:
		switch e.Op {
		case "'":
			return transposed(p.shapeOf(e.X))
		case "!":
			return intType
		}
		return p.shapeOf(e.X)
	case *syntax.Binary:
		return binaryType(e.Op, p.shapeOf(e.X), p.shapeOf(e.Y))
	case *syntax.Ternary:
		return widest(p.shapeOf(e.Then), p.shapeOf(e.Else))
	case *syntax.Index:
		single := make([]bool, len(e.Indices))
		for i, index := range e.Indices {
			t := p.shapeOf(index)
			if _, slice := index.(*syntax.Slice); !slice && !t.Known() {
				return Type{}
			}
			single[i] = t.Scalar()
		}
		return p.shapeOf(e.X).Indexed(single...)
	case *syntax.Call:
		return p.typeOfCall(e)
	case *syntax.List:
		return p.typeOfList(e)
	}
	return Type{}
}

func (p *Program) typeOfVar(v *Var) Type {
	switch {
	case v == nil:
		return Type{}
	case v.Decl != nil:
		return v.Type()
	case v.Loop.Over == nil:
		return intType
	}
	over := p.TypeOf(v.Loop.Over)
	if over.withRealParts() == matrixType {
		return over.Indexed(true, true)
	}
	return over.Indexed(true)
}

// Indexed returns the type left by indexing t, where a single index drops its axis and a range
// or an array of indices keeps it.
func (t Type) Indexed(single ...bool) Type {
	if !t.Known() || len(single) > t.Rank() {
		return Type{}
	}
	dropped := append(slices.Clone(single), make([]bool, t.Rank()-len(single))...)
	out := t
	for _, drop := range dropped[:t.Arrays] {
		if drop {
			out.Arrays--
		}
	}
	switch inner := dropped[t.Arrays:]; {
	case !slices.Contains(inner, true):
	case stanlib.IsComplex(t.Base):
		return t.withRealParts().Indexed(single...).withComplexParts()
	case !slices.Contains(inner, false):
		out.Base = "real"
	case inner[0]:
		out.Base = "row_vector"
	default:
		out.Base = "vector"
	}
	return out
}

func transposed(t Type) Type {
	return map[Type]Type{vectorType: rowType, rowType: vectorType, matrixType: matrixType}[t]
}

// widest returns the type of an elementwise operation on some operands.
func widest(operands ...Type) Type {
	all := intType
	for _, t := range operands {
		if !t.Known() {
			return Type{}
		}
		if all.Rank() < t.Rank() || all == intType {
			all = t
		}
	}
	return all
}

func binaryType(op string, a, b Type) Type {
	switch op {
	case "==", "!=", "<", "<=", ">", ">=", "&&", "||", "%", "%/%":
		return intType
	case "^":
		return realType
	case "\\":
		return b
	case "/":
		if b == matrixType {
			return a
		}
	case "*":
		if !a.Scalar() && !b.Scalar() {
			return map[[2]Type]Type{
				{matrixType, vectorType}: vectorType, {matrixType, matrixType}: matrixType,
				{rowType, vectorType}: realType, {rowType, matrixType}: rowType,
				{vectorType, rowType}: matrixType,
			}[[2]Type{a, b}]
		}
	}
	return widest(a, b)
}

func (p *Program) typeOfList(e *syntax.List) Type {
	switch elem := widest(slicex.Map(e.Elems, p.shapeOf)...); {
	case e.Open == '{' && elem.Known():
		return Type{elem.Arrays + 1, elem.Base}
	case e.Open == '[' && elem.Scalar():
		return rowType
	case e.Open == '[' && elem == rowType:
		return matrixType
	}
	return Type{}
}

// results lists the functions whose type does not depend on their arguments.
var results = map[Type][]string{
	intType: strings.Fields(`size rows cols num_elements is_nan is_inf int_step`),
	realType: strings.Fields(`mean sd variance dot_product dot_self norm1 norm2 distance squared_distance
		log_mix step pi e trace determinant log_determinant positive_infinity negative_infinity`),
	vectorType: strings.Fields(`rep_vector zeros_vector ones_vector linspaced_vector to_vector col diagonal
		rows_dot_product rows_dot_self softmax log_softmax csr_matrix_times_vector`),
	rowType: strings.Fields(`rep_row_vector zeros_row_vector ones_row_vector to_row_vector row
		columns_dot_product columns_dot_self`),
	matrixType: strings.Fields(`rep_matrix to_matrix diag_matrix diag_pre_multiply diag_post_multiply
		quad_form_diag cholesky_decompose multiply_lower_tri_self_transpose tcrossprod crossprod inverse
		inverse_spd block qr_thin_R`),
}

func (p *Program) typeOfCall(call *syntax.Call) Type {
	name := call.Func.Name
	if defs := p.funcs[name]; len(defs) == 1 {
		return TypeFor(defs[0].Result).withRealParts()
	}
	if p.DensityOf(call) != nil || name == "log_sum_exp" && len(call.Args) == 1 {
		return realType
	}
	for t, names := range results {
		if slices.Contains(names, name) {
			return t
		}
	}
	operands := slicex.Map(call.Args, p.shapeOf)
	all, args := widest(operands...), len(operands)
	if args == 0 || !all.Known() {
		return Type{}
	}
	first, element := operands[0], realType
	if all.Base == "int" {
		element = intType
	}
	switch name {
	case "abs", "head", "tail", "segment", "cumulative_sum", "reverse":
		return first
	case "transpose":
		return transposed(first)
	case "sum", "prod", "min", "max":
		return element
	case "quantile":
		return realType
	case "to_array_1d":
		return Type{1, element.Base}
	case "rep_array":
		return Type{first.Arrays + args - 1, first.Base}
	case "append_col":
		if all != rowType {
			return matrixType
		}
		return all
	}
	if !p.Elementwise(name, args) {
		return Type{}
	}
	if all.Base == "int" && !slices.Contains([]string{"add", "choose", "elt_divide", "elt_multiply", "minus", "plus", "subtract"}, name) {
		all.Base = "real"
	}
	return all
}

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
		return stanlib.IsComplex(e.Base)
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
