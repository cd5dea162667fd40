package flow

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Children returns the statements directly inside s.
func Children(s syntax.Stmt) []syntax.Stmt { return syntax.Children[syntax.Stmt](s) }

// Header returns the condition or the range that controls the statements inside s.
func Header(s syntax.Stmt) []syntax.Expr {
	switch s := s.(type) {
	case *syntax.For:
		return present(s.Lo, s.Hi, s.Over)
	case *syntax.While, *syntax.If:
		return syntax.Children[syntax.Expr](s)
	}
	return nil
}

func present(exprs ...syntax.Expr) []syntax.Expr {
	return slices.DeleteFunc(exprs, func(e syntax.Expr) bool { return e == nil })
}

// Operands returns the expressions directly inside e, but for the name of a function that it calls.
func Operands(e syntax.Expr) []syntax.Expr {
	if call, ok := e.(*syntax.Call); ok {
		return call.Args
	}
	return syntax.Children[syntax.Expr](e)
}

// Values returns the expressions that the statement computes: neither the sizes that it declares nor
// the place that it assigns to.
func (s *Statement) Values() []syntax.Expr {
	switch s := s.Stmt.(type) {
	case *syntax.Decl:
		return present(s.Init)
	case *syntax.Assign:
		return present(s.RHS)
	case *syntax.Increment, *syntax.CallStmt:
		return syntax.Children[syntax.Expr](s)
	case *syntax.Tilde:
		return slices.Concat(present(s.X), s.Args, present(s.Lo, s.Hi))
	}
	return nil
}

// Loops returns the loops around the statement, outermost first.
func (s *Statement) Loops() []syntax.Stmt {
	return slicex.Filter(s.Within, func(s syntax.Stmt) bool {
		switch s.(type) {
		case *syntax.For, *syntax.While:
			return true
		}
		return false
	})
}

// IsBody reports whether a statement within these is the whole body of one, without braces.
func IsBody(within []syntax.Stmt) bool {
	if len(within) == 0 {
		return false
	}
	_, braced := within[len(within)-1].(*syntax.Compound)
	return !braced
}

// Outermost returns the top-level statement that is or contains s.
func (s *Statement) Outermost() syntax.Stmt {
	if len(s.Within) > 0 {
		return s.Within[0]
	}
	return s.Stmt
}

// ChangesTarget reports whether the statement adds to the log density or can reject the draw.
func (s *Statement) ChangesTarget() bool {
	if s.Block != syntax.Model && s.Block != syntax.TransformedParameters {
		return false
	}
	switch s.Stmt.(type) {
	case *syntax.Tilde, *syntax.Increment:
		return true
	}
	return FindCall(s.Stmt, func(name string) bool {
		return name == "reject" || strings.HasSuffix(name, "_lp") || strings.HasSuffix(name, "_jacobian")
	}) != nil
}

// FindCall returns the first call within n whose function matches, or nil.
func FindCall(n syntax.Node, match func(name string) bool) *syntax.Call {
	return slicex.Find(syntax.All[*syntax.Call](n), func(call *syntax.Call) bool { return match(call.Func.Name) })
}

// Density is a use of a probability function, by "~" or by a call.
type Density struct {
	syntax.Span
	Family string
	Suffix string        // "lpdf", "lpmf", "lcdf" or "lccdf"
	Args   []syntax.Expr // the outcome, then the distribution's arguments
	Lo, Hi syntax.Expr   // truncation points; nil where absent
	User   bool          // defined in the functions block
}

// DensityOf returns the density that n is, or nil.
func (p *Program) DensityOf(n syntax.Node) *Density {
	var d Density
	switch n := n.(type) {
	case *syntax.Paren:
		return p.DensityOf(n.X)
	case *syntax.Call:
		family, suffix, ok := stanlib.SplitDensity(n.Func.Name)
		if !ok || len(n.Args) == 0 {
			return nil
		}
		d = Density{Family: family, Suffix: suffix, Args: n.Args}
	case *syntax.Tilde:
		d = Density{Family: n.Dist.Name, Suffix: "lpdf", Lo: n.Lo, Hi: n.Hi}
		d.Args = append(present(n.X), n.Args...)
		if p.Func(d.Family+"_lpmf") != nil || stanlib.Discrete(d.Family) && p.Func(d.Family+"_lpdf") == nil {
			d.Suffix = "lpmf"
		}
	default:
		return nil
	}
	d.Span, d.User = n.Range(), p.Func(d.Family+"_"+d.Suffix) != nil
	return &d
}

// Densities returns every density within n.
func (p *Program) Densities(n syntax.Node) (found []*Density) {
	for _, inner := range syntax.All[syntax.Node](n) {
		if _, paren := inner.(*syntax.Paren); !paren && p.DensityOf(inner) != nil {
			found = append(found, p.DensityOf(inner))
		}
	}
	return found
}

// Addend is one of the terms of a sum.
type Addend struct {
	X       syntax.Expr
	Negated bool
}

// Addends splits e at its additions and subtractions.
func Addends(e syntax.Expr) []Addend {
	b, ok := syntax.Unparen(e).(*syntax.Binary)
	if !ok || b.Op != "+" && b.Op != "-" {
		return []Addend{{X: e}}
	}
	right := Addends(b.Y)
	for i := range right {
		right[i].Negated = right[i].Negated != (b.Op == "-")
	}
	return append(Addends(b.X), right...)
}

// Sole returns the statement "y ~ f()", or the expression in "target += f(y)".
func (s *Statement) Sole() syntax.Node {
	if inc, ok := s.Stmt.(*syntax.Increment); ok {
		return inc.X
	}
	return s.Stmt
}

// EachIndex calls f for every index applied to a variable within n, with the size of that axis.
func (p *Program) EachIndex(n syntax.Node, f func(v *Var, dim, index syntax.Expr)) {
	for _, e := range syntax.All[*syntax.Index](n) {
		if v := p.VarOf(e.X); v != nil {
			for i, dim := range v.Dims()[:min(len(v.Dims()), len(e.Indices))] {
				f(v, dim, e.Indices[i])
			}
		}
	}
}

// Indexed returns the variable and the indices of v, v[i, j] or v[i][j], or nil.
func (p *Program) Indexed(e syntax.Expr) (*Var, []syntax.Expr) {
	index, ok := syntax.Unparen(e).(*syntax.Index)
	if !ok {
		return p.VarOf(e), nil
	}
	v, outer := p.Indexed(index.X)
	if slices.ContainsFunc(outer, func(e syntax.Expr) bool { return !p.TypeOf(e).Scalar() }) {
		return nil, nil
	}
	return v, slices.Concat(outer, index.Indices)
}

// Parts returns the addends of "target += a + b", or else the whole statement.
func (s *Statement) Parts() []syntax.Node {
	if inc, ok := s.Stmt.(*syntax.Increment); ok {
		return slicex.Map(Addends(inc.X), func(a Addend) syntax.Node { return a.X })
	}
	return []syntax.Node{s.Stmt}
}
