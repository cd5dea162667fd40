package recipe

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// findOutcomes finds the data whose distribution a set's terms give. The point of a tail probability
// counts only in a set that has nothing else, such as the censored rows.
func (r *Recipe) findOutcomes(o *Observed) {
	var whole, tails []*flow.Var
	for _, seen := range slicex.FlatMap(slicex.Filter(o.terms, r.varies), r.observations) {
		if seen.isTail() {
			tails = append(tails, r.dataOf(o, seen)...)
		} else {
			whole = append(whole, r.dataOf(o, seen)...)
		}
	}
	if whole == nil {
		whole = tails[:min(1, len(tails))]
	}
	o.Outcomes = slicex.Map(slicex.Distinct(whole), func(v *flow.Var) *Drawn { return &Drawn{Var: v, Set: o, Along: o.Axis[v]} })
	// A distribution without parameters is of no account, unless it is that of an outcome, as for a series' first.
	o.terms = slicex.Filter(o.terms, func(t *term) bool { return r.varies(t) || !r.matters(t) || r.about(o, t) != nil })
}

// dataOf returns the data of the set that an observation is about. Where its subject cannot be traced,
// that is a guess, which stands only if the likelihood then proves to be a distribution of it.
func (r *Recipe) dataOf(o *Observed, seen observation) []*flow.Var {
	if from := r.trace(o.RowSet, seen.subject, seen.step); from != nil {
		return []*flow.Var{from.Var}
	}
	data := slicex.Filter(r.DataIn(seen.subject, false), func(v *flow.Var) bool { return slices.Contains(o.Data, v) })
	if r.Varying.Any(r.Reads(seen.subject)) { // the others are predictors, as x is in (y - b * x) / sigma
		return data[:min(1, len(data))]
	}
	return data
}

// about returns the outcomes that a term observes, or nil.
func (r *Recipe) about(o *Observed, t *term) []*flow.Var {
	data := slicex.FlatMap(r.observations(t), func(seen observation) []*flow.Var { return r.dataOf(o, seen) })
	return slicex.Distinct(slicex.Filter(data, func(v *flow.Var) bool { return slices.Contains(Vars(o.Outcomes), v) }))
}

// concerning returns the terms, or their addends, that bear on the distribution of v: all but those
// about other outcomes alone. An addend that observes nothing goes with its statement.
func (r *Recipe) concerning(o *Observed, v *flow.Var, terms []*term) (own []*term) {
	for _, t := range terms {
		all := r.about(o, t)
		own = append(own, keeping(t, func(part *term) bool {
			vars := r.about(o, part)
			if vars == nil {
				vars = all
			}
			return vars == nil || slices.Contains(vars, v)
		})...)
	}
	return own
}

// readOutcome finds a formula by which to draw an outcome or, failing that, what its likelihood reads.
func (r *Recipe) readOutcome(o *Observed, t *Drawn) {
	if axis, perRow := o.Axis[t.Var]; perRow && !r.Units.Sequential { // only the values of one row can depend on one another
		t.Along = 1 - min(axis, 1)
	}
	t.terms = r.concerning(o, t.Var, o.terms)
	t.NoGrid = r.checkGrid(o, t)
	if t.NoFormula = r.findFormula(o, t); t.NoFormula == nil {
		return
	}
	t.sites, t.Reads = nil, r.Backward(slicex.FlatMap(t.terms, r.Needs)...)
	t.Reads[t.Var] = r.Units.Sequential
}

func (r *Recipe) findFormula(o *Observed, t *Drawn) error {
	for _, own := range slicex.Filter(r.concerning(o, t.Var, r.expand(o.terms)), r.matters) {
		s, err := r.siteOf(own, t.Var, func(e syntax.Expr) *source { return r.trace(o.RowSet, e, own.Statement) })
		if err != nil {
			return err
		}
		if branch := r.branchOn(s); branch != nil {
			return r.Errorf(branch, "its distribution branches on %s itself", t.Var.Name)
		}
		t.sites = append(t.sites, s)
		t.KeepsTotal = t.KeepsTotal || strings.Contains(s.density.Family, "multinomial")
	}
	t.Reads = r.Backward(slicex.FlatMap(t.sites, r.dependsOn)...)
	if t.Reads[t.Var] && !r.Units.Sequential && o.valuesInRow(t.Var) == 0 {
		return r.Errorf(t.sites[0].Stmt, "its distribution depends on %s itself", t.Var.Name)
	}
	return nil
}

// valuesInRow returns the number of axes that one row of v has.
func (o *Observed) valuesInRow(v *flow.Var) int {
	if _, ok := o.Axis[v]; ok {
		return v.Type().Rank() - 1
	}
	return v.Type().Rank()
}

// branchOn returns the condition, if there is one, by which a site runs only for some values of the
// element that it observes.
func (r *Recipe) branchOn(s *site) syntax.Expr {
	isObserved := func(e syntax.Expr) bool {
		v, indices := r.Indexed(e)
		return v == s.Var && len(indices) > 0 && r.sameTexts(indices, s.indices)
	}
	return slicex.Find(r.Controls(s.Statement), func(control syntax.Expr) bool {
		return slices.ContainsFunc(syntax.All[syntax.Expr](control), isObserved)
	})
}

func (r *Recipe) sameTexts(a, b []syntax.Expr) bool {
	return slices.EqualFunc(a, b, r.sameText)
}

// checkGrid returns why an outcome cannot be drawn by trying its values in the likelihood, or nil.
func (r *Recipe) checkGrid(o *Observed, t *Drawn) error {
	if o.valuesInRow(t.Var) > 0 {
		return r.Errorf(t.Var.Decl, "it has several values in each row")
	}
	for _, own := range t.terms {
		if vars := r.about(o, own); len(vars) > 1 {
			return r.Errorf(own.Stmt, "%s and %s have one joint likelihood", vars[0].Name, vars[1].Name)
		}
	}
	return nil
}
