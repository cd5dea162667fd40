package flow

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Vars is a set of variables.
type Vars map[*Var]bool

// NewSet returns the set of the given variables.
func NewSet(vars ...*Var) Vars {
	s := Vars{}
	for _, v := range vars {
		s[v] = true
	}
	return s
}

// Any reports whether any of vars is in s.
func (s Vars) Any(vars []*Var) bool {
	return slices.ContainsFunc(vars, func(v *Var) bool { return s[v] })
}

// Graph is the dependence among a program's variables when some expressions count as constants.
type Graph struct {
	*Program
	Constant map[syntax.Expr]bool // may be nil
}

// Reads returns the variables that n mentions.
func (g Graph) Reads(n syntax.Node) (vars []*Var) {
	syntax.Inspect(n, func(n syntax.Node) bool {
		e, _ := n.(syntax.Expr)
		if g.Constant[e] {
			return false
		}
		if id, ok := e.(*syntax.Ident); ok && g.refs[id] != nil {
			vars = append(vars, g.refs[id])
		}
		return true
	})
	return vars
}

// Controls returns the expressions that decide whether, and how often, a statement runs.
func (g Graph) Controls(s *Statement) (exprs []syntax.Expr) {
	for _, around := range s.Within {
		exprs = append(exprs, Header(around)...)
		for _, exit := range g.exits[around] {
			exprs = append(exprs, slicex.FlatMap(exit.Within, Header)...)
		}
	}
	return exprs
}

// ControlReads returns the variables that decide whether, and how often, a statement runs.
func (g Graph) ControlReads(s *Statement) []*Var { return g.readsAll(g.Controls(s)) }

func (g Graph) readsAll(exprs []syntax.Expr) []*Var {
	return slicex.FlatMap(exprs, func(e syntax.Expr) []*Var { return g.Reads(e) })
}

// Inputs returns the variables that a statement needs, those that it assigns to included. The bounds
// in the data block only validate, and so do not count.
func (g Graph) Inputs(s *Statement) []*Var {
	decl, ok := s.Stmt.(*syntax.Decl)
	if !ok || s.Block != syntax.Data && s.Block != syntax.TransformedData {
		return append(g.Reads(s.Stmt), g.ControlReads(s)...)
	}
	return g.readsAll(slices.Concat(g.Controls(s), decl.Type.Array, decl.Type.Sizes, s.Values()))
}

// Forward returns the seeds and every variable that depends on one of them.
func (g Graph) Forward(seeds ...*Var) Vars {
	reached := NewSet(seeds...)
	g.Extend(reached, func(s *Statement) bool { return reached.Any(g.Inputs(s)) })
	return reached
}

// Extend adds to a set what is written by the statements that it reaches, until it reaches no more.
func (g Graph) Extend(set Vars, reaches func(*Statement) bool) {
	for size := -1; size < len(set); {
		size = len(set)
		for _, s := range g.Steps {
			for _, v := range s.Writes {
				if !set[v] && reaches(s) {
					set[v] = true
				}
			}
		}
	}
}

// Backward returns the seeds and every variable that one of them depends on.
func (g Graph) Backward(seeds ...*Var) Vars {
	reached := Vars{}
	for queue := slices.Clone(seeds); len(queue) > 0; queue = queue[1:] {
		if v := queue[0]; !reached[v] {
			reached[v] = true
			queue = append(queue, slicex.FlatMap(v.Writes, g.Inputs)...)
		}
	}
	return reached
}

// Slice is the part of a program that computes something.
type Slice struct {
	Steps  []*Statement // in program order
	Inputs []*Var       // the top-level variables that it reads but does not compute, in order
}

// Slice returns the given statements with all that they need. reads tells what a statement needs; nil
// means Inputs. A top-level variable for which given is true becomes an input and is not
// computed, provided that it has its final value wherever the slice reads it.
func (g Graph) Slice(roots []*Statement, reads func(*Statement) []*Var, given func(*Var) bool) Slice {
	if reads == nil {
		reads = g.Inputs
	}
	included, inputs, computed := map[*Statement]bool{}, Vars{}, Vars{}
	for queue := slices.Clone(roots); len(queue) > 0; queue = queue[1:] {
		s := queue[0]
		if included[s] {
			continue
		}
		included[s] = true
		for _, loop := range s.Loops() {
			queue = append(queue, g.exits[loop]...)
		}
		for _, v := range reads(s) {
			switch {
			case v.Decl == nil || computed[v]:
			case v.Block == syntax.Data, v.Block == syntax.Parameters, v.Global && given(v) && v.FinalAt(s):
				inputs[v] = true
			default:
				computed[v] = true
				queue = append(queue, v.Writes...)
			}
		}
	}
	return Slice{
		Steps:  slicex.Filter(g.Steps, func(s *Statement) bool { return included[s] }),
		Inputs: slicex.Filter(g.Vars, func(v *Var) bool { return inputs[v] && !computed[v] }),
	}
}

// FinalAt reports whether v has its final value when s runs.
func (v *Var) FinalAt(s *Statement) bool {
	return v.Writes[len(v.Writes)-1].Outermost().Range().End <= s.Outermost().Range().Start
}
