package analysis

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// sortTerms gives each term that concerns the groups to the population or to the likelihood.
func (p *Plan) sortTerms() error {
	h := p.Dropped
	for _, step := range p.Steps {
		inputs, at := p.Inputs(step), step.Stmt.Range().Start
		switch {
		case !step.ChangesTarget():
		case h.Stated.Start <= at && at < h.Stated.End:
			h.Population = append(h.Population, step)
		case !p.varying.Any(inputs) || !h.ofGroups.Any(inputs) && len(p.setsReading(inputs)) == 0: // a constant, or the hyperprior
		case step.Block != syntax.Model:
			return problem.Hint(p.Errorf(step.Stmt, "the groups change the log density outside the model block"), "move this statement to the model block")
		case p.observesData(step):
			h.Likelihood = append(h.Likelihood, step)
		default:
			h.Prior = append(h.Prior, step)
		}
	}
	if len(h.Likelihood) == 0 {
		return problem.Hint(p.Errorf(h.Own[0].Decl, "the model block observes no data about the groups of %s", h.Own[0].Name), HintKeepGroups)
	}
	if h.Stated == (syntax.Span{}) {
		h.Population, h.Subjects = h.Prior, h.Own
		return nil
	}
	return p.findSubjects()
}

// observesData tells a term of the likelihood from one of the population, which may also read
// data: the predictors of a group.
func (p *Plan) observesData(step *flow.Step) bool {
	inputs := p.Inputs(step)
	if p.readsRows(inputs, nil) {
		return true
	}
	if !p.readsColumns(inputs, p.Sets[0], nil) {
		return false
	}
	d := p.DensityOf(soleValue(step))
	return d == nil || !p.Dropped.ofGroups.Any(p.Reads(d.Args[0])) || p.readsColumns(p.Reads(d.Args[0]), p.Sets[0], nil) ||
		!p.Dropped.ofHyper.Any(inputs)
}

// readsColumns reports whether vars depend on the set's data, other than the excepted.
func (p *Plan) readsColumns(vars []*flow.Var, set *RowSet, except []*flow.Var) bool {
	return p.Backward(vars...).Any(flow.Filter(set.Data, func(v *flow.Var) bool { return !slices.Contains(except, v) }))
}

// readsRows reports whether vars depend on data that vary within a group, other than the excepted.
func (p *Plan) readsRows(vars, except []*flow.Var) bool {
	return slices.ContainsFunc(p.Sets, func(set *RowSet) bool {
		return set.Sizes[0] != p.Dropped.Count && p.readsColumns(vars, set, except)
	})
}

// findSubjects finds the variables whose population the user stated.
func (p *Plan) findSubjects() error {
	h, subjects := p.Dropped, flow.Set{}
	const hint = `state the distribution of the groups' parameters or transformed parameters, as in "theta ~ normal(mu, tau)"`
	for _, step := range h.Population {
		var v *flow.Var
		if d := p.DensityOf(soleValue(step)); d != nil {
			v, _ = p.elements(d.Args[0])
		}
		if v == nil || !v.Global || !h.ofGroups[v] || h.Count != nil && p.rowSet(v) != p.Sets[0] {
			return problem.Hint(fmt.Errorf("population: %q is not about a variable of the groups", p.Brief(step.Stmt)), hint)
		}
		subjects[v] = true
	}
	if len(subjects) == 0 {
		return problem.Hint(fmt.Errorf("population: %q states no distribution", p.Brief(h.Stated)), hint)
	}
	h.Subjects = flow.Filter(p.Vars, func(v *flow.Var) bool { return subjects[v] })
	return nil
}
