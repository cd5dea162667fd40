package groups

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// takeTerms takes the population and the likelihood from the plan.
func (h *Hierarchy) takeTerms() error {
	h.Prior, h.Likelihood, h.Population = h.Statements(analysis.Population), h.Statements(analysis.Likelihood), h.Statements(analysis.Stated)
	for _, step := range h.Steps {
		if step.Block != syntax.Model && slices.Contains(slices.Concat(h.Prior, h.Likelihood), step) {
			return problem.Hint(h.Errorf(step.Stmt, "the groups change the log density outside the model block"), "move this statement to the model block")
		}
	}
	if len(h.Likelihood) == 0 {
		return problem.Hint(h.Errorf(h.Own[0].Decl, "the model block observes no data about the groups of %s", h.Own[0].Name), HintKeepGroups)
	}
	if h.Stated == (syntax.Span{}) {
		h.Population, h.Subjects = h.Prior, h.Own
		return nil
	}
	return h.findSubjects()
}

// ReadsRows reports whether vars depend on data that vary within a group, other than the excepted.
func (h *Hierarchy) ReadsRows(vars, except []*flow.Var) bool {
	return slices.ContainsFunc(h.Sets, func(set *analysis.RowSet) bool {
		return set.Sizes[0] != h.GroupCount && h.Backward(vars...).Any(slicex.Filter(set.Data, func(v *flow.Var) bool { return !slices.Contains(except, v) }))
	})
}

// findSubjects finds the variables whose population the user stated.
func (h *Hierarchy) findSubjects() error {
	subjects := flow.Vars{}
	const hint = `state the distribution of the groups' parameters or transformed parameters, as in "theta ~ normal(mu, tau)"`
	for _, step := range h.Population {
		var v *flow.Var
		if d := h.DensityOf(step.Sole()); d != nil {
			v, _ = h.Elements(d.Args[0])
		}
		if v == nil || !v.Global || !h.OfGroups[v] || h.GroupCount != nil && h.SetSizing(v) != h.Sets[0] {
			return problem.Hint(fmt.Errorf("population: %q is not about a variable of the groups", h.Brief(step.Stmt)), hint)
		}
		subjects[v] = true
	}
	if len(subjects) == 0 {
		return problem.Hint(fmt.Errorf("population: %q states no distribution", h.Brief(h.Stated)), hint)
	}
	h.Subjects = slicex.Filter(h.Vars, func(v *flow.Var) bool { return subjects[v] })
	return nil
}

// Elements returns the variable that e is a part of, and the indices that pick that part. It looks
// through transposes and conversions. The variable is nil if there is none.
func (h *Hierarchy) Elements(e syntax.Expr) (*flow.Var, []syntax.Expr) {
	switch e := syntax.Unparen(e).(type) {
	case *syntax.Unary:
		if e.Op == "'" {
			return h.Elements(e.X)
		}
	case *syntax.Call:
		switch name := e.Func.Name; {
		case len(e.Args) == 1 && slices.Contains([]string{"to_vector", "to_row_vector", "to_array_1d", "transpose"}, name):
			return h.Elements(e.Args[0])
		case len(e.Args) == 2 && name == "row":
			return h.VarOf(e.Args[0]), e.Args[1:]
		case len(e.Args) == 2 && name == "col":
			return h.VarOf(e.Args[0]), []syntax.Expr{nil, e.Args[1]}
		}
	}
	return h.Indexed(e)
}
