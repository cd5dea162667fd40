package analysis

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// position refuses a step that compares the row number, or computes a real from it. Likewise a break
// among the rows, and a threshold on their number: the numerical check would miss a change that
// lies beyond the rows that it tries. As a mere index, the row number is left to that check.
func (in *inspector) position(step *flow.Statement) {
	for _, n := range Within(slices.Concat(step.Values(), in.Controls(step))) {
		switch n := n.(type) {
		case *syntax.Binary:
			if strings.ContainsAny(n.Op, "<>=") {
				in.rejectThreshold(n, n.X, n.Y)
			}
			if isIndexArithmetic := n.Op == "+" || n.Op == "-" || n.Op == "*"; !isIndexArithmetic || in.TypeOf(n).Known() && in.TypeOf(n).Base != "int" {
				in.rejectPosition(n.X, n.Y)
			}
		case *syntax.Call:
			if (n.Func.Name == "min" || n.Func.Name == "max") && len(n.Args) == 2 {
				in.rejectThreshold(n, n.Args[0], n.Args[1])
			}
			if in.takesQuantities(n.Func.Name, in.DensityOf(n), n.Args) {
				in.rejectPosition(n.Args...)
			}
		}
	}
	if jump, ok := step.Stmt.(*syntax.Jump); ok && jump.Keyword == "break" {
		if loops := step.Loops(); len(loops) > 0 && in.RowLoop(in.set, loops[len(loops)-1:]) != nil {
			in.reject(jump, "use continue to skip one row, or leave the later rows out of the data", "this break lets one row decide whether the later ones count")
		}
	}
	d := in.DensityOf(step.Stmt)
	if v := in.assigned(step.Stmt); v != nil && v.Type().Base != "int" || d != nil && in.takesQuantities("", d, d.Args) {
		in.rejectPosition(step.Values()...)
	}
}

// rejectThreshold refuses a comparison of the number of rows with a constant other than 0 or 1.
func (in *inspector) rejectThreshold(at, a, b syntax.Expr) {
	if in.mentionsCount(b) {
		a, b = b, a
	}
	constant := !slices.ContainsFunc(in.Reads(b), func(v *flow.Var) bool {
		return v.Decl == nil || in.set.Depends[v] || len(v.Writes) > 1 && in.Definition(v) == nil
	})
	if in.mentionsCount(a) && !in.Constant[a] && constant && in.Text(b) != "0" && in.Text(b) != "1" {
		in.reject(at, hintSummary, "the likelihood changes with the number of rows, at %s", in.Brief(at))
	}
}

// takesQuantities reports whether no argument of a function or density can be an index to the rows.
func (in *inspector) takesQuantities(name string, d *flow.Density, args []syntax.Expr) bool {
	if in.Func(name) != nil || d != nil && d.User {
		return !slices.ContainsFunc(args, in.Spans)
	}
	return d != nil || in.Elementwise(name, len(args))
}

// ordered reports whether a built-in function of all the rows ties them together by their order or
// in pairs, and says so.
func (in *inspector) ordered(call *syntax.Call) bool {
	name := call.Func.Name
	if len(call.Args) == 0 || in.Func(name) != nil {
		return false
	}
	first := call.Args[0]
	switch {
	case strings.Contains(name, "ode_") && slices.ContainsFunc(call.Args, in.Spans):
		in.needsRowByRow(call, hintSolver, "%s solves one path through all the rows, and gives another answer for each row alone", name)
	case strings.HasPrefix(name, "linspaced_") && in.mentionsCount(first):
		in.reject(call, hintColumn, "the likelihood depends on the row number, through %s", in.Brief(call))
	case !in.Spans(first), in.TypeOf(first).Rank() > 1 && name != "hmm_marginal" && name != "block" && !strings.HasPrefix(name, "gp_"):
		return false
	case name == "hmm_marginal":
		in.reject(call, hintIndependent, "hmm_marginal makes each row depend on the state of the one before")
	case strings.HasPrefix(name, "gp_") && len(call.Args) > 1 && in.TypeOf(call.Args[1]).Scalar():
		in.reject(call, hintIndependent, "%s relates each row to every other", in.Brief(call))
	case name == "cumulative_sum":
		in.reject(call, hintColumn, "%s depends on the order of the rows", in.Brief(call))
	case name == "reverse" || name == "rank" || strings.HasPrefix(name, "sort_"):
		in.needsRowByRow(call, hintColumn, "%s depends on the order of the rows", in.Brief(call))
	case name == "head" || name == "tail" || name == "segment" || name == "block":
		in.needsRowByRow(call, hintPosition, "%s picks rows by their position", in.Brief(call))
	default:
		return false
	}
	return true
}

func (in *inspector) rejectPosition(operands ...syntax.Expr) {
	for _, e := range operands {
		if row := in.rowNumber(e, flow.Vars{}); row != nil {
			in.reject(e, hintColumn, "the likelihood depends on the row number, %s", row.Name)
		}
	}
}

// rowNumber returns the variable of a loop over the rows from which the integer e is computed, or
// nil. It does not look again at the variables seen.
func (in *inspector) rowNumber(e syntax.Expr, seen flow.Vars) *flow.Var {
	var sources []syntax.Expr
	switch e := syntax.Unparen(e).(type) {
	case *syntax.Ident:
		v := in.VarOf(e)
		if v != nil && v.Loop != nil && v.Loop.Hi != nil && in.mentionsCount(v.Loop.Hi) {
			return v
		}
		if v != nil && !seen[v] && v.Type().Base == "int" {
			seen[v] = true
			sources = slicex.FlatMap(v.Writes, (*flow.Statement).Values)
		}
	case *syntax.Index:
		sources = []syntax.Expr{e.X}
	case *syntax.Unary, *syntax.Binary:
		sources = flow.Operands(e)
	}
	for _, x := range sources {
		if row := in.rowNumber(x, seen); row != nil {
			return row
		}
	}
	return nil
}
