package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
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
		name := w.Fresh(words)
		w.Out.Held = append(w.Out.Held, name)
		for _, site := range summary.Sites {
			w.held = append(w.held, Replace(site.Expr, name+subscript(site, nil, w.Program)))
		}
	}
	w.Index = w.Fresh("n")
}

// subscript returns "[k]" for a summary in a loop over k, and "" for one in no loop.
func subscript(site *analysis.Site, rename map[*flow.Var]string, prog *flow.Program) string {
	var indices []string
	for _, loop := range site.Loops {
		name := rename[prog.VarOf(loop.Var)]
		if name == "" {
			name = loop.Var.Name
		}
		indices = append(indices, name)
	}
	if len(indices) == 0 {
		return ""
	}
	return "[" + strings.Join(indices, ", ") + "]"
}

// HeldPrinter returns a printer that holds the summaries, renames variables, and applies extra edits.
func (w *Writer) HeldPrinter(rename map[*flow.Var]string, extra ...syntax.Edit) *flow.Printer {
	var edits []syntax.Edit
	for i, summary := range w.Held {
		for _, site := range summary.Sites {
			edits = append(edits, Replace(site.Expr, w.Out.Held[i]+subscript(site, rename, w.Program)))
		}
	}
	return w.NewPrinter(slices.Concat(edits, extra, w.always, w.Renames(rename))...)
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

// heldIn returns the summaries that the nodes use, by their place in the plan.
func (w *Writer) heldIn(nodes []syntax.Node) (used []int) {
	for i, summary := range w.Held {
		if slices.ContainsFunc(summary.Sites, func(site *analysis.Site) bool {
			at := site.Expr.Range()
			return slices.ContainsFunc(nodes, func(n syntax.Node) bool { return n.Range().Start <= at.Start && at.End <= n.Range().End })
		}) {
			used = append(used, i)
		}
	}
	return used
}
