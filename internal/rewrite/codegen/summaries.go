package codegen

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/evidence/moments"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Names that only Programs.Summaries has.
const (
	// AnyParameter is its one parameter. Stan generates nothing without one.
	AnyParameter = analysis.Prefix + "any"
	// UseGiven is an integer of its data. If that is 1, each summary has its Given value wherever it
	// is used, and its Value is not computed.
	UseGiven = analysis.Prefix + "use_given"

	momentsFunction = analysis.Prefix + "moments_of"
)

// Measure names what Programs.Summaries has for one summary.
type Measure struct {
	*analysis.Summary
	Name    string // in a belief; for a held summary it is that of its data too
	Given   string // data
	Value   string // output
	Moments string // output, with a vector for each turn of its loops; "" if the summary has no recipe
}

// WriteOriginals writes the two programs that are the user's own: Reference and Summaries. Every
// addition goes on a line that is there already, so that Stan's line numbers are the user's.
//
// For real m = mean(x), the transformed data of Summaries amount to
//
//	real m = wvo_use_given ? wvo_given_1 : mean(x);
//	if (!wvo_use_given) wvo_value_1 = mean(x);
//	wvo_moments_1 = wvo_moments_of(to_matrix(x));
func (w *Writer) WriteOriginals() {
	var add Additions
	add.Append(syntax.Data, "int "+UseGiven+";")
	inner := names{} // apart from the program's, so that those stay as they are
	for i, summary := range slices.Concat(w.Held, w.Inner) {
		number := strconv.Itoa(i + 1)
		m := Measure{Summary: summary, Given: analysis.Prefix + "given_" + number, Value: analysis.Prefix + "value_" + number}
		if i < len(w.Held) {
			m.Name = w.Out.Held[i]
		} else {
			m.Name = inner.fresh("inner " + w.NewPrinter().Text(summary.Sites[0].Expr))
		}
		if summary.Recipe != nil {
			m.Moments = analysis.Prefix + "moments_" + number
		}
		add.Append(syntax.Data, flow.Sized(heldType(summary), summary.Dims)+" "+m.Given+";")
		w.Out.Measures = append(w.Out.Measures, m)
	}
	edits := slicex.FlatMap(w.Out.Measures, func(m Measure) []syntax.Edit { return w.capture(&add, m) })
	if slices.ContainsFunc(w.Out.Measures, func(m Measure) bool { return m.Recipe != nil }) {
		add.Append(syntax.Functions, w.Render("moments", map[string]any{"Name": momentsFunction})...)
	}
	add.Append(syntax.Parameters, "real "+AnyParameter+";")
	for _, edit := range add.edits(w.File) {
		edit.Text = strings.TrimSuffix(w.Text(edit.Span), "}") + strings.ReplaceAll(edit.Text, "\n", " ")
		edits = append(edits, edit)
	}
	for block := syntax.Parameters; block < syntax.NumBlocks; block++ {
		edits = append(edits, emptied(w.File, block)...)
	}
	edits = append(edits, slicex.FlatMap(w.RowCounts(), w.relax)...) // a later batch may have fewer rows than the program asks for
	w.Out.Summaries = w.Edited(append(edits, w.given(nil)...))
	w.Out.Reference = w.Edited(emptied(w.File, syntax.GeneratedQuantities))
}

// capture makes outputs of a summary's value and its moments. It returns the edits that compute them
// where the summary stands, if that cannot wait for the end of transformed data.
func (w *Writer) capture(add *Additions, m Measure) []syntax.Edit {
	site, rename := m.Sites[0], map[*flow.Var]string{}
	turns := m.Dims[:len(site.Loops)]
	output := func(name, typ, zero string) (local string) {
		if zero != "" { // a loop may not start at 1, or may not be reached
			for _, size := range slices.Backward(turns) {
				zero = "rep_array(" + zero + ", " + size + ")"
			}
			zero = " = " + zero
		}
		local = name + "_local"
		add.Prepend(syntax.TransformedData, typ+" "+local+zero+";")
		add.Append(syntax.GeneratedQuantities, typ+" "+name+" = "+local+";")
		return local + w.subscript(site, rename)
	}
	var loops string
	for _, loop := range site.Loops {
		if site.Final {
			rename[w.VarOf(loop.Var)] = analysis.Prefix + "turn_" + loop.Var.Name
			first, _ := w.InDataTerms(loop.Lo)
			last, _ := w.InDataTerms(loop.Hi)
			loops += fmt.Sprintf("for (%s in (%s):(%s)) ", rename[w.VarOf(loop.Var)], first, last)
		}
	}
	zero := map[flow.Type]string{{Base: "int"}: "0", {Base: "real"}: "0.0"}[m.Type]
	text := fmt.Sprintf("%sif (!%s) %s = %s; ", loops, UseGiven,
		output(m.Value, flow.Sized(heldType(m.Summary), m.Dims), zero), w.NewPrinter(w.Renames(rename)...).Text(site.Expr))
	if m.Recipe != nil {
		columns, count := w.columnsOf(m, w.NewPrinter(append(w.given(rename), w.Renames(rename)...)...))
		size := moments.Size(count)
		typ := flow.Sized(flow.Type{Arrays: len(turns), Base: "vector"}, append(slices.Clip(turns), size))
		text += fmt.Sprintf("%s%s = %s(%s); ", loops, output(m.Moments, typ, "rep_vector(0, "+size+")"), momentsFunction, columns)
	}
	switch _, declares := site.Stmt.(*syntax.Decl); {
	case site.Final:
		add.Append(syntax.TransformedData, text)
		return nil
	case declares:
		return []syntax.Edit{syntax.Insertion(site.Stmt.Range().Start, text)}
	}
	return syntax.Around(site.Stmt, "{ "+text, " }")
}

// given returns the edits that let each summary have its given value. Some variables of loops may be renamed.
func (w *Writer) given(rename map[*flow.Var]string) (edits []syntax.Edit) {
	printer := w.NewPrinter(w.Renames(rename)...)
	for _, m := range w.Out.Measures {
		for _, site := range m.Places {
			value, lines := m.Given+w.subscript(site, rename), ""
			if rename == nil {
				lines = strings.Repeat("\n", strings.Count(w.Text(site.Expr), "\n"))
			}
			edits = append(edits, syntax.Replacement(site.Expr, fmt.Sprintf("(%s ? %s : %s%s)", UseGiven, value, printer.Text(site.Expr), lines)))
		}
	}
	return edits
}

// columnsOf returns the matrix whose moments give a summary, and the number of its columns.
func (w *Writer) columnsOf(m Measure, printer *flow.Printer) (matrix, count string) {
	switch m.Recipe.Statistic {
	case moments.Count:
		return "rep_matrix(0, " + w.SizeOf(m.Sites[0].Expr).Name + ", 1)", "1"
	case moments.ThinR:
		return printer.Text(m.Recipe.Columns[0]), m.Dims[len(m.Dims)-1]
	}
	columns := slicex.Map(m.Recipe.Columns, func(e syntax.Expr) string { return "to_vector(" + printer.Text(e) + ")" })
	if len(columns) == 1 {
		return "rep_matrix(" + columns[0] + ", 1)", "1"
	}
	return "append_col(" + strings.Join(columns, ", ") + ")", "2"
}
