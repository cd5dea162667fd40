package analysis

import (
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// split checks that a statement or an addend outside any loop over rows is either a vectorised
// density or a vector with an element for each row.
func (in *inspector) split(n syntax.Node) {
	const notSum = "%s is not a sum of one term for each row"
	e, isExpr := n.(syntax.Expr)
	if d := in.DensityOf(n); d != nil || !isExpr {
		if d == nil || !in.vectorised(d) {
			in.needsRowByRow(n, hintIndependent, notSum, in.Brief(n))
		}
		return
	}
	for _, factor := range in.Summands(e) {
		if axis := in.axis(factor, true); axis != unknown && (axis != 0 || in.TypeOf(factor).Rank() != 1) {
			in.needsRowByRow(n, hintSummary, notSum, in.Brief(n))
		}
	}
}

// Summands returns the vectors whose elementwise product adds up to e: x for sum(x) or for x
// itself, and both for dot_product(x, y).
func (p *Plan) Summands(e syntax.Expr) []syntax.Expr {
	if call, ok := syntax.Unparen(e).(*syntax.Call); ok && (call.Func.Name == "sum" || call.Func.Name == "dot_product") {
		return call.Args
	}
	return []syntax.Expr{e}
}

// vectorised reports whether each argument of a built-in density is either shared by the rows or
// has one value for each, and at least one has.
func (in *inspector) vectorised(d *flow.Density) bool {
	ranks, ok := argumentRanks(d)
	spans := false
	for i, arg := range d.Args {
		axis, t := in.axis(arg, true), in.TypeOf(arg)
		switch {
		case !ok:
		case axis == 0 && t.Rank() == ranks[i]+1:
			spans = true
		case axis != none || t.Rank() > ranks[i]:
			ok = false
		}
	}
	if glm, isGLM := stanlib.LookupGLM(d.Family); ok && isGLM {
		ok = in.axis(d.Args[glm.Design], true) == 0
	}
	return ok && spans && in.commonAxis(d.Args[0], slicex.Filter([]syntax.Expr{d.Lo, d.Hi}, func(e syntax.Expr) bool { return e != nil })) == none
}

// argumentRanks returns the number of axes that one row takes in each argument of a built-in density.
func argumentRanks(d *flow.Density) ([]int, bool) {
	ranks := make([]int, len(d.Args))
	if family, ok := stanlib.Lookup(d.Family); ok {
		copy(ranks, family.Ranks)
		return ranks, !d.User
	}
	glm, ok := stanlib.LookupGLM(d.Family)
	if !ok || d.User || len(ranks) <= glm.Coefficients {
		return nil, false
	}
	ranks[glm.Design], ranks[glm.Coefficients] = 1, 1
	switch glm.Base {
	case "categorical_logit":
		ranks[glm.Intercept], ranks[glm.Coefficients] = 1, 2
	case "ordered_logistic":
		ranks[len(ranks)-1] = 1
	}
	return ranks, true
}

// PerRow reports which arguments of a vectorised density have a value for each row.
func (p *Plan) PerRow(d *flow.Density) []bool {
	ranks, _ := argumentRanks(d)
	perRow := make([]bool, len(d.Args))
	for i, rank := range ranks {
		perRow[i] = p.TypeOf(d.Args[i]).Rank() > rank
	}
	return perRow
}
