package analysis

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	hintIndependent = "a row may depend on the parameters and on the rows before it, but not on all the others; make each row a whole independent unit, if the data have several"
	hintLag         = "a series can be carried if it is the only set of rows and no parameter has an element for each; otherwise pass lagged observations as columns of data, or make each row a whole series"
	hintPosition    = "rows must mean the same in any order: loop over all of them, and pass each row's group or lagged values as columns of data"
	hintSolver      = "set the solver's tolerances to 1e-10, so that a row does not depend on the other times; or make each row a whole series"
	hintCarried     = "if it is made of data alone, use mean() or sum(), or pass it as a column; otherwise make each row a whole series or group"
	hintIntegrate   = "integrate %s out of the model, or index it by a group that has several rows"
	hintColumn      = "compute it beforehand and pass it as a column of data"
	hintSummary     = "state the likelihood row by row; if this value only scales or centres, pass it as a constant in the data"
)

// inspector looks through the statements of one pointwise recipe for what ties rows together.
type inspector struct {
	*Plan
	set    *RowSet
	recipe *Pointwise
	fatal  error
	// generating is set for a generated quantity, which may draw at random.
	generating bool
}

// needsRowByRow records something that can only be right if it is computed for one row at a time.
func (in *inspector) needsRowByRow(at syntax.Node, hint, format string, args ...any) {
	in.recipe.RowByRow = true
	in.mayDepend(at, hint, format, args...)
}

// mayDepend records something that is right for many rows at once if it is right for one.
func (in *inspector) mayDepend(at syntax.Node, hint, format string, args ...any) {
	in.recipe.Dependences = append(in.recipe.Dependences, problem.Hint(in.Errorf(at, format, args...), "%s", hint))
}

// reject records something that is never right.
func (in *inspector) reject(at syntax.Node, hint, format string, args ...any) {
	if in.fatal == nil {
		in.fatal = problem.Hint(in.Errorf(at, format, args...), "%s", hint)
	}
}

// inspect fills in the recipe's dependences, and refuses it if the rows are certainly dependent.
// The extra variables are computed along with the recipe.
func (p *Plan) inspect(set *RowSet, recipe *Pointwise, extra []*flow.Var) error {
	in := &inspector{Plan: p, set: set, recipe: recipe}
	steps := p.Slice(set, recipe.Roots, true, extra...).Steps
	for _, step := range steps {
		in.step(step)
	}
	for _, step := range steps {
		in.position(step) // after the others, since "if (t > 1)" is better explained by the lag that it guards
		if decl, ok := step.Stmt.(*syntax.Decl); ok {
			in.variable(p.VarOf(decl.Name), steps)
		}
	}
	return in.fatal
}

func (in *inspector) step(step *flow.Statement) {
	if call := flow.FindCall(step.Stmt, func(name string) bool { return stanlib.Random(name) && !in.generating || name == "target" }); call != nil {
		in.reject(call, hintColumn, "the likelihood depends on %s(), which is not a function of the row", call.Func.Name)
	}
	for _, around := range step.Within {
		in.control(around, step)
	}
	if term := in.set.Term(step); term != nil {
		in.term(term)
		return
	}
	want := none
	switch s := step.Stmt.(type) {
	case *syntax.Decl:
		want = in.axis(s.Name, false)
	case *syntax.Assign:
		want = in.axis(s.LHS, false)
	}
	for _, e := range step.Values() {
		// "mu += alpha" adds a scalar to every row.
		if got := in.axis(e, true); got != want && got != none && want != unknown && got != unknown {
			in.needsRowByRow(step.Stmt, hintSummary, "%s combines all the rows", in.Brief(e))
		}
	}
}

func (in *inspector) control(s syntax.Stmt, step *flow.Statement) {
	if in.set.counts(in.LoopSize(s)) {
		if in.RowLoop(in.set, step.Within) != s {
			in.reject(s, hintIndependent, "this loop pairs each row with every other")
		}
		return
	}
	for _, e := range flow.Header(s) {
		if loop, ok := s.(*syntax.For); ok && loop.Over == nil && in.RowLoop(in.set, step.Within) == nil && in.set.Depends.Any(in.Reads(e)) {
			in.needsRowByRow(s, hintPosition, "this loop does not treat each of the %s rows alike", in.set.Size())
		} else if in.axis(e, true) != none {
			in.needsRowByRow(e, hintSummary, "%s depends on all the rows", in.Brief(e))
		}
	}
}

// variable checks one that depends on the rows but has no element for each.
func (in *inspector) variable(v *flow.Var, steps []*flow.Statement) {
	axes := len(slicex.Filter(v.Dims(), in.IsCount))
	switch {
	case axes > 1:
		in.fatal = problem.Hint(in.Errorf(v.Decl, "%s relates each row to every other, as a Gaussian process or a covariance does", v.Name), hintIndependent)
	case axes == 1 && v.Block > syntax.TransformedData && !in.Varying[v] && v.Type().Rank() > 1 && in.Definition(v) == nil:
		// The embedded engine keeps a copy of a table of data for each element that is set in it,
		// which takes gigabytes for a pool of candidates, and nothing for one row.
		in.recipe.RowByRow = true
	case axes == 1 || !in.set.Depends[v] || in.IsCount(v.Decl.Name):
	case in.RowLoop(in.set, v.Writes[0].Within) != nil:
	case !slices.ContainsFunc(v.Writes, func(s *flow.Statement) bool { return in.RowLoop(in.set, s.Within) != nil }):
		in.needsRowByRow(v.Decl, hintSummary, "%s depends on all the rows at once", v.Name)
	default:
		in.carried(v, steps)
	}
}

// carried checks a variable that is declared outside the loops over rows and set inside one. It
// is a mere scratch variable if each turn sets it before reading it.
func (in *inspector) carried(v *flow.Var, steps []*flow.Statement) {
	const carries = "%s carries a value from one row to the next"
	var resets []*flow.Statement
	for _, step := range steps {
		if step == v.Writes[0] || !slices.Contains(in.Inputs(step), v) {
			continue
		}
		loop, writes := in.RowLoop(in.set, step.Within), slices.Contains(step.Writes, v)
		if s, ok := step.Stmt.(*syntax.Assign); ok && writes && loop != nil && s.Op == "=" && !slices.Contains(in.Reads(s.RHS), v) {
			resets = append(resets, step)
			continue
		}
		own := slicex.Filter(resets, func(reset *flow.Statement) bool { return in.RowLoop(in.set, reset.Within) == loop })
		switch {
		case len(own) == 0 && loop != nil && !writes && v.Type().Base != "int":
			in.reject(v.Decl, hintLag, carries, v.Name)
		case !slices.ContainsFunc(own, func(reset *flow.Statement) bool { return runsBefore(reset, step) }):
			in.needsRowByRow(v.Decl, hintCarried, carries, v.Name)
		}
	}
}

// runsBefore reports whether no "if" without an "else" can skip the first step and not the second.
func runsBefore(first, second *flow.Statement) bool {
	return !slices.ContainsFunc(first.Within, func(s syntax.Stmt) bool {
		branch, ok := s.(*syntax.If)
		return ok && branch.Else == nil && !slices.Contains(second.Within, s)
	})
}

// term checks that a term can be split among the rows.
func (in *inspector) term(term *Term) {
	if call := flow.FindCall(term.Stmt, func(name string) bool { return strings.HasSuffix(name, "_lp") }); call != nil && !in.Accumulates(term.Stmt) {
		in.reject(call, "make it a function that returns the log density, and add that to target", "%s changes the log density in a way that cannot be weighted", call.Func.Name)
	}
	if in.RowLoop(in.set, term.Within) != nil {
		for _, e := range term.Values() {
			if in.axis(e, true) != none {
				in.needsRowByRow(e, hintSummary, "each row's likelihood depends on all the rows in %s", in.Brief(e))
			}
		}
		return
	}
	for _, n := range term.Nodes() {
		in.split(n)
	}
}

// Accumulates reports whether s is a call to a user's _lp function that returns nothing and
// calls no other.
func (p *Plan) Accumulates(s syntax.Stmt) bool {
	call, ok := s.(*syntax.CallStmt)
	if !ok || len(p.Func(call.Call.Func.Name)) != 1 {
		return false
	}
	nested := func(name string) bool { return strings.HasSuffix(name, "_lp") || name == "target" }
	return strings.HasSuffix(call.Call.Func.Name, "_lp") && flow.FindCall(p.Func(call.Call.Func.Name)[0].Body, nested) == nil
}
