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

// unshaped returns e without the transposes and conversions around it.
func unshaped(e syntax.Expr) syntax.Expr {
	switch e := syntax.Unparen(e).(type) {
	case *syntax.Unary:
		if e.Op == "'" {
			return unshaped(e.X)
		}
	case *syntax.Call:
		if len(e.Args) == 1 && slices.Contains([]string{"to_vector", "to_row_vector", "to_array_1d", "transpose"}, e.Func.Name) {
			return unshaped(e.Args[0])
		}
	}
	return syntax.Unparen(e)
}

// Elements returns the variable that e is a part of, and the indices that pick that part.
func (h *Hierarchy) Elements(e syntax.Expr) (*flow.Var, []syntax.Expr) {
	e = unshaped(e)
	if call, ok := e.(*syntax.Call); ok && len(call.Args) == 2 && h.VarOf(call.Args[0]) != nil {
		switch call.Func.Name {
		case "row":
			return h.VarOf(call.Args[0]), call.Args[1:]
		case "col":
			return h.VarOf(call.Args[0]), []syntax.Expr{nil, call.Args[1]}
		}
	}
	return h.Indexed(e)
}
