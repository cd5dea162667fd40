package codegen

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// A user's _lp function changes the log density, and so cannot be called from the functions that
// are added. It is copied instead: to return what it adds, or to return its value and add nothing.

// accumulator adds a copy of a user's _lp function that returns what the original adds to the
// log density, and returns a call to it. The first of these becomes the second:
//
//	void obs_lp(real y, real mu) { y ~ normal(mu, 1); }
//	real wvo_obs(real y, real mu) { real wvo_total = 0; { wvo_total += normal_lpdf(y | mu, 1); } return wvo_total; }
func (w *Writer) accumulator(add *Additions, printer *flow.Printer, call *syntax.Call) string {
	def := w.Func(call.Func.Name)[0]
	name, total := w.Fresh(strings.TrimSuffix(def.Name.Name, "_lp")), w.Fresh("total")
	inner := w.Inside(def).NewPrinter(normalised(def.Body)...)
	edits := []syntax.Edit{syntax.Replacement(def.Result, "real"), syntax.Replacement(def.Name, name)}
	for _, n := range syntax.All[syntax.Stmt](def.Body) {
		switch s := n.(type) {
		case *syntax.Tilde:
			edits = append(edits, syntax.Replacement(s, total+" += "+w.tilde(inner, s)+";"))
		case *syntax.Increment:
			edits = append(edits, syntax.Replacement(s, total+" += "+sum(inner, []flow.Addend{{X: s.X}})+";"))
		case *syntax.Jump:
			if s.Keyword == "return" {
				edits = append(edits, syntax.Replacement(s, "return "+total+";"))
			}
		}
	}
	edits = append(edits, syntax.Around(def.Body, "{ real "+total+" = 0; ", " return "+total+"; }")...)
	add.Append(syntax.Functions, strings.Split(w.Splice(def.Span, append(edits, normalised(def.Body)...)), "\n")...)
	return name + "(" + strings.Join(printer.Texts(call.Args), ", ") + ")"
}

// SilencePriors adds a copy that leaves the log density alone for each _lp function that the steps
// call for its value, as in "a = effects_lp(raw, tau)". Functions made from then on call the copies.
func (w *Writer) SilencePriors(add *Additions, steps []*flow.Statement) {
	copies := map[string]string{}
	var silence func(n syntax.Node) []syntax.Edit
	silence = func(n syntax.Node) (edits []syntax.Edit) {
		syntax.Inspect(n, func(n syntax.Node) bool {
			switch n := n.(type) {
			case *syntax.Tilde, *syntax.Increment:
				edits = append(edits, syntax.Replacement(n, "{ }"))
				return false
			case *syntax.Call:
				name := n.Func.Name
				if !strings.HasSuffix(name, "_lp") || len(w.Func(name)) != 1 {
					break
				}
				if copies[name] == "" {
					def := w.Func(name)[0]
					copies[name] = w.Fresh(strings.TrimSuffix(name, "_lp") + " value")
					text := w.Splice(def.Span, slices.Concat(silence(def.Body), normalised(def.Body), []syntax.Edit{syntax.Replacement(def.Name, copies[name])}))
					add.Append(syntax.Functions, strings.Split(text, "\n")...)
				}
				edits = append(edits, syntax.Replacement(n.Func, copies[name]))
			}
			return true
		})
		return edits
	}
	for _, step := range steps {
		w.quiet = append(w.quiet, silence(step.Stmt)...)
	}
}
