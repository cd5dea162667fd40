package recipe

import (
	"cmp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// source leads from the subject of a density back to the elements that it is made of.
type source struct {
	*place
	undo []analysis.Undo // as from log(y) to y
	// residual is set if the subject is those elements plus the addends in rest, as y[t] - mu[t] is.
	residual bool
	rest     []syntax.Expr
}

// plainly returns the source of a subject that is just some elements, or nil for no place.
func plainly(at *place) *source {
	if at == nil {
		return nil
	}
	return &source{place: at}
}

// trace follows the subject of a density in a step to the data of a set. It returns nil if it cannot.
func (r *Recipe) trace(set *analysis.RowSet, subject syntax.Expr, step *flow.Statement) *source {
	if from := r.transformed(set, subject, len(r.Vars)); from != nil {
		return from
	}
	at := r.placeOf(subject)
	switch {
	case at == nil:
		return r.residual(set, subject)
	case at.Var.Type().Scalar():
		if value := r.latestValue(at.Var, step); value != nil {
			return cmp.Or(r.transformed(set, value, len(r.Vars)), r.residual(set, value))
		}
		return nil
	}
	return r.elementwise(at, func(e syntax.Expr) *source { return r.residual(set, e) })
}

// transformed traces a subject that is an invertible function of data, through so many variables at most.
func (r *Recipe) transformed(set *analysis.RowSet, e syntax.Expr, depth int) *source {
	at := r.placeOf(e)
	switch {
	case at != nil && slices.Contains(set.Data, at.Var):
		return plainly(at)
	case at != nil && depth > 0 && len(at.Var.Writes) <= 2:
		return r.elementwise(at, func(e syntax.Expr) *source { return r.transformed(set, e, depth-1) })
	}
	undo, inner := r.Invert(set, syntax.Unparen(e))
	if inner == nil {
		return nil
	}
	from := r.transformed(set, inner, depth)
	if from != nil {
		from.undo = slices.Insert(from.undo, 0, undo)
	}
	return from
}

// elementwise traces some elements of a computed variable, if each of its elements is only ever set
// from the same element of one variable of the data. Only a residual may be set in several places.
func (r *Recipe) elementwise(at *place, trace func(syntax.Expr) *source) (all *source) {
	for _, step := range at.Var.Writes {
		target := &place{picks: slices.Repeat([]pick{wholeAxis}, len(at.picks))}
		if assign, ok := step.Stmt.(*syntax.Assign); ok {
			if target = r.placeOf(assign.LHS); target == nil || assign.Op != "=" {
				return nil
			}
		}
		for _, value := range step.Values() {
			from := trace(value)
			switch {
			case from == nil || from.flat || !r.samePicks(from.picks, target.picks) || all != nil && (all.Var != from.Var || !from.residual):
				return nil
			case all == nil:
				all = &source{&place{from.Var, at.picks, at.indices, at.flat}, from.undo, from.residual, nil}
			}
			all.rest = append(all.rest, from.rest...)
		}
	}
	return all
}

func (r *Recipe) samePicks(a, b []pick) bool {
	return slices.EqualFunc(a, b, func(a, b pick) bool {
		return a.index == b.index && a.count == b.count && r.sameTexts(a.operands, b.operands)
	})
}

// residual traces a sum whose first addend among the data is an outcome, as in y[t] - (mu + phi * y[t - 1]).
func (r *Recipe) residual(set *analysis.RowSet, e syntax.Expr) (from *source) {
	var rest []syntax.Expr
	for _, addend := range flow.Addends(e) {
		at := r.placeOf(addend.X)
		if from == nil && !addend.Negated && at != nil && slices.Contains(set.Data, at.Var) && at.Var.Type().Base != "int" {
			from = &source{place: at, residual: true}
		} else {
			rest = append(rest, addend.X)
		}
	}
	if from != nil {
		from.rest = rest
	}
	return from
}

// latestValue returns what a variable was set to last before a step, if that happened in the step's
// own block. Otherwise it returns nil.
func (r *Recipe) latestValue(v *flow.Var, step *flow.Statement) syntax.Expr {
	before := slicex.Filter(v.Writes, func(w *flow.Statement) bool { return w.Stmt.Range().End <= step.Stmt.Range().Start })
	if len(before) == 0 {
		return nil
	}
	last := before[len(before)-1]
	if assign, ok := last.Stmt.(*syntax.Assign); ok && assign.Op != "=" || !slices.Equal(last.Within, step.Within) || len(last.Values()) == 0 {
		return nil
	}
	return last.Values()[0]
}
