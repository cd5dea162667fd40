package series

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// findForecasts finds the generated quantities that depend on the end of the series, and not on all of it.
func (o *order) findForecasts() {
	o.AtEnd = flow.Set{}
	for _, v := range o.Globals(syntax.GeneratedQuantities) {
		if o.set.Depends[v] && !slices.ContainsFunc(v.Dims(), o.mentionsCount) && !o.coversAll(v) {
			o.AtEnd[v] = true
		}
	}
}

// coversAll reports whether v adds up or summarises the rows, or looks at the first of them.
func (o *order) coversAll(v *flow.Var) (covers bool) {
	for _, step := range o.Graph.Slice(v.Writes, nil, func(u *flow.Var) bool { return u.Block < syntax.GeneratedQuantities }).Steps {
		assign, ok := step.Stmt.(*syntax.Assign)
		if ok && o.SetSizing(step.Writes[0]) == nil && slices.ContainsFunc(step.Within, o.overRows) && !slices.ContainsFunc(step.Writes[0].Writes[0].Within, o.overRows) &&
			(assign.Op != "=" || slices.Contains(step.Writes, v) && slices.Contains(o.Reads(assign.RHS), v)) {
			return true
		}
		syntax.Inspect(step.Stmt, func(n syntax.Node) bool {
			e, _ := n.(syntax.Expr)
			whole := func(arg syntax.Expr) bool { return o.Spans(arg) && !o.mentionsSlice(arg) }
			switch call, isCall := n.(*syntax.Call); {
			case o.Constant[e]:
				return false
			case isCall && slices.ContainsFunc(call.Args, whole) && (stanlib.Intensive(call.Func.Name) || stanlib.Extensive(call.Func.Name) || call.Func.Name == "hmm_marginal" || o.DensityOf(n) != nil):
				covers = true
			case slices.Contains(step.Writes, v) && len(step.Loops()) == 0 && e != nil:
				if u, indices := o.Indexed(e); u != nil && len(indices) > 0 {
					axis, ok := o.set.Axis[u]
					covers = covers || ok && axis < len(indices) && !o.mentionsCount(indices[axis])
				}
			}
			return true
		})
	}
	return covers
}

// mentionsSlice reports whether e takes the end of the rows, as y[(N - 6):N] and tail(y, 7) do.
func (o *order) mentionsSlice(e syntax.Expr) bool {
	if s, ok := e.(*syntax.Slice); ok {
		return s.Lo != nil && o.mentionsCount(s.Lo)
	}
	call, ok := e.(*syntax.Call)
	return ok && call.Func.Name == "tail" || slices.ContainsFunc(flow.Operands(e), o.mentionsSlice)
}

// lookBack returns the most rows from the end that the program names, or declares that it needs.
func (o *order) lookBack(data standata.Data) int {
	distances := append(slices.Clip(o.lags), o.set.Sizes[0].Decl.Type.Lower)
	for _, s := range o.Stmts(syntax.GeneratedQuantities) {
		syntax.Inspect(s, func(n syntax.Node) bool {
			if b, ok := n.(*syntax.Binary); ok && b.Op == "-" && o.mentionsCount(b.X) {
				distances = append(distances, b.Y)
			}
			if call, ok := n.(*syntax.Call); ok && call.Func.Name == "tail" && len(call.Args) == 2 {
				distances = append(distances, call.Args[1])
			}
			return true
		})
	}
	return largest(distances, data)
}

func largest(exprs []syntax.Expr, data standata.Data) (most int) {
	for _, e := range exprs {
		if e == nil {
			continue
		}
		if n, ok := standata.Eval(e, data); ok && len(n.Vals) > 0 {
			most = max(most, int(slices.Max(n.Vals)))
		}
	}
	return most
}
