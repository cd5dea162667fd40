package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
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
		add.Append(syntax.Data, fmt.Sprintf("%s %s;  // %s, held at its first value",
			flow.Sized(heldType(summary), summary.Dims), w.Out.Held[i], w.Brief(summary.Sites[0].Expr)))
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

// WriteOriginals writes the two programs that hold nothing: Reference and Summaries. Every addition
// goes on a line that is there already, so that Stan's line numbers are the user's.
func (w *Writer) WriteOriginals() {
	var add Additions
	var edits []syntax.Edit
	for i, summary := range w.Held {
		value := w.Fresh("value")
		typ := flow.Sized(heldType(summary), summary.Dims)
		add.head[syntax.TransformedData] = append(add.head[syntax.TransformedData], typ+" "+value+zeros(summary)+";")
		add.Append(syntax.GeneratedQuantities, typ+" "+w.Out.Held[i]+" = "+value+";")
		if site := summary.Sites[0]; site.Final {
			add.Append(syntax.TransformedData, w.captureAtEnd(site, value))
		} else {
			edits = append(edits, w.captureInPlace(site, value)...)
		}
	}
	add.Append(syntax.Parameters, "real "+AnyParameter+";")
	for _, edit := range add.edits(w.File) {
		edit.Text = strings.TrimSuffix(w.Text(edit.Span), "}") + strings.ReplaceAll(edit.Text, "\n", " ")
		edits = append(edits, edit)
	}
	for block := syntax.Parameters; block < syntax.NumBlocks; block++ {
		edits = append(edits, emptied(w.File, block)...)
	}
	for _, set := range w.Sets { // a later batch may have fewer rows than the program asks for
		for _, size := range set.Sizes {
			edits = append(edits, w.relax(size)...)
		}
	}
	w.Out.Summaries = w.Splice(whole(w.File), edits)
	w.Out.Reference = w.Splice(whole(w.File), emptied(w.File, syntax.GeneratedQuantities))
}

// AnyParameter is the one parameter of Programs.Summaries. Stan generates nothing without one.
const AnyParameter = analysis.Prefix + "any"

// zeros initialises a summary in a loop, which may not start at 1.
func zeros(s *analysis.Summary) string {
	loops := s.Dims[:len(s.Sites[0].Loops)]
	if len(loops) == 0 || !s.Type.Scalar() {
		return ""
	}
	value := map[string]string{"int": "0", "real": "0.0"}[s.Type.Base]
	for _, size := range slices.Backward(loops) {
		value = "rep_array(" + value + ", " + size + ")"
	}
	return " = " + value
}

func (w *Writer) captureAtEnd(site *analysis.Site, value string) string {
	rename := map[*flow.Var]string{}
	var text string
	for _, loop := range site.Loops {
		rename[w.VarOf(loop.Var)] = w.Fresh("turn")
		first, _ := w.InDataTerms(loop.Lo)
		last, _ := w.InDataTerms(loop.Hi)
		text += fmt.Sprintf("for (%s in (%s):(%s)) ", rename[w.VarOf(loop.Var)], first, last)
	}
	return text + value + subscript(site, rename, w.Program) + " = " + w.NewPrinter(w.Renames(rename)...).Text(site.Expr) + ";"
}

func (w *Writer) captureInPlace(site *analysis.Site, value string) []syntax.Edit {
	capture := value + subscript(site, nil, w.Program) + " = " + w.NewPrinter().Text(site.Expr) + "; "
	at := site.Stmt.Range()
	if _, ok := site.Stmt.(*syntax.Decl); ok {
		return []syntax.Edit{Insert(at.Start, capture)}
	}
	return []syntax.Edit{Insert(at.Start, "{ "+capture), Insert(at.End, " }")}
}
