package recipe

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// site is a statement that gives some elements of a variable one built-in distribution.
type site struct {
	*flow.Statement
	*source
	density *flow.Density
	bounds  []bound // of a truncation
	joint   bool    // one draw is a vector
}

// bound is a comparison that a draw must pass, such as ">= L".
type bound struct {
	op string
	at syntax.Expr
}

// dependsOn returns the variables that decide a site's distribution, and the elements that it is for.
func (r *Recipe) dependsOn(s *site) []*flow.Var {
	exprs := slices.Concat(s.density.Args[1:], s.rest,
		slicex.Map(s.bounds, func(b bound) syntax.Expr { return b.at }),
		slicex.FlatMap(s.picks, func(p pick) []syntax.Expr { return p.operands }))
	return append(r.ControlReads(s.Statement), slicex.FlatMap(exprs, func(e syntax.Expr) []*flow.Var { return r.Reads(e) })...)
}

// siteOf reads a term as one distribution of v. Its addends may be the density itself, its tail
// beyond a censored value, and the mass that is taken off for a truncation, each times a weight.
func (r *Recipe) siteOf(t *term, v *flow.Var, trace func(syntax.Expr) *source) (*site, error) {
	s := &site{Statement: t.Statement}
	unclear := r.Errorf(t.Stmt, "its distribution is not one built-in family")
	var all []*flow.Density
	for _, piece := range r.piecesOf(t) {
		densities := r.tailsOf(piece.node)
		if d := r.DensityOf(piece.node); d != nil {
			densities = []*flow.Density{d}
		}
		own := slices.IndexFunc(densities, func(d *flow.Density) bool { from := trace(d.Args[0]); return from != nil && from.Var == v })
		all = append(all, densities...)
		switch {
		case densities == nil:
			return nil, unclear
		case own >= 0 && !piece.negated && (s.density == nil || r.sameText(s.density.Args[0], densities[own].Args[0])):
			s.density, s.source = densities[own], trace(densities[own].Args[0])
		case own < 0 && piece.negated && isTail(densities[0]) && s.bounds == nil:
			s.bounds = truncation(densities)
		case own < 0 && !isTail(densities[0]):
			return nil, r.Errorf(densities[0].Args[0], "%s cannot be turned back into %s", r.Brief(densities[0].Args[0]), v.Name)
		default:
			return nil, unclear
		}
	}
	if s.density == nil || slices.ContainsFunc(all, func(d *flow.Density) bool { return !r.sameFamily(d, s.density) }) {
		return nil, unclear
	}
	s.bounds = slicex.Filter(append(s.bounds, bound{">=", s.density.Lo}, bound{"<=", s.density.Hi}), func(b bound) bool { return b.at != nil })
	return s, r.checkDrawable(s)
}

// piece is a part of a term, without its weight.
type piece struct {
	node    syntax.Node
	negated bool
}

// piecesOf returns the addends of a term that depend on the parameters or are densities.
func (r *Recipe) piecesOf(t *term) (pieces []piece) {
	if t.Addends == nil {
		return []piece{{node: t.Stmt}}
	}
	var visit func(addends []flow.Addend, negated bool)
	visit = func(addends []flow.Addend, negated bool) {
		for _, addend := range addends {
			e, negated := syntax.Unparen(addend.X), negated != addend.Negated
			unary, _ := e.(*syntax.Unary)
			switch inner := r.weighted(e); {
			case !r.Varying.Any(r.Reads(e)) && len(r.Densities(e)) == 0:
			case unary != nil && unary.Op == "-":
				visit(flow.Addends(unary.X), !negated)
			case inner != nil:
				visit(flow.Addends(inner), negated)
			default:
				pieces = append(pieces, piece{e, negated})
			}
		}
	}
	visit(t.Addends, false)
	return pieces
}

// weighted returns the other factor of a product with a weight from the data, or nil.
func (r *Recipe) weighted(e syntax.Expr) syntax.Expr {
	product, ok := e.(*syntax.Binary)
	if !ok || product.Op != "*" {
		return nil
	}
	isWeight := func(e syntax.Expr) bool {
		_, negated := syntax.Unparen(e).(*syntax.Unary)
		return !negated && len(r.Reads(e)) > 0 && !r.Varying.Any(r.Reads(e)) && r.TypeOf(e).Scalar()
	}
	switch {
	case isWeight(product.X):
		return product.Y
	case isWeight(product.Y):
		return product.X
	}
	return nil
}

// tailsOf returns the two calls of log_diff_exp(f_lcdf(upper | ...), f_lcdf(lower | ...)), or nil.
func (r *Recipe) tailsOf(n syntax.Node) (tails []*flow.Density) {
	call, ok := n.(*syntax.Call)
	if !ok || call.Func.Name != "log_diff_exp" {
		return nil
	}
	for _, arg := range call.Args {
		d := r.DensityOf(arg)
		if d == nil || d.Suffix != "lcdf" {
			return nil
		}
		tails = append(tails, d)
	}
	return tails
}

// truncation returns the bounds of the mass that a tail, or a difference of two, stands for.
func truncation(tails []*flow.Density) []bound {
	if tails[0].Suffix == "lccdf" {
		return []bound{{">", tails[0].Args[0]}}
	}
	bounds := []bound{{"<=", tails[0].Args[0]}}
	for _, lower := range tails[1:] {
		bounds = append(bounds, bound{">", lower.Args[0]})
	}
	return bounds
}

func (r *Recipe) sameText(a, b syntax.Expr) bool {
	return strings.Join(strings.Fields(r.Text(a)), "") == strings.Join(strings.Fields(r.Text(b)), "")
}

// sameFamily reports whether two densities are of one distribution, with the same arguments.
func (r *Recipe) sameFamily(a, b *flow.Density) bool {
	return a.Family == b.Family && r.sameTexts(a.Args[1:], b.Args[1:])
}

// checkDrawable says why Stan cannot draw from a site's family, as it is used there.
func (r *Recipe) checkDrawable(s *site) error {
	d := s.density
	family, builtin := stanlib.Lookup(d.Family)
	_, isGLM := stanlib.LookupGLM(d.Family)
	if d.User || !builtin && !isGLM || !family.Drawable() || family.Rank(0) > 1 {
		return r.Errorf(s.Stmt, "Stan has no way to draw from %s", d.Family)
	}
	if (s.Var.Type().Base == "int") != stanlib.Discrete(d.Family) {
		return r.Errorf(s.Stmt, "%s is an integer, but %s is continuous", s.Var.Name, d.Family)
	}
	s.joint = family.Rank(0) == 1
	several, perDraw := len(s.axes())-family.Rank(0), r.PerRow(d)
	untyped := slices.ContainsFunc(d.Args, func(e syntax.Expr) bool { return !r.TypeOf(e).Known() })
	switch {
	case several < 0, perDraw[0] && several == 0, s.joint && (s.flat || s.residual || len(s.bounds) > 0), isGLM && several != 1,
		several != 1 && slices.Contains(perDraw[1:], true), several == 1 && (untyped || !perDraw[0]),
		several > 1 && (s.residual || !s.flat || slices.ContainsFunc(d.Args[1:], func(e syntax.Expr) bool { return !r.TypeOf(e).Known() })):
		return r.Errorf(s.Stmt, "it is not clear how %s runs over the elements of %s", d.Family, s.Var.Name)
	}
	return nil
}
