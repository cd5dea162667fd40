package conjugate

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/route/conjugate/population"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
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

// families has what sets each conjugate family apart.
var families = map[Conjugate]struct {
	population.Family
	columns    [2]string // the names of a virtual group's own data
	parameters string    // how the written program lays those of a population out
	data       []string  // the distributions of data to which it can be conjugate
}{
	Normal: {population.Normal{}, [2]string{"estimate", "covariance"}, "their mean, then their covariance",
		[]string{"normal", "normal_id_glm", "lognormal", "multi_normal", "multi_normal_cholesky", "multi_normal_prec"}},
	Beta:  {population.Beta, [2]string{"successes", "failures"}, "alpha, then beta on a diagonal", []string{"binomial", "bernoulli"}},
	Gamma: {population.Gamma, [2]string{"count", "exposure"}, "the shape, then the rate on a diagonal", []string{"poisson", "exponential", "gamma"}},
}

// conjugates has each of Stan's distributions that lies in a conjugate family, and spells that family's two
// parameters from its arguments: a mean and a covariance, alpha and beta, or a shape and a rate.
var conjugates = map[string]struct {
	family        Conjugate
	first, second string
}{
	"std_normal":            {Normal, "0", "1"},
	"normal":                {Normal, "#1", "square(#2)"},
	"lognormal":             {Normal, "#1", "square(#2)"},
	"multi_normal":          {Normal, "#1", "#2"},
	"multi_normal_cholesky": {Normal, "#1", "multiply_lower_tri_self_transpose(#2)"},
	"multi_normal_prec":     {Normal, "#1", "inverse_spd(#2)"},
	"beta":                  {Beta, "#1", "#2"},
	"beta_proportion":       {Beta, "(#1) * (#2)", "(1 - (#1)) * (#2)"},
	"gamma":                 {Gamma, "#1", "#2"},
	"exponential":           {Gamma, "1", "#1"},
}

// Statement gives some elements of a subject a built-in distribution that depends on no group.
type Statement struct {
	*flow.Density
	Subject *flow.Var

	// Indices has one for each axis of the subject within a group: a single index, a range, or nil
	// for the whole axis. No more than one is a range or nil, unless all are nil.
	Indices []syntax.Expr
}

// isWhole reports whether the statement is about all that a group has of the subject.
func (s *Statement) isWhole() bool {
	return !slices.ContainsFunc(s.Indices, func(index syntax.Expr) bool { return index != nil })
}

// statements returns each addend of a step as a Statement, or nil if one is not.
func (h *hierarchy) statements(step *flow.Statement) []*Statement {
	out := []*Statement{h.statement(h.DensityOf(step.Stmt))}
	if inc, ok := step.Stmt.(*syntax.Increment); ok {
		out = slicex.Map(flow.Addends(inc.X), func(addend flow.Addend) *Statement {
			if addend.Negated {
				return nil
			}
			return h.statement(h.DensityOf(addend.X))
		})
	}
	if slices.Contains(out, nil) || h.Varying.Any(h.ControlReads(step)) {
		return nil
	}
	return out
}

// statement returns a density as a Statement, or nil if it is none. With b declared as matrix[J, 3] for
// J groups, and j the group:
//
//	b[j, 1] ~ normal(mu, tau)        has the Indices 1
//	b[j] ~ multi_normal(m, Sigma)    has the Indices nil, for the whole row
//	b[j, 1] ~ normal(b[j, 2], tau)   is none, since its mean belongs to the group
func (h *hierarchy) statement(d *flow.Density) *Statement {
	// Of a user's density or a truncated one we know neither a closed form nor how to draw from it.
	if d == nil || d.User || d.Suffix != "lpdf" || d.Lo != nil || d.Hi != nil {
		return nil
	}
	// It must be able to draw numbers or vectors straight into a part of a subject.
	distribution, ok := stanlib.Lookup(d.Family)
	v, indices := h.Elements(d.Args[0])
	if !ok || !distribution.Drawable() || distribution.Rank(0) > 1 || !slices.Contains(h.Subjects, v) {
		return nil
	}
	// Its arguments must be known before any effect is, and their types must tell how to index them.
	if slices.ContainsFunc(d.Args[1:], func(arg syntax.Expr) bool { return h.OfGroups.Any(h.Reads(arg)) || !h.TypeOf(arg).Known() }) {
		return nil
	}
	s := &Statement{Density: d, Subject: v}
	var free []int
	for axis := range v.Dims() {
		if at, counted := h.Sets[0].Axis[v]; counted && at == axis {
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
		} else if !h.TypeOf(index).Scalar() { // an array of indices may name an element twice
			return nil
		}
		s.Indices = append(s.Indices, index)
	}
	// The elements must be one run or the whole subject, and a vector must lie along the last axis.
	if len(free) > 1 && !s.isWhole() || distribution.Rank(0) == 1 && !slices.Equal(free, []int{len(s.Indices) - 1}) {
		return nil
	}
	return s
}

// findConjugate sets Statements, Conjugate and Logged.
func (h *hierarchy) findConjugate() {
	statements, logged := map[*flow.Statement][]*Statement{}, flow.Vars{}
	var all []*Statement
	for _, step := range h.Population {
		if statements[step] = h.statements(step); statements[step] == nil {
			return
		}
		all = append(all, statements[step]...)
	}
	for _, s := range all {
		logged[s.Subject] = s.Family == "lognormal"
	}
	if len(logged) < len(h.Subjects) {
		return
	}
	h.Statements = statements
	conjugate := conjugates[all[0].Family].family
	strays := func(s *Statement) bool {
		return conjugates[s.Family].family != conjugate || !naturalBounds(s, conjugate) || logged[s.Subject] != (s.Family == "lognormal")
	}
	// Only a normal stays in its family when it is shifted and scaled.
	shiftsOut := func(e Effect) bool {
		return !slices.Contains(h.Subjects, e.Var) && (conjugate != Normal || logged.Any(h.behind(e)))
	}
	if conjugate != NotConjugate && !slices.ContainsFunc(all, strays) && !slices.ContainsFunc(h.Effects, shiftsOut) {
		h.Conjugate, h.Logged = conjugate, logged
	}
}

// naturalBounds reports whether the subject's declaration cuts nothing off its distribution.
func naturalBounds(s *Statement, conjugate Conjugate) bool {
	t := s.Subject.Decl.Type
	is := func(bound syntax.Expr, natural bool, at float64) bool {
		value, ok := standata.Eval(bound, nil)
		return bound == nil || natural && ok && slices.Equal(value.Vals, []float64{at})
	}
	return s.Subject.Type().Base == t.Base && is(t.Lower, conjugate != Normal || s.Family == "lognormal", 0) && is(t.Upper, conjugate == Beta, 1)
}

// looksConjugate reports whether the data have only such distributions. Only the engine can tell if they are.
func (h *hierarchy) looksConjugate() bool {
	return !slices.ContainsFunc(h.Likelihood, func(step *flow.Statement) bool {
		d := h.DensityOf(step.Sole())
		return d == nil || !slices.Contains(families[h.Conjugate].data, d.Family)
	})
}
