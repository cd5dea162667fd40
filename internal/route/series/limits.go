package series

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// looksAhead reports whether a step plainly ties a row to later ones: by relating each to every
// other, or by ending the series at a break.
func (o *order) looksAhead(step *flow.Statement) bool {
	if jump, ok := step.Stmt.(*syntax.Jump); ok && jump.Keyword == "break" {
		loops := step.Loops()
		return len(loops) > 0 && o.overRows(loops[len(loops)-1])
	}
	if decl, ok := step.Stmt.(*syntax.Decl); ok && len(slicex.Filter(o.VarOf(decl.Name).Dims(), o.mentionsCount)) > 1 {
		return true
	}
	return flow.FindCall(step.Stmt, func(name string) bool {
		return strings.HasPrefix(name, "gp_") || stanlib.Random(name) || name == "target"
	}) != nil
}

// findLimits finds what could make the program remember without any sign of it in today's rows.
func (o *order) findLimits(steps []*flow.Statement) {
	for _, step := range steps {
		if assign, ok := step.Stmt.(*syntax.Assign); ok {
			v, indices := o.Indexed(assign.LHS)
			picked := slices.ContainsFunc(indices, func(e syntax.Expr) bool { return o.Backward(o.Reads(e)...).Any(o.set.Data) })
			if v != nil && picked && len(v.Writes) > 0 && !slices.ContainsFunc(v.Writes[0].Within, o.overRows) && o.SetSizing(v) == nil {
				o.whole = fmt.Sprintf("%s keeps a state for each of several things, any of which may come back", v.Name)
			}
		}
		for _, n := range analysis.Within(slices.Concat(step.Values(), o.Controls(step))) {
			if sides := compared(n); len(sides) == 2 && (o.mentionsCount(sides[0]) && o.large(sides[1]) || o.mentionsCount(sides[1]) && o.large(sides[0])) {
				o.whole = "it changes with the length of the series, at " + o.Brief(n)
			}
		}
	}
}

// compared returns the two sides of a comparison, a minimum or a maximum, or nil.
func compared(n syntax.Node) []syntax.Expr {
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

// noteLags notes the numbers and the constants that a distance is made of.
func (o *order) noteLags(s scope, distance syntax.Expr, seen flow.Vars) {
	for _, e := range syntax.All[syntax.Expr](distance) {
		_, literal := e.(*syntax.Literal)
		switch v := s.VarOf(e); {
		case literal || v != nil && v.Block == syntax.Data && !s.rows[v]:
			o.lags = append(o.lags, e)
		case v == nil || seen[v]:
		case slices.Contains(o.set.Data, v):
			o.whole = v.Name + " says for each row how far to look back"
		case v.Loop == nil || !s.overRows(v.Loop):
			seen[v] = true
			o.noteLags(s, madeFrom(s.Program, v), seen)
		}
	}
}
