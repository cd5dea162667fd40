package series

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// order is a program whose rows depend on those before them.
type order struct {
	*analysis.Plan
	set *analysis.RowSet

	at     syntax.Node // where that shows
	reason string
	// counting lists the uses of the row number, and of the number of rows, as a quantity.
	counting []syntax.Expr
	lags     []syntax.Expr // constants by which it looks back, whether or not today's rows show it
	whole    string        // why no measurement could show that it forgets, or ""
}

var errNoOrder = errors.New("the program has no lag, no recursion and no row number")

// analyze reads a program as a series. It looks at no data.
func analyze(prog *flow.Program, choice analysis.Choice) (*order, error) {
	p, err := analysis.NewPlan(prog, choice)
	if err != nil {
		return nil, err
	}
	o := &order{Plan: p, set: p.Sets[0]}
	if err := analysis.InTurn(p.CheckBounds, p.FindLikelihood); err != nil {
		return nil, err
	}
	steps := p.Slice(o.set, o.set.Roots(), true, p.Bounded(o.set)...).Steps
	o.findCounting()
	o.findOrder(scope{p.Graph, o.set.Depends, o.overRows}, steps, nil)
	for _, e := range o.counting {
		if slices.ContainsFunc(steps, func(s *flow.Statement) bool { return contains(s.Outermost(), e) }) {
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
	rows     flow.Vars // what depends on the rows
	overRows func(syntax.Stmt) bool
}

// alongRows are the built-in functions whose result for a row depends on the rows before.
var alongRows = []string{"cumulative_sum", "hmm_marginal", "gaussian_dlm_obs", "head", "tail"}

// findOrder looks for a lag or a recursion among some steps, and in the functions that they call.
func (o *order) findOrder(s scope, steps []*flow.Statement, callers []*syntax.FuncDef) {
	for _, step := range steps {
		syntax.Inspect(step.Stmt, func(n syntax.Node) bool {
			var name string
			var args []syntax.Expr
			if d := s.DensityOf(n); d != nil {
				name, args = d.Family, d.Args
				if d.User {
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
				for _, e := range slicex.Filter(index.Indices, s.shifted) {
					o.noteLags(s, e, flow.Vars{})
				}
			case callers == nil && !slices.ContainsFunc(args, o.Spans): // the rest are calls on all the rows
			case slices.Contains(alongRows, name):
				o.found(n, name+" runs along the rows")
			case strings.Contains(name, "ode_") && s.Func(name) == nil:
				o.found(n, name+" solves one path through all the rows")
				o.whole = "a differential equation is solved from its start; with tolerances of 1e-10 each row may stand alone, and be compressed"
			default:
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
			for _, arg := range args {
				if s.TypeOf(arg).Base == "int" && !s.rows.Any(s.Reads(arg)) {
					o.noteLags(s, arg, flow.Vars{})
				}
			}
			inner := flow.Graph{Program: s.Inside(def)}
			rows := inner.Forward(inner.Arguments(args, func(e syntax.Expr) bool { return s.rows.Any(s.Reads(e)) })...)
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
			cut != nil && cut.Op == "-" && s.rows.Any(s.Reads(cut.X)) && !readsElement(cut.X) || e.Lo != nil && s.shifted(e.Lo)
	case *syntax.Binary:
		return (e.Op == "-" || e.Op == "+") && slices.ContainsFunc(s.Reads(e), func(v *flow.Var) bool { return v.Loop != nil && s.overRows(v.Loop) })
	case *syntax.Call:
		return slices.ContainsFunc(e.Args, s.shifted)
	case *syntax.Ident:
		v := s.VarOf(e)
		if v != nil && v.Loop != nil && v.Loop.Hi != nil { // as in "for (k in 1:(t - 1))"
			return !s.overRows(v.Loop) && slices.ContainsFunc(s.Reads(v.Loop.Hi), func(u *flow.Var) bool { return u.Loop != nil && s.overRows(u.Loop) }) && !readsElement(v.Loop.Hi)
		}
		return v != nil && v.Decl != nil && v.Decl.Init != nil && s.shifted(v.Decl.Init)
	}
	return false
}

func readsElement(e syntax.Expr) bool { return len(syntax.All[*syntax.Index](e)) > 0 }

// carried returns a variable that a step sets in a loop over the rows, that outlives the turn, and
// that an earlier or the same statement of the loop reads. A mere running total is not one.
func (s scope) carried(step *flow.Statement, steps []*flow.Statement) *flow.Var {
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
