package syntax

// shape is as much of an expression's type as modernising needs. The zero shape means unknown.
type shape struct {
	elem element
	rank int // dimensions, those of vectors and matrices included
}

type element uint8

const (
	unknownElem element = iota
	intElem
	realElem
)

func (s shape) isInt() bool  { return s == shape{elem: intElem} }
func (s shape) isReal() bool { return s == shape{elem: realElem} }

// shapes infers the shapes of expressions during a walk in source order. It answers "unknown"
// rather than guess. Stan forbids shadowing, so a name's latest declaration is the one in scope.
type shapes struct {
	vars    map[string]shape
	results map[string]shape // of the program's functions
	known   map[Expr]shape   // keeps nested queries linear
}

func newShapes(f *File) *shapes {
	s := &shapes{map[string]shape{}, map[string]shape{}, map[Expr]shape{}}
	for _, stmt := range f.Stmts(Functions) {
		def := stmt.(*FuncDef)
		result := typeShape(def.Result)
		if other, overloaded := s.results[def.Name.Name]; overloaded && other != result {
			result = shape{}
		}
		s.results[def.Name.Name] = result
	}
	return s
}

// declare records the variables that n introduces.
func (s *shapes) declare(n Node) {
	switch n := n.(type) {
	case *Decl:
		s.vars[n.Name.Name] = typeShape(n.Type)
	case *FuncDef:
		for _, p := range n.Params {
			s.vars[p.Name.Name] = typeShape(p.Type)
		}
	case *For:
		var elem element
		if n.Over == nil {
			elem = intElem
		} else if over := s.of(n.Over); over.rank == 1 { // a loop over a matrix skips two dimensions
			elem = over.elem
		}
		s.vars[n.Var.Name] = shape{elem: elem}
	}
}

func typeShape(t *Type) shape {
	switch t.Base {
	case "int":
		return shape{intElem, len(t.Array)}
	case "real":
		return shape{realElem, len(t.Array)}
	case "vector", "row_vector", "simplex", "unit_vector", "ordered", "positive_ordered":
		return shape{realElem, len(t.Array) + 1}
	case "matrix", "corr_matrix", "cov_matrix", "cholesky_factor_corr", "cholesky_factor_cov":
		return shape{realElem, len(t.Array) + 2}
	}
	return shape{}
}

func (s *shapes) of(e Expr) shape {
	result, ok := s.known[e]
	if !ok {
		result = s.infer(e)
		s.known[e] = result
	}
	return result
}

func (s *shapes) infer(e Expr) shape {
	switch e := e.(type) {
	case *Ident:
		return s.vars[e.Name]
	case *Literal:
		return shape{elem: map[LitKind]element{IntLit: intElem, RealLit: realElem}[e.Kind]}
	case *Paren:
		return s.of(e.X)
	case *Unary:
		if e.Op == "!" {
			return shape{elem: intElem}
		}
		return s.of(e.X)
	case *Binary:
		return s.binary(e)
	case *Ternary:
		return s.scalar(e.Then, e.Else)
	case *Index:
		return s.index(e)
	case *Call:
		return s.call(e)
	}
	return shape{}
}

// scalar returns the shape that the operands promote to, if all are known to be scalars.
func (s *shapes) scalar(operands ...Expr) shape {
	var result shape
	for _, x := range operands {
		of := s.of(x)
		if !of.isInt() && !of.isReal() {
			return shape{}
		}
		result.elem = max(result.elem, of.elem)
	}
	return result
}

func (s *shapes) binary(e *Binary) shape {
	prec := precedence[e.Op]
	if prec < precSum {
		return shape{elem: intElem}
	}
	result := s.scalar(e.X, e.Y)
	if prec == precPower && result.isInt() {
		result.elem = realElem
	}
	return result
}

func (s *shapes) index(e *Index) shape {
	result := s.of(e.X)
	if len(e.Indices) > result.rank || !s.scalar(e.Indices...).isInt() {
		return shape{}
	}
	result.rank -= len(e.Indices)
	return result
}

func (s *shapes) call(c *Call) shape {
	if result, ok := s.results[c.Func.Name]; ok {
		return result
	}
	switch c.Func.Name {
	case "if_else":
		if len(c.Args) == 3 {
			return s.scalar(c.Args[1:]...)
		}
	case "size", "num_elements", "rows", "cols":
		return shape{elem: intElem}
	case "mean", "sd", "variance", "determinant", "log_determinant", "step":
		return shape{elem: realElem}
	case "sum", "prod", "min", "max":
		if len(c.Args) == 1 {
			return shape{elem: s.of(c.Args[0]).elem}
		}
	case "fabs", "exp", "expm1", "log", "log1p", "log1m", "sqrt", "square", "pow", "inv", "logit",
		"inv_logit", "Phi", "sin", "cos", "tan", "tanh", "floor", "ceil", "round", "fmin", "fmax", "fmod":
		if s.scalar(c.Args...).elem != unknownElem {
			return shape{elem: realElem}
		}
	}
	return shape{}
}
