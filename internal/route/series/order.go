package series

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// order is a program whose rows depend on those before them.
type order struct {
	*analysis.Plan
	set *analysis.RowSet

	at     syntax.Node // where that shows
	reason string
	// counting lists the uses of the row number, and of the number of rows, as a quantity.
	counting []syntax.Expr
	whole    string // why no measurement could show that it forgets, or ""
}

var errNoOrder = errors.New("the program has no lag, no recursion and no row number")

// analyze reads a program as a series. It looks at no data.
func analyze(prog *flow.Program, choice analysis.Choice) (*order, error) {
	p, err := analysis.NewPlan(prog, choice)
	if err != nil {
		return nil, err
	}
	o := &order{Plan: p, set: p.Sets[0]}
	constraints := func() error { return p.CheckConstraints(o.set) }
	if err := analysis.InTurn(p.CheckBounds, p.HoldSummaries, p.CheckDeclarations, p.FindTerms, constraints); err != nil {
		return nil, err
	}
	steps := p.Slice(o.set, o.set.Roots(), true, p.Bounded(o.set)...).Steps
	o.findCounting()
	o.findOrder(scope{p.Graph, o.set.Depends, o.overRows}, steps, nil)
	for _, e := range o.counting {
		if slices.ContainsFunc(steps, func(s *flow.Step) bool { return contains(s.Outermost(), e) }) {
			o.found(e, "the likelihood depends on the row number")
		}
	}
	if o.at == nil || len(p.Sets) > 1 || slices.ContainsFunc(steps, o.looksAhead) {
		return nil, fmt.Errorf("%s: %w", p.Name, errNoOrder)
	}
	o.findLimits(steps)
	o.findForecasts()
	p.FindGroups()
	p.NoteLimits()
	p.Reminders = append(p.Reminders, "this program is a series, so order matters: each batch must go on where the last one ended, with no gap")
	return o, nil
}

func contains(outer, inner syntax.Node) bool {
	return outer.Range().Start <= inner.Range().Start && inner.Range().End <= outer.Range().End
}

func (o *order) found(at syntax.Node, reason string) {
	if o.at == nil {
		o.at, o.reason = at, reason
	}
}

// overRows reports whether a loop ends at about the last row.
func (o *order) overRows(s syntax.Stmt) bool {
	loop, ok := s.(*syntax.For)
	return ok && loop.Hi != nil && o.mentionsCount(loop.Hi)
}

func (o *order) mentionsCount(e syntax.Expr) bool {
	if v := o.VarOf(e); v != nil && v.Type() == (flow.Type{Base: "int"}) && !o.IsCount(e) && o.Definition(v) != nil && o.Definition(v).Range().End <= e.Range().Start {
		return o.mentionsCount(o.Definition(v))
	}
	_, indexed := e.(*syntax.Index)
	return !o.Constant[e] && (o.IsCount(e) || !indexed && slices.ContainsFunc(flow.Operands(e), o.mentionsCount))
}

// scope is the blocks of a program, or one of its functions.
type scope struct {
	flow.Graph
	rows     flow.Set // what depends on the rows
	overRows func(syntax.Stmt) bool
}

// alongRows are the built-in functions whose result for a row depends on the rows before.
var alongRows = []string{"cumulative_sum", "hmm_marginal", "gaussian_dlm_obs", "head", "tail"}

// findOrder looks for a lag or a recursion among some steps, and in the functions that they call.
func (o *order) findOrder(s scope, steps []*flow.Step, callers []*syntax.FuncDef) {
	for _, step := range steps {
		syntax.Inspect(step.Stmt, func(n syntax.Node) bool {
			var name string
			var args []syntax.Expr
			if d := s.DensityOf(n); d != nil {
				if name, args = d.Family, d.Args; d.User {
					name += "_" + d.Suffix
				}
			} else if call, ok := n.(*syntax.Call); ok {
				name, args = call.Func.Name, call.Args
			}
			e, _ := n.(syntax.Expr)
			switch index, indexed := n.(*syntax.Index); {
			case s.Constant[e] || !s.rows.Any(s.Reads(n)):
				return false
			case indexed && s.rows.Any(s.Reads(index.X)) && slices.ContainsFunc(index.Indices, s.shifted):
				o.found(n, o.Brief(n)+" looks back to earlier rows")
			case slices.Contains(alongRows, name) && (callers != nil || slices.ContainsFunc(args, o.Spans)):
				o.found(n, name+" runs along the rows")
			case callers != nil || slices.ContainsFunc(args, o.Spans):
				o.findInFunction(s, name, args, callers)
			}
			return true
		})
		if v := s.carried(step, steps); v != nil {
			o.found(step.Stmt, v.Name+" carries a value from one row to the next")
		}
	}
}

func (o *order) findInFunction(s scope, name string, args []syntax.Expr, callers []*syntax.FuncDef) {
	for _, def := range s.Func(name) {
		if len(def.Params) == len(args) && !slices.Contains(callers, def) {
			inner := flow.Graph{Program: s.Inside(def)}
			rows := inner.Forward(inner.Arguments(func(i int) bool { return s.rows.Any(s.Reads(args[i])) }, len(args))...)
			overRows := func(loop syntax.Stmt) bool {
				return slices.ContainsFunc(flow.Header(loop), func(e syntax.Expr) bool { return rows.Any(inner.Reads(e)) })
			}
			o.findOrder(scope{inner, rows, overRows}, inner.Steps, append(slices.Clip(callers), def))
		}
	}
}

// shifted reports whether an index is a row number less or plus something, or a range that is cut at an end.
func (s scope) shifted(index syntax.Expr) bool {
	switch e := syntax.Unparen(index).(type) {
	case *syntax.Slice:
		_, literal := e.Lo.(*syntax.Literal)
		cut, _ := syntax.Unparen(e.Hi).(*syntax.Binary)
		return literal && s.Text(e.Lo) != "1" && (e.Hi == nil || s.SizeOf(e.Hi) != nil && s.rows[s.SizeOf(e.Hi)]) ||
			cut != nil && cut.Op == "-" && s.rows.Any(s.Reads(cut.X)) && !s.readsElement(cut.X) || e.Lo != nil && s.shifted(e.Lo)
	case *syntax.Binary:
		return (e.Op == "-" || e.Op == "+") && slices.ContainsFunc(s.Reads(e), func(v *flow.Var) bool { return v.Loop != nil && s.overRows(v.Loop) })
	case *syntax.Call:
		return slices.ContainsFunc(e.Args, s.shifted)
	case *syntax.Ident:
		v := s.VarOf(e)
		if v != nil && v.Loop != nil && v.Loop.Hi != nil { // as in "for (k in 1:(t - 1))"
			return !s.overRows(v.Loop) && slices.ContainsFunc(s.Reads(v.Loop.Hi), func(u *flow.Var) bool { return u.Loop != nil && s.overRows(u.Loop) }) && !s.readsElement(v.Loop.Hi)
		}
		return v != nil && v.Decl != nil && v.Decl.Init != nil && s.shifted(v.Decl.Init)
	}
	return false
}

func (s scope) readsElement(e syntax.Expr) bool {
	_, indexed := e.(*syntax.Index)
	return indexed || slices.ContainsFunc(flow.Operands(e), s.readsElement)
}

// carried returns a variable that a step sets in a loop over the rows, that outlives the turn, and
// that an earlier or the same statement of the loop reads. A mere running total is not one.
func (s scope) carried(step *flow.Step, steps []*flow.Step) *flow.Var {
	assign, ok := step.Stmt.(*syntax.Assign)
	at := slices.IndexFunc(step.Within, s.overRows)
	if !ok || at < 0 || len(step.Writes) != 1 {
		return nil
	}
	v, loop := step.Writes[0], step.Within[at]
	_, indices := s.Indexed(assign.LHS)
	own := slices.ContainsFunc(indices, func(e syntax.Expr) bool { u := s.VarOf(e); return u != nil && syntax.Stmt(u.Loop) == loop })
	if own || len(v.Writes) == 0 || slices.Contains(v.Writes[0].Within, loop) || v.Type().Base == "int" {
		return nil
	}
	for _, other := range steps {
		if slices.Contains(other.Within, loop) && slices.ContainsFunc(other.Values(), func(e syntax.Expr) bool { return slices.Contains(s.Reads(e), v) }) {
			return v
		}
	}
	return nil
}

// looksAhead reports whether a step plainly ties a row to later ones: by relating each to every
// other, or by ending the series at a break.
func (o *order) looksAhead(step *flow.Step) bool {
	if jump, ok := step.Stmt.(*syntax.Jump); ok && jump.Keyword == "break" {
		loops := step.Loops()
		return len(loops) > 0 && o.overRows(loops[len(loops)-1])
	}
	if decl, ok := step.Stmt.(*syntax.Decl); ok && len(flow.Filter(o.VarOf(decl.Name).Dims(), o.mentionsCount)) > 1 {
		return true
	}
	return flow.FindCall(step.Stmt, func(name string) bool {
		return strings.HasPrefix(name, "gp_") || strings.HasSuffix(name, "_rng") || name == "target"
	}) != nil
}

// findLimits finds what could make the program remember without any sign of it in today's rows.
func (o *order) findLimits(steps []*flow.Step) {
	for _, step := range steps {
		if assign, ok := step.Stmt.(*syntax.Assign); ok {
			v, indices := o.Indexed(assign.LHS)
			picked := slices.ContainsFunc(indices, func(e syntax.Expr) bool { return o.Backward(o.Reads(e)...).Any(o.set.Data) })
			if v != nil && picked && len(v.Writes) > 0 && !slices.ContainsFunc(v.Writes[0].Within, o.overRows) && o.RowSetOf(v) == nil {
				o.whole = fmt.Sprintf("%s keeps a state for each of several things, any of which may come back", v.Name)
			}
		}
		for _, e := range slices.Concat(step.Values(), o.Controls(step)) {
			syntax.Inspect(e, func(n syntax.Node) bool {
				if sides := o.compared(n); len(sides) == 2 && (o.mentionsCount(sides[0]) && o.large(sides[1]) || o.mentionsCount(sides[1]) && o.large(sides[0])) {
					o.whole = "it changes with the length of the series, at " + o.Brief(n)
				}
				return true
			})
		}
	}
}

// compared returns the two sides of a comparison, a minimum or a maximum, or nil.
func (o *order) compared(n syntax.Node) []syntax.Expr {
	switch n := n.(type) {
	case *syntax.Binary:
		if strings.ContainsAny(n.Op, "<>=") {
			return flow.Operands(n)
		}
	case *syntax.Call:
		if n.Func.Name == "min" || n.Func.Name == "max" {
			return n.Args
		}
	}
	return nil
}

// large reports whether e is a constant that a tail might be shorter than.
func (o *order) large(e syntax.Expr) bool {
	n, err := strconv.Atoi(o.Text(e))
	return (err != nil || n >= shortestTail) && !o.set.Depends.Any(o.Reads(e)) && !slices.ContainsFunc(o.Reads(e), func(v *flow.Var) bool { return v.Loop != nil })
}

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
		if ok && o.RowSetOf(step.Writes[0]) == nil && slices.ContainsFunc(step.Within, o.overRows) && !slices.ContainsFunc(step.Writes[0].Writes[0].Within, o.overRows) &&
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
func (o *order) lookBack(data standata.Data) (most int) {
	note := func(e syntax.Expr) {
		if e == nil {
			return
		}
		if n, ok := standata.Eval(e, data); ok && len(n.Vals) == 1 {
			most = max(most, int(n.Vals[0]))
		}
	}
	note(o.set.Sizes[0].Decl.Type.Lower)
	for _, s := range o.Stmts(syntax.GeneratedQuantities) {
		syntax.Inspect(s, func(n syntax.Node) bool {
			if b, ok := n.(*syntax.Binary); ok && b.Op == "-" && o.mentionsCount(b.X) {
				note(b.Y)
			}
			if call, ok := n.(*syntax.Call); ok && call.Func.Name == "tail" && len(call.Args) == 2 {
				note(call.Args[1])
			}
			return true
		})
	}
	return most
}
