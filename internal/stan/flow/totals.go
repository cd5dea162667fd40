package flow

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// totalEdits takes apart a local total of the model block, so that its prior and its likelihood
// are statements of their own:
//
//	real lp = normal_lpdf(b | 0, 1);        becomes   target += normal_lpdf(b | 0, 1);
//	for (n in 1:N) lp += f(y[n], b);                  for (n in 1:N) target += f(y[n], b);
//	target += lp;                                     { }
func (p *Program) totalEdits() (edits []syntax.Edit) {
	if slices.ContainsFunc(p.Steps, func(s *Statement) bool {
		return FindCall(s.Stmt, func(name string) bool { return name == "target" }) != nil
	}) {
		return nil
	}
	for _, v := range p.Vars {
		// One at a time, since one total may be added to another.
		if edits = p.takeApart(v); edits != nil {
			break
		}
	}
	return edits
}

// takeApart returns the edits for v, or nil unless it starts with a term, is then only added to, and
// goes whole into the target.
func (p *Program) takeApart(v *Var) (edits []syntax.Edit) {
	if v.Block != syntax.Model || v.Type() != realType || len(v.Writes[0].Loops()) > 0 {
		return nil
	}
	graph, terms := Graph{Program: p}, 0
	uses := slicex.Filter(p.Steps, func(s *Statement) bool { return slices.Contains(graph.Inputs(s), v) })
	for i, use := range uses {
		starts, ends := i == 1 && v.Decl.Init == nil, i == len(uses)-1
		term := graph.termOf(v, use.Stmt, starts, ends)
		if term == "" || slices.Contains(graph.ControlReads(use), v) || (starts || ends) && !slices.Equal(use.Within, uses[0].Within) {
			return nil
		}
		text := "target += " + term + ";"
		if term == "0" || term == "0.0" {
			text = "{ }"
		} else if !ends {
			terms++
		}
		edits = append(edits, syntax.Replacement(use.Stmt, text))
	}
	if terms < 2 {
		return nil
	}
	return edits
}

// termOf spells what s adds to a total, or to the target beside it. It returns "" unless s plays its part:
// to give the total the value that it starts with, to add it to the target at the end, or else to add to it.
func (g Graph) termOf(total *Var, s syntax.Stmt, starts, ends bool) string {
	printer := g.NewPrinter()
	switch s := s.(type) {
	case *syntax.Decl:
		if s == total.Decl && s.Init == nil {
			return "0"
		} else if s == total.Decl {
			return printer.Text(s.Init)
		}
	case *syntax.Increment:
		if ends && !s.Jacobian {
			return g.without(total, s.X)
		}
	case *syntax.Assign:
		switch {
		case ends || g.VarOf(s.LHS) != total:
		case !starts && s.Op == "=":
			return g.without(total, s.RHS)
		case slices.Contains(g.Reads(s.RHS), total):
		case starts && s.Op == "=", !starts && s.Op == "+=":
			return printer.Text(s.RHS)
		case !starts && s.Op == "-=":
			return "-" + printer.Operand(s.RHS)
		}
	}
	return ""
}

// without spells a sum with 0 for the total. It returns "" unless that is added once, and is nowhere else in it.
func (g Graph) without(total *Var, sum syntax.Expr) string {
	reading := slicex.Filter(Addends(sum), func(a Addend) bool { return slices.Contains(g.Reads(a.X), total) })
	if len(reading) != 1 || g.VarOf(reading[0].X) != total || reading[0].Negated || !g.TypeOf(sum).Scalar() {
		return ""
	}
	return g.NewPrinter(syntax.Replacement(reading[0].X, "0")).Text(sum)
}
