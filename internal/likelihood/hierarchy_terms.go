package likelihood

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/flow"
	"github.com/stanwvo/stanwvo/internal/problem"
	"github.com/stanwvo/stanwvo/internal/standata"
	"github.com/stanwvo/stanwvo/internal/stanlib"
	"github.com/stanwvo/stanwvo/internal/syntax"
)

// Conjugate names a family of populations against which a virtual group integrates in closed form.
type Conjugate string

// The conjugate families. Normal includes the lognormal and the multivariate normal.
const (
	NotConjugate Conjugate = ""
	Normal       Conjugate = "normal"
	Beta         Conjugate = "beta"
	Gamma        Conjugate = "gamma"
)

var conjugates = map[string]Conjugate{
	"normal": Normal, "std_normal": Normal, "lognormal": Normal,
	"multi_normal": Normal, "multi_normal_cholesky": Normal, "multi_normal_prec": Normal,
	"beta": Beta, "beta_proportion": Beta,
	"gamma": Gamma, "exponential": Gamma,
}

// Statement gives some elements of a subject a built-in distribution that depends on no group.
type Statement struct {
	*flow.Density
	Subject *flow.Var

	// Indices has one for each axis of the subject within a group: a single index, a range, or nil
	// for the whole axis. No more than one is a range or nil, unless all are nil.
	Indices []syntax.Expr
}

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
			v, _ = p.indexed(unshaped(d.Args[0]))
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

// statement returns the step as a Statement, or nil.
func (p *Plan) statement(step *flow.Step) *Statement {
	h, d := p.Dropped, p.DensityOf(soleValue(step))
	if d == nil || d.User || d.Suffix != "lpdf" || d.Lo != nil || d.Hi != nil || p.varying.Any(p.ControlReads(step)) {
		return nil
	}
	family, ok := stanlib.Lookup(d.Family)
	v, indices := p.indexed(unshaped(d.Args[0]))
	if !ok || !family.Drawable() || family.Rank(0) > 1 || !slices.Contains(h.Subjects, v) {
		return nil
	}
	for _, arg := range d.Args[1:] {
		if h.ofGroups.Any(p.Reads(arg)) || !p.TypeOf(arg).Known() {
			return nil
		}
	}
	s := &Statement{Density: d, Subject: v}
	var free []int
	for axis := range v.Dims() {
		if at, counted := p.Sets[0].Axis[v]; counted && at == axis {
			continue
		}
		var index syntax.Expr
		if axis < len(indices) {
			index = indices[axis]
		}
		span, isRange := index.(*syntax.Slice)
		if isRange && span.Lo == nil && span.Hi == nil {
			index = nil
		}
		if index == nil || isRange {
			free = append(free, len(s.Indices))
		} else if !p.TypeOf(index).Scalar() {
			return nil
		}
		s.Indices = append(s.Indices, index)
	}
	whole := !slices.ContainsFunc(s.Indices, func(index syntax.Expr) bool { return index != nil })
	if len(free) > 1 && !whole || family.Rank(0) == 1 && !slices.Equal(free, []int{len(s.Indices) - 1}) {
		return nil
	}
	return s
}

// findFamily sets Statements, Family and Logged.
func (p *Plan) findFamily() {
	h := p.Dropped
	statements, families, logged := map[*flow.Step]*Statement{}, map[Conjugate]bool{}, flow.Set{}
	var family Conjugate
	for _, step := range h.Population {
		s := p.statement(step)
		if s == nil {
			return
		}
		if family = conjugates[s.Family]; !naturalBounds(s, family) {
			family = NotConjugate
		}
		if was, seen := logged[s.Subject]; seen && was != (s.Family == "lognormal") {
			family = NotConjugate
		}
		statements[step], families[family], logged[s.Subject] = s, true, s.Family == "lognormal"
	}
	if len(logged) < len(h.Subjects) {
		return
	}
	h.Statements = statements
	// Only a normal stays in its family when it is shifted and scaled.
	shiftsOthers := slices.ContainsFunc(h.Effects, func(e Effect) bool {
		return !slices.Contains(h.Subjects, e.Var) && (family != Normal || logged.Any(p.behind(e)))
	})
	if len(families) == 1 && family != NotConjugate && !shiftsOthers {
		h.Family, h.Logged = family, logged
	}
}

// naturalBounds reports whether the subject's declaration cuts nothing off its distribution.
func naturalBounds(s *Statement, family Conjugate) bool {
	t := s.Subject.Decl.Type
	is := func(bound syntax.Expr, natural bool, at float64) bool {
		if bound == nil {
			return true
		}
		value, ok := standata.Eval(bound, nil)
		return natural && ok && slices.Equal(value.Vals, []float64{at})
	}
	return s.Subject.Type().Base == t.Base && is(t.Lower, family != Normal || s.Family == "lognormal", 0) && is(t.Upper, family == Beta, 1)
}
