package likelihood

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/flow"
	"github.com/stanwvo/stanwvo/internal/stanlib"
	"github.com/stanwvo/stanwvo/internal/syntax"
)

// position refuses a step that compares the row number, or computes a real from it. The numerical
// check would miss a change point that lies beyond the rows that it tries. As a mere index, which
// may be stored or passed on, the row number is left to that check.
func (in *inspector) position(step *flow.Step) {
	for _, e := range slices.Concat(step.Values(), in.Controls(step)) {
		syntax.Inspect(e, func(n syntax.Node) bool {
			switch n := n.(type) {
			case *syntax.Binary:
				if !isIndexArithmetic(n) || in.TypeOf(n).Known() && in.TypeOf(n).Base != "int" {
					in.rejectPosition(n.X, n.Y)
				}
			case *syntax.Call:
				if d := in.DensityOf(n); stanlib.Elementwise(n.Func.Name) || d != nil && !d.User {
					in.rejectPosition(n.Args...)
				}
			}
			return true
		})
	}
	_, tilde := step.Stmt.(*syntax.Tilde)
	if v := in.assigned(step.Stmt); v != nil && v.Type().Base != "int" || tilde && !in.DensityOf(step.Stmt).User {
		in.rejectPosition(step.Values()...)
	}
}

func isIndexArithmetic(e *syntax.Binary) bool { return e.Op == "+" || e.Op == "-" || e.Op == "*" }

func (in *inspector) rejectPosition(operands ...syntax.Expr) {
	for _, e := range operands {
		if row := in.rowNumber(e, len(in.Vars)); row != nil {
			in.reject(e, hintColumn, "the likelihood depends on the row number, %s", row.Name)
		}
	}
}

// rowNumber returns the variable of a loop over the rows from which the integer e is computed, or
// nil. It follows at most depth definitions.
func (in *inspector) rowNumber(e syntax.Expr, depth int) *flow.Var {
	switch e := syntax.Unparen(e).(type) {
	case *syntax.Ident:
		v := in.VarOf(e)
		if v != nil && v.Loop != nil && v.Loop.Hi != nil && in.mentionsCount(v.Loop.Hi) {
			return v
		}
		if v != nil && depth > 0 && v.Type() == (flow.Type{Base: "int"}) {
			return in.rowNumber(in.Definition(v), depth-1)
		}
	case *syntax.Unary, *syntax.Binary:
		for _, x := range flow.Operands(e) {
			if row := in.rowNumber(x, depth); row != nil {
				return row
			}
		}
	}
	return nil
}
