// Package recipe works out how the variables of a program can be drawn, and writes the Stan program
// that draws them. [Read] finds the outcomes, [Recipe.Population] the distribution of a parameter's
// new elements, and [Recipe.Write] turns both into one program with a task for each.
//
// A variable is drawn by formula only where every term about it is a built-in distribution, perhaps
// weighted, censored or truncated. In any other case the recipe says why not, and the caller may
// still work from the likelihood, which the program computes for any run of rows.
package recipe

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Recipe is a program as prediction reads it.
type Recipe struct {
	*analysis.Plan
	Observed []*Observed // the sets of rows that have a likelihood
	priors   []*term     // all that is added to the log density beside the likelihood
}

// Observed is a set of rows with its likelihood.
type Observed struct {
	*analysis.RowSet
	Outcomes []*Drawn // each after those that it depends on, if there is such an order
	terms    []*term
}

// Drawn is a variable to draw: an outcome, or a parameter with new elements.
type Drawn struct {
	Var *flow.Var
	Set *Observed // nil for a parameter
	// Along is the axis along which it is drawn a part at a time where it depends on itself. It may lack that axis.
	Along int
	// NoFormula says why there is none by which to draw it, or is nil.
	NoFormula error
	// NoGrid says why an outcome cannot be drawn from its likelihood either, or is nil.
	NoGrid error
	// Reads has all that its distribution depends on.
	Reads flow.Vars
	// KeepsTotal is set for counts whose sum is not drawn, but taken from the data.
	KeepsTotal bool

	sites []*site
	terms []*term
}

// Read finds the outcomes of a program, and how to draw each.
func Read(plan *analysis.Plan) *Recipe {
	r := &Recipe{Plan: plan}
	r.assignTerms()
	for _, o := range r.Observed {
		r.findOutcomes(o)
		for _, outcome := range o.Outcomes {
			r.readOutcome(o, outcome)
		}
		o.Outcomes = InOrder(o.Outcomes)
	}
	return r
}

// Outcomes returns those of all the sets.
func (r *Recipe) Outcomes() []*Drawn {
	return slicex.FlatMap(r.Observed, func(o *Observed) []*Drawn { return o.Outcomes })
}

// Vars returns the variables of some targets.
func Vars(targets []*Drawn) []*flow.Var {
	return slicex.Map(targets, func(t *Drawn) *flow.Var { return t.Var })
}

// InOrder returns the targets with each after those that it reads. Where they read one another, it
// keeps the order that they had.
func InOrder(targets []*Drawn) (ordered []*Drawn) {
	for left := slices.Clone(targets); len(left) > 0; {
		next := max(0, slices.IndexFunc(left, func(t *Drawn) bool {
			return !slices.ContainsFunc(left, func(other *Drawn) bool { return other != t && t.Reads[other.Var] })
		}))
		ordered = append(ordered, left[next])
		left = slices.Delete(left, next, next+1)
	}
	return ordered
}

// Circular reports whether any of some ordered targets reads itself or a later one, so that they
// can only be drawn a part at a time.
func Circular(ordered []*Drawn) bool {
	for i, t := range ordered {
		if t.Reads.Any(Vars(ordered[i:])) {
			return true
		}
	}
	return false
}

// FeedsBack reports whether the distribution of any outcome depends on v.
func (r *Recipe) FeedsBack(v *flow.Var) bool {
	return slices.ContainsFunc(r.Outcomes(), func(t *Drawn) bool { return t.Reads[v] })
}
