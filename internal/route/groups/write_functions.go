package groups

import (
	"cmp"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The functions here are slices of the user's program, run as if it had one group. So they need
// not know how the program lays out or loops over its groups. wvo_own holds the group's subjects.

// Signature is the arguments that some functions share, so that they can call one another.
type Signature struct {
	Inputs []*flow.Var
	Uses   []syntax.Node
}

// NewSignature returns what the roots and some more expressions need, apart from the subjects. Those read the variables in more.
func (g *Writer) NewSignature(roots []*flow.Statement, more []*flow.Var, exprs []syntax.Node) Signature {
	s := Signature{Uses: exprs}
	var shaping []*flow.Var // what the subjects' sizes and bounds read
	for _, v := range g.Subjects {
		for _, e := range append(v.Dims(), v.Decl.Type.Lower, v.Decl.Type.Upper) {
			shaping = append(shaping, g.Reads(e)...)
		}
	}
	behind := g.Backward(shaping...)
	data := slicex.Filter(g.Globals(syntax.Data), func(v *flow.Var) bool { return behind[v] })
	slice := g.GroupSlice(roots, true, slices.Concat(shaping, data, more)...)
	for _, step := range slice.Steps {
		s.Uses = append(s.Uses, step.Stmt)
		for _, e := range g.Controls(step) {
			s.Uses = append(s.Uses, e)
		}
	}
	s.Inputs = slicex.Filter(slice.Inputs, func(v *flow.Var) bool { return !slices.Contains(g.Subjects, v) })
	return s
}

// GroupFunction prepares a function with the signature, which computes the roots and the extra variables.
func (g *Writer) GroupFunction(name string, s Signature, roots []*flow.Statement, extra ...*flow.Var) codegen.Function {
	return g.NewFunction(name, flow.Slice{Steps: g.GroupSlice(roots, true, extra...).Steps, Inputs: s.Inputs}, s.Uses...)
}

// Open returns a call to fn, up to where wvo_own would follow. An input that args lacks goes under its own name.
func Open(fn codegen.Function, args map[*flow.Var]string) string {
	return fn.Name + "(" + strings.Join(append(fn.Args(func(v *flow.Var) string { return cmp.Or(args[v], v.Name) }), ""), ", ")
}

// Closed completes a call that takes nothing more.
func Closed(call string) string { return strings.TrimSuffix(call, ", ") + ")" }

// SumOf returns the body of a function that returns what the terms add to the log density.
func (g *Writer) SumOf(add *codegen.Additions, fn codegen.Function, terms []*flow.Statement) []string {
	return g.Total(add, fn, "wvo_total", func(step *flow.Statement) *analysis.Term {
		if !slices.Contains(terms, step) {
			return nil
		}
		term := &analysis.Term{Statement: step}
		if inc, ok := step.Stmt.(*syntax.Increment); ok {
			term.Addends = []flow.Addend{{X: inc.X}}
		}
		return term
	})
}

// TakeOwn adds the argument wvo_own, and returns the lines that unpack it into the subjects. assign gives
// the lines that set an element of v from its value there.
func (g *Writer) TakeOwn(fn *codegen.Function, assign func(v *flow.Var, element, value string) []string) (lines []string) {
	fn.Params = append(fn.Params, "vector wvo_own")
	for _, v := range g.Subjects {
		lines = append(lines, g.SizedFor(v, "1")+" "+v.Name+";")
		lines = append(lines, g.EachElement(fn.Printer, v, func(element, place string) []string { return assign(v, element, "wvo_own["+place+"]") })...)
	}
	return lines
}
