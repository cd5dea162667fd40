package codegen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// NameHeld names the data that hold the summaries. A route calls it once it has named its own data.
func (w *Writer) NameHeld() {
	for _, summary := range w.Held {
		first := summary.Sites[0]
		var loopVars []syntax.Edit
		for _, loop := range first.Loops {
			loopVars = append(loopVars, w.Renames(map[*flow.Var]string{w.VarOf(loop.Var): ""})...)
		}
		words := w.NewPrinter(loopVars...).Text(first.Expr)
		if w.IsCount(first.Expr) {
			words = "first " + words
		}
		w.Out.Held = append(w.Out.Held, w.Fresh(words))
	}
	w.Index = w.Fresh("n")
}

// subscript returns "[k]" for a summary in a loop over k, and "" for one in no loop.
func (w *Writer) subscript(site *analysis.Site, rename map[*flow.Var]string) string {
	return Subscript(slicex.Map(site.Loops, func(loop *syntax.For) string { return cmp.Or(rename[w.VarOf(loop.Var)], loop.Var.Name) }))
}

// Subscript returns "[i, j]", or "" if there are no indices.
func Subscript(indices []string) string {
	if len(indices) == 0 {
		return ""
	}
	return "[" + strings.Join(indices, ", ") + "]"
}

// HeldPrinter returns a printer that holds the summaries, renames variables, and applies extra edits.
func (w *Writer) HeldPrinter(rename map[*flow.Var]string, extra ...syntax.Edit) *flow.Printer {
	return w.NewPrinter(slices.Concat(w.holding(rename), extra, w.always, w.Renames(rename))...)
}

// holding returns the edits that put the held value in each summary's place.
func (w *Writer) holding(rename map[*flow.Var]string) (edits []syntax.Edit) {
	for i, summary := range w.Held {
		for _, site := range summary.Sites {
			edits = append(edits, syntax.Replacement(site.Expr, w.Out.Held[i]+w.subscript(site, rename)))
		}
	}
	return edits
}

// heldType returns the type of a summary's values over all its loops.
func heldType(s *analysis.Summary) flow.Type {
	return flow.Type{Arrays: s.Type.Arrays + len(s.Sites[0].Loops), Base: s.Type.Base}
}

// DeclareHeld returns the first additions to the weighted program: the held summaries, as data.
func (w *Writer) DeclareHeld() *Additions {
	add := &Additions{}
	for i, summary := range w.Held {
		add.Append(syntax.Data, fmt.Sprintf("%s %s;  // %s, of the data so far; new rows laid over data.json do not change it",
			flow.Sized(heldType(summary), summary.Dims), w.Out.Held[i], w.Expression(summary)))
	}
	return add
}
