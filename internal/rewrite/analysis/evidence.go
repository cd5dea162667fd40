package analysis

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Holding a summary that is evidence, such as the sum(y) in sum(y) ~ binomial(N, theta), would
// make later batches count for nothing, and the first batch would show no sign of it. So a
// summary is held only if each of its ways to the log density passes through the rows (x - mean(x))
// or through a prior (mu ~ normal(mean(y), sd(y))). Any other is left to be computed row by row,
// which is either right or fails the equivalence check. If it fails, [WithEvidence] follows the summary.

// ofKind returns the sites that are of any of the kinds.
func ofKind(sites []*Site, kinds ...siteKind) []*Site {
	return slicex.Filter(sites, func(site *Site) bool { return slices.Contains(kinds, site.kind) })
}

func withoutExtremes(sites []*Site) []*Site { return ofKind(sites, intensive, extensive, count) }

func markEvidence(sites []*Site) {
	for _, site := range sites {
		site.evidence = true
	}
}

// tracer follows summaries through a program in which they are all held.
type tracer struct {
	*Plan
	rows    flow.Vars             // depends on the values in the rows
	carried map[*flow.Var][]*Site // the summaries that each variable depends on
	stop    func(syntax.Node) bool
}

// holdable marks the sites that are evidence, and returns those of the others that are worth holding.
func (p *Plan) holdable() []*Site {
	all := &tracer{Plan: p, rows: p.fromColumns()}
	all.propagate()
	pastPriors := &tracer{Plan: p, rows: all.rows, stop: all.isPrior}
	pastPriors.propagate()

	var used []*Site
	for _, step := range slicex.Filter(p.Steps, func(s *flow.Statement) bool { return s.Block <= syntax.Model }) {
		for _, d := range p.Densities(step.Stmt) {
			all.checkDensity(d)
		}
		isTerm := step.ChangesTarget() && p.Varying.Any(p.Inputs(step))
		if isTerm {
			pastPriors.checkTerm(step)
		}
		if isTerm || step.Block == syntax.TransformedParameters {
			used = append(used, all.reaching(step)...)
		}
		if step.Block == syntax.Parameters {
			markEvidence(ofKind(all.reaching(step), extensive))
			t := step.Stmt.(*syntax.Decl).Type
			used = slices.Concat(used, all.in(t.Offset), all.in(t.Multiplier))
		}
	}
	used = slicex.Filter(used, func(site *Site) bool { return !site.evidence })
	return slicex.Filter(p.sites, func(site *Site) bool {
		return slices.Contains(used, site) || !site.evidence && all.worthHolding(site, used)
	})
}

// worthHolding decides on a summary that the log density does not depend on. Such a one usually
// turns parameters back to the data's scale, unless it is compared with the rows themselves.
func (t *tracer) worthHolding(site *Site, used []*Site) bool {
	v := t.assigned(site.Stmt)
	if site.Block == syntax.GeneratedQuantities && v != nil && t.SetSizing(v) == nil && t.rows[v] {
		return false
	}
	if _, constant := site.Stmt.(*syntax.Increment); constant || onlyChecks(site.Stmt) {
		return false
	}
	return site.kind == intensive || site.kind == extreme || !site.typ.Scalar() || t.makesLast(site, v) ||
		slices.ContainsFunc(used, func(o *Site) bool { return t.key(o) == t.key(site) })
}

// makesLast reports whether a count or a sum, which goes into v, reaches generated quantities that need
// nothing else of the rows, as in "real expected = N * theta". They can then be about all the data.
func (t *tracer) makesLast(site *Site, v *flow.Var) bool {
	if v == nil || site.kind != count && !site.calls("sum", "dot_product", "dot_self") || t.Choice.Summaries.Rule == Format1 {
		return false
	}
	ofRows := t.Forward(t.RowCounts()...)
	reached := t.Forward(v)
	generated := slicex.Filter(t.Globals(syntax.GeneratedQuantities), func(g *flow.Var) bool { return reached[g] })
	return len(generated) > 0 && !ofRows.Any(generated)
}

// onlyChecks reports whether s does nothing but print or reject, which it should for each batch.
func onlyChecks(s syntax.Stmt) bool {
	if _, call := s.(*syntax.CallStmt); call {
		return true
	}
	inner := flow.Children(s)
	return len(inner) > 0 && !slices.ContainsFunc(inner, func(s syntax.Stmt) bool { return !onlyChecks(s) })
}

func (t *tracer) propagate() {
	t.carried = map[*flow.Var][]*Site{}
	for grew := true; grew; {
		grew = false
		for _, step := range t.Steps {
			for _, v := range step.Writes {
				before := len(t.carried[v])
				t.carried[v] = slicex.Distinct(append(t.reaching(step), t.carried[v]...))
				grew = grew || len(t.carried[v]) > before
			}
		}
	}
}

// in returns the summaries that a node depends on. Some may come twice.
func (t *tracer) in(root syntax.Node) (found []*Site) {
	syntax.Inspect(root, func(n syntax.Node) bool {
		switch e, _ := n.(syntax.Expr); {
		case t.Constant[e]:
			found = append(found, slicex.Find(t.sites, func(site *Site) bool { return site.Expr == e }))
		case t.stop == nil || !t.stop(n):
			found = append(found, t.carried[t.VarOf(e)]...)
			return true
		}
		return false
	})
	return found
}

// reaching returns the summaries that a step depends on. A maximum that only gives a size or
// the end of a loop, as the number of groups does, is not among them. Nor is an offset or a
// multiplier, which leaves the posterior as it is.
func (t *tracer) reaching(step *flow.Statement) []*Site {
	found := t.controlling(step)
	decl, ok := step.Stmt.(*syntax.Decl)
	if !ok {
		return append(found, t.in(step.Stmt)...)
	}
	for _, e := range slices.Concat(decl.Type.Array, decl.Type.Sizes, boundsOf(decl)) {
		found = append(found, withoutExtremes(t.in(e))...)
	}
	return append(found, t.in(decl.Init)...)
}

func (t *tracer) controlling(step *flow.Statement) []*Site {
	return slicex.FlatMap(t.Controls(step), func(e syntax.Expr) []*Site {
		if t.Varying.Any(t.Reads(e)) {
			return t.in(e)
		}
		return withoutExtremes(t.in(e))
	})
}

// isPrior reports whether n is a density of parameters that takes from the data either locations
// and scales, or the number of rows. Both together make a standard error, which is evidence.
func (t *tracer) isPrior(n syntax.Node) bool {
	d := t.DensityOf(n)
	if d == nil || !t.Varying.Any(t.Reads(d.Args[0])) || t.rows.Any(t.Reads(n)) {
		return false
	}
	has := func(kinds ...siteKind) bool { return len(ofKind(t.in(n), kinds...)) > 0 }
	return !has(extensive) && (!has(count) || !has(intensive, extreme))
}

// checkDensity marks as evidence a summary that is a density's outcome, or a bound on its support.
func (t *tracer) checkDensity(d *flow.Density) {
	if reads := t.Reads(d.Args[0]); !t.Varying.Any(reads) && !t.rows.Any(reads) {
		markEvidence(t.in(d.Args[0]))
	}
	bounds := []syntax.Expr{d.Lo, d.Hi}
	if d.Family == "uniform" || d.Family == "pareto" || d.Suffix == "lcdf" || d.Suffix == "lccdf" {
		bounds = append(bounds, d.Args...)
	}
	for _, bound := range bounds {
		if !t.rows.Any(t.Reads(bound)) {
			markEvidence(ofKind(t.in(bound), extreme))
		}
	}
}

// checkTerm marks as evidence the summaries that reach the log density by neither rows nor a prior.
func (t *tracer) checkTerm(step *flow.Statement) {
	for _, part := range step.Parts() {
		if !t.rows.Any(append(t.Reads(part), t.ControlReads(step)...)) {
			markEvidence(append(t.in(part), t.controlling(step)...))
			continue
		}
		// Outside a density, a sum or a count beside the rows is a sufficient statistic.
		bare := tracer{Plan: t.Plan, stop: func(n syntax.Node) bool { return t.DensityOf(n) != nil }}
		markEvidence(ofKind(bare.in(part), extensive, count))
	}
}
