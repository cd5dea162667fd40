package analysis

import (
	"maps"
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

type siteSet map[*Site]bool

func (s siteSet) has(kinds ...siteKind) bool {
	for site := range s {
		if slices.Contains(kinds, site.kind) {
			return true
		}
	}
	return false
}

// tracer follows summaries through a program in which they are all held.
type tracer struct {
	*Plan
	siteAt   map[syntax.Expr]*Site
	rows     flow.Vars             // depends on the values in the rows
	carried  map[*flow.Var]siteSet // the summaries that each variable depends on
	stop     func(syntax.Node) bool
	evidence siteSet
}

// holdable returns the sites that are not evidence.
func (p *Plan) holdable() []*Site {
	all := &tracer{Plan: p, siteAt: map[syntax.Expr]*Site{}, evidence: siteSet{}}
	for _, site := range p.sites {
		all.siteAt[site.Expr] = site
	}
	all.rows = p.Forward(p.columns()...)
	all.propagate()
	pastPriors := *all
	pastPriors.stop = all.isPrior
	pastPriors.propagate()

	used := siteSet{}
	for _, step := range p.Steps {
		if step.Block > syntax.Model {
			continue
		}
		for _, d := range p.Densities(step.Stmt) {
			all.checkDensity(d)
		}
		if step.ChangesTarget() && p.Varying.Any(p.Inputs(step)) {
			pastPriors.checkTerm(step)
		}
		if step.ChangesTarget() && p.Varying.Any(p.Inputs(step)) || step.Block == syntax.TransformedParameters {
			maps.Copy(used, all.reaching(step))
		}
		if step.Block == syntax.Parameters {
			all.condemn(all.reaching(step), extensive)
			t := step.Stmt.(*syntax.Decl).Type
			maps.Copy(used, all.in(t.Offset, t.Multiplier))
		}
	}
	for site := range all.evidence {
		site.evidence = true
	}
	sites := slicex.Filter(p.sites, func(site *Site) bool { return !site.evidence })
	return slicex.Filter(sites, func(site *Site) bool { return used[site] || all.worthHolding(site, sites, used) })
}

// worthHolding decides on a summary that the log density does not depend on. Such a one usually
// turns parameters back to the data's scale, unless it is compared with the rows themselves.
func (t *tracer) worthHolding(site *Site, others []*Site, used siteSet) bool {
	v := t.assigned(site.Stmt)
	if site.block == syntax.GeneratedQuantities && v != nil && t.SetSizing(v) == nil && t.rows[v] {
		return false
	}
	if _, constant := site.Stmt.(*syntax.Increment); constant || onlyChecks(site.Stmt) {
		return false
	}
	return site.kind == intensive || site.kind == extreme || !site.typ.Scalar() || t.makesLast(site, v) ||
		slices.ContainsFunc(others, func(o *Site) bool { return used[o] && t.key(o) == t.key(site) })
}

// makesLast reports whether a count or a sum, which goes into v, reaches generated quantities that need
// nothing else of the rows, as in "real expected = N * theta". They can then be about all the data.
func (t *tracer) makesLast(site *Site, v *flow.Var) bool {
	if v == nil || site.kind != count && !site.calls("sum", "dot_product", "dot_self") || t.Choice.Summaries.Rule == Format1 {
		return false
	}
	ofRows, reached := flow.Vars{}, t.Forward(v)
	for _, set := range t.Sets {
		maps.Copy(ofRows, t.Forward(set.Sizes...))
	}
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
	t.carried = map[*flow.Var]siteSet{}
	for _, v := range t.Vars {
		t.carried[v] = siteSet{}
	}
	for grew := true; grew; {
		grew = false
		for _, step := range t.Steps {
			for _, v := range step.Writes {
				before := len(t.carried[v])
				maps.Copy(t.carried[v], t.reaching(step))
				grew = grew || len(t.carried[v]) > before
			}
		}
	}
}

// in returns the summaries that the nodes depend on.
func (t *tracer) in(nodes ...syntax.Node) siteSet {
	found := siteSet{}
	for _, n := range nodes {
		syntax.Inspect(n, func(n syntax.Node) bool {
			e, _ := n.(syntax.Expr)
			switch {
			case t.siteAt[e] != nil:
				found[t.siteAt[e]] = true
				return false
			case t.stop != nil && t.stop(n):
				return false
			case e != nil:
				maps.Copy(found, t.carried[t.VarOf(e)])
			}
			return true
		})
	}
	return found
}

// reaching returns the summaries that a step depends on. A maximum that only gives a size or
// the end of a loop, as the number of groups does, is not among them. Nor is an offset or a
// multiplier, which leaves the posterior as it is.
func (t *tracer) reaching(step *flow.Statement) siteSet {
	found := t.controlling(step)
	decl, ok := step.Stmt.(*syntax.Decl)
	if !ok {
		maps.Copy(found, t.in(step.Stmt))
		return found
	}
	for _, e := range slices.Concat(decl.Type.Array, decl.Type.Sizes, []syntax.Expr{decl.Type.Lower, decl.Type.Upper}) {
		maps.Copy(found, withoutExtremes(t.in(e)))
	}
	if decl.Init != nil {
		maps.Copy(found, t.in(decl.Init))
	}
	return found
}

func (t *tracer) controlling(step *flow.Statement) siteSet {
	found := siteSet{}
	for _, e := range t.Controls(step) {
		sites := t.in(e)
		if !t.Varying.Any(t.Reads(e)) {
			sites = withoutExtremes(sites)
		}
		maps.Copy(found, sites)
	}
	return found
}

func withoutExtremes(sites siteSet) siteSet {
	maps.DeleteFunc(sites, func(site *Site, _ bool) bool { return site.kind == extreme })
	return sites
}

// isPrior reports whether n is a density of parameters that takes from the data either locations
// and scales, or the number of rows. Both together make a standard error, which is evidence.
func (t *tracer) isPrior(n syntax.Node) bool {
	d := t.DensityOf(n)
	if d == nil || !t.Varying.Any(t.Reads(d.Args[0])) || t.rows.Any(t.Reads(n)) {
		return false
	}
	sites := t.in(n)
	return !sites.has(extensive) && (!sites.has(count) || !sites.has(intensive, extreme))
}

// condemn marks as evidence the sites of the given kinds, or of any kind if none is given.
func (t *tracer) condemn(sites siteSet, kinds ...siteKind) {
	for site := range sites {
		if len(kinds) == 0 || slices.Contains(kinds, site.kind) {
			t.evidence[site] = true
		}
	}
}

// checkDensity condemns a summary that is a density's outcome, or a bound on its support.
func (t *tracer) checkDensity(d *flow.Density) {
	if reads := t.Reads(d.Args[0]); !t.Varying.Any(reads) && !t.rows.Any(reads) {
		t.condemn(t.in(d.Args[0]))
	}
	bounds := []syntax.Expr{d.Lo, d.Hi}
	if d.Family == "uniform" || d.Family == "pareto" || d.Suffix == "lcdf" || d.Suffix == "lccdf" {
		bounds = append(bounds, d.Args...)
	}
	for _, bound := range bounds {
		if bound != nil && !t.rows.Any(t.Reads(bound)) {
			t.condemn(t.in(bound), extreme)
		}
	}
}

// checkTerm condemns the summaries that reach the log density by neither rows nor a prior.
func (t *tracer) checkTerm(step *flow.Statement) {
	for _, part := range step.Parts() {
		if !t.rows.Any(append(t.Reads(part), t.ControlReads(step)...)) {
			t.condemn(t.in(part))
			t.condemn(t.controlling(step))
			continue
		}
		// Outside a density, a sum or a count beside the rows is a sufficient statistic.
		bare := tracer{Plan: t.Plan, siteAt: t.siteAt, stop: func(n syntax.Node) bool { return t.DensityOf(n) != nil }}
		t.condemn(bare.in(part), extensive, count)
	}
}
