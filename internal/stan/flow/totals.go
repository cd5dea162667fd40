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
	graph, printer, scope := Graph{Program: p}, p.NewPrinter(), v.Writes[0].Within
	reads := func(n syntax.Node) bool { return slices.Contains(graph.Reads(n), v) }
	isTotal := func(a Addend) bool { return p.VarOf(a.X) == v && !a.Negated }
	// rest spells a sum without the total, which must be in it once and nowhere else.
	rest := func(e syntax.Expr) (text string, ok bool) {
		addends := Addends(e)
		i := slices.IndexFunc(addends, isTotal)
		if i < 0 || !p.TypeOf(e).Scalar() || len(slicex.Filter(addends, func(a Addend) bool { return reads(a.X) })) > 1 {
			return "", false
		}
		return p.NewPrinter(syntax.Edit{Span: addends[i].X.Range(), Text: "0"}).Text(e), true
	}
	started, added, terms := false, false, 0
	for _, stmt := range p.Steps {
		if slices.ContainsFunc(graph.Controls(stmt), func(e syntax.Expr) bool { return reads(e) }) {
			return nil
		}
		if !reads(stmt.Stmt) {
			continue
		}
		var term string
		ok := !added
		switch s := stmt.Stmt.(type) {
		case *syntax.Decl:
			ok = ok && s == v.Decl
			started = s.Init != nil
			if started {
				term = printer.Text(s.Init)
			}
		case *syntax.Assign:
			term = printer.Text(s.RHS)
			switch {
			case p.VarOf(s.LHS) != v:
				ok = false
			case s.Op == "=" && reads(s.RHS):
				term, ok = rest(s.RHS)
				ok = ok && !added
			case s.Op == "=":
				ok, started = ok && !started && slices.Equal(stmt.Within, scope), true
			case s.Op == "-=":
				term = "-" + printer.Operand(s.RHS)
				fallthrough
			default:
				ok = ok && !reads(s.RHS) && (s.Op == "+=" || s.Op == "-=")
			}
			ok = ok && started
		case *syntax.Increment:
			term, ok = rest(s.X)
			ok, added = ok && !added && !s.Jacobian && slices.Equal(stmt.Within, scope), true
		default:
			ok = false
		}
		if !ok {
			return nil
		}
		text := "target += " + term + ";"
		if term == "" || term == "0" || term == "0.0" {
			text = "{ }"
		} else if !added {
			terms++
		}
		edits = append(edits, syntax.Edit{Span: stmt.Stmt.Range(), Text: text})
	}
	if !added || terms < 2 {
		return nil
	}
	return edits
}
