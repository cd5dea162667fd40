package codegen

import (
	"cmp"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// allowNoRows returns the edits that let the user's program run with no new rows. Many of Stan's
// functions throw on an empty container, so the statements that might are skipped:
//
//	int<lower=1> N;          becomes   int<lower=0> N;
//	real first = y[1];                 real first; if (N > 0) first = y[1];
//	y ~ normal(mu, 1);                 if (N > 0) y ~ normal(mu, 1);
func (w *Writer) allowNoRows() (edits []syntax.Edit) {
	skipped := map[syntax.Stmt]bool{}
	for _, step := range w.Steps {
		if decl, ok := step.Stmt.(*syntax.Decl); ok {
			edits = append(edits, w.relax(w.VarOf(decl.Name))...)
		}
		if around := w.unsafeControl(step); around != nil {
			if !skipped[around] {
				edits = append(edits, SkipUnless(w.hasRows(w.Reads(around)), around, flow.IsBody(step.Within[:slices.Index(step.Within, around)]))...)
			}
			skipped[around] = true
		} else if w.needsGuard(step) {
			edits = append(edits, w.guard(step)...)
		}
	}
	return edits
}

// relax loosens the declaration of v so that it holds with no rows.
func (w *Writer) relax(v *flow.Var) (edits []syntax.Edit) {
	t := v.Decl.Type
	set := w.SetDependedOn(v)
	rowSized := w.SetSizing(v) == set
	switch {
	case v.Block == syntax.Data && set != nil && slices.Contains(set.Sizes, v):
		return []syntax.Edit{syntax.Replacement(t.Constraint, "<lower=0>")}
	case v.Block == syntax.Data && w.BoundsFollowRows(v, w.Globals(syntax.Data)):
		return []syntax.Edit{syntax.Replacement(t.Constraint, "")}
	case v.Block == syntax.Data || set == nil:
		return nil
	case v.Global && v.Block != syntax.TransformedParameters && (!rowSized || w.BoundsFollowRows(v, nil)):
		if plain := w.HeldPrinter(nil).LocalType(v); plain != w.HeldPrinter(nil).Text(t) {
			return []syntax.Edit{syntax.Replacement(t, plain)}
		}
	}
	for _, dim := range slices.Concat(t.Array, t.Sizes) {
		if !w.IsCount(dim) && w.hasRows(w.Reads(dim)) != "" {
			edits = append(edits, syntax.Around(dim, "max(0, ", ")")...)
		}
	}
	return edits
}

// BoundsFollowRows reports whether a bound of v depends on the rows, other than by being one of
// the allowed columns.
func (w *Writer) BoundsFollowRows(v *flow.Var, allowed []*flow.Var) bool {
	return slices.ContainsFunc([]syntax.Expr{v.Decl.Type.Lower, v.Decl.Type.Upper}, func(bound syntax.Expr) bool {
		return bound != nil && w.hasRows(w.Reads(bound)) != "" && (w.IsCount(bound) || !slices.Contains(allowed, w.VarOf(bound)))
	})
}

// setHasRows spells the condition that a set has new rows.
func (w *Writer) setHasRows(set *analysis.RowSet) string { return cmp.Or(w.Present, set.Size()+" > 0") }

// hasRows returns the condition that every set on which vars depend has new rows, or "".
func (w *Writer) hasRows(vars []*flow.Var) string {
	return strings.Join(slicex.Map(w.SetsReading(vars), w.setHasRows), " && ")
}

// unsafeControl returns the outermost statement around a step whose header may throw, or nil.
func (w *Writer) unsafeControl(step *flow.Statement) syntax.Stmt {
	// The embedded engine can fail on a mass function in a loop that has no turns.
	fragile := step.ChangesTarget() && slices.ContainsFunc(w.Densities(step.Stmt), func(d *flow.Density) bool { return d.Suffix == "lpmf" })
	for i, around := range step.Within {
		if !w.InRowLoop(step.Within[:i]) && (slices.ContainsFunc(flow.Header(around), w.unsafe) || fragile && w.InRowLoop(step.Within[i:i+1])) {
			return around
		}
	}
	return nil
}

func (w *Writer) needsGuard(step *flow.Statement) bool {
	if w.InRowLoop(step.Within) || w.hasRows(w.guardedBy(step)) == "" {
		return false
	}
	if s, ok := step.Stmt.(*syntax.Assign); ok && w.VarOf(s.LHS) == nil && w.unsafe(s.LHS) {
		return true
	}
	return step.ChangesTarget() || slices.ContainsFunc(step.Values(), w.unsafe)
}

// guardedBy returns the variables whose absence keeps a step from running. Where the rows are never
// empty, a loop or a condition around a term does not see to that by itself.
func (w *Writer) guardedBy(step *flow.Statement) []*flow.Var {
	if step.ChangesTarget() && w.Present != "" {
		return w.Inputs(step)
	}
	return w.Reads(step.Stmt)
}

// unsafe reports whether e may throw, or be undefined, when there are no rows.
func (w *Writer) unsafe(e syntax.Expr) bool {
	if w.hasRows(w.Reads(e)) == "" || w.IsCount(e) {
		return false
	}
	switch e := e.(type) {
	case *syntax.Ident:
		v := w.VarOf(e)
		return w.SetSizing(v) != w.SetDependedOn(v) && v.Type().Base != "int"
	case *syntax.Paren, *syntax.Unary:
	case *syntax.Binary:
		scalar := w.TypeOf(e.X).Scalar() || w.TypeOf(e.Y).Scalar()
		if !scalar && !strings.ContainsAny(e.Op, "+-.") || w.TypeOf(e).Base == "int" && strings.ContainsAny(e.Op, "/%") {
			return true
		}
	case *syntax.Call:
		if name := e.Func.Name; !w.Elementwise(name, len(e.Args)) && !slices.Contains([]string{"sum", "rep_vector", "to_vector"}, name) {
			return true
		}
	default:
		return true
	}
	return slices.ContainsFunc(flow.Operands(e), w.unsafe)
}

// guard returns the edits that skip a step when there are no rows.
func (w *Writer) guard(step *flow.Statement) []syntax.Edit {
	condition := w.hasRows(w.guardedBy(step))
	if decl, ok := step.Stmt.(*syntax.Decl); ok {
		if step.Writes[0].Type() == (flow.Type{Base: "int"}) { // it may be a size, so it needs a value
			return syntax.Around(decl.Init, condition+" ? (", ") : 0")
		}
		between := syntax.Span{Start: decl.Name.End, End: decl.Init.Range().Start}
		return []syntax.Edit{syntax.Replacement(between, ";"+w.Indentation(decl.Start)+"if ("+condition+") "+decl.Name.Name+" = ")}
	}
	if parts := w.splitTerm(step); parts != nil {
		return []syntax.Edit{syntax.Replacement(step.Stmt, "{ "+strings.Join(parts, " ")+" }")}
	}
	return SkipUnless(condition, step.Stmt, flow.IsBody(step.Within))
}

// SkipUnless puts s under a condition, in braces if an else might otherwise attach to it.
func SkipUnless(condition string, s syntax.Stmt, braces bool) []syntax.Edit {
	if !braces {
		return []syntax.Edit{syntax.Insertion(s.Range().Start, "if ("+condition+") ")}
	}
	return syntax.Around(s, "{ if ("+condition+") { ", " } }")
}

// splitTerm returns one statement for each part of an increment that mixes a prior with rows, or
// several sets of rows. It returns nil for any other step.
func (w *Writer) splitTerm(step *flow.Statement) (parts []string) {
	printer := w.HeldPrinter(nil)
	for _, set := range w.Sets {
		if term := set.Term(step); term != nil && term.Addends != nil {
			parts = append(parts, "if ("+w.setHasRows(set)+") target += "+sum(printer, term.Addends)+";")
		}
	}
	for _, term := range w.Terms {
		if term.Statement == step && term.Kind == analysis.Prior {
			parts = append(parts, "target += "+sum(printer, term.Addends)+";")
		}
	}
	if len(parts) < 2 {
		return nil
	}
	return parts
}

// Guarded returns a way to print copied steps so that they are skipped unless a condition holds.
func (w *Writer) Guarded(printer *flow.Printer, condition func(*flow.Statement) string) func(*flow.Statement) []string {
	return func(step *flow.Statement) []string {
		if !w.needsGuard(step) {
			return []string{printer.Local(step)}
		}
		guard := "if (" + condition(step) + ") "
		decl, ok := step.Stmt.(*syntax.Decl)
		if !ok {
			return []string{guard + printer.Text(step.Stmt)}
		}
		name := printer.Text(decl.Name)
		return []string{printer.LocalType(step.Writes[0]) + " " + name + ";", guard + name + " = " + printer.Text(decl.Init) + ";"}
	}
}
