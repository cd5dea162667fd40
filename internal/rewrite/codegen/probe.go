package codegen

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Probe adds to the working program the outputs that give sums of log likelihoods. calls has, for
// each set of Out.Virtual, the call that gives the log likelihood of each virtual observation.
func (w *Writer) Probe(add *Additions, calls []string) {
	w.Out.Spread, w.Out.Unsampled = w.Fresh("spread"), w.Switch(add, "unsampled")
	add.tail[syntax.Model] = flow.Braces("if ("+w.Out.Unsampled+" == 0) ", add.tail[syntax.Model])
	add.Append(syntax.Data, "real<lower=0> "+w.Out.Spread+";")
	for i, set := range w.Out.Virtual {
		p := Outputs{Runs: w.Fresh("runs"), Ends: w.Fresh("ends"), Sums: w.Fresh("sums"), Draws: map[int]string{}}
		fields := map[string]any{
			"Runs": p.Runs, "Ends": p.Ends, "Sums": p.Sums, "Size": set.Sizes[0],
			"Weight": set.Weight, "LogLik": calls[i], "Each": w.Fresh("each"), "Index": w.Index,
		}
		add.Append(syntax.Data, w.Render("probe data", fields)...)
		add.Append(syntax.GeneratedQuantities, w.Render("probe sums", fields)...)
		w.Out.Probes = append(w.Out.Probes, p)
	}
}

// Switch adds to the working program's data an integer that is 0 unless an output is wanted.
func (w *Writer) Switch(add *Additions, words string) string {
	name := w.Fresh(words)
	w.Out.Switches = append(w.Out.Switches, name)
	add.Append(syntax.Data, "int<lower=0> "+name+";")
	return name
}

// probeGenerated lets the working program give the user's generated quantities that last. Each is an
// array with one element, or none while the switch is off.
func (w *Writer) probeGenerated(add *Additions) {
	lasting := w.Generated()
	if len(lasting) == 0 {
		return
	}
	w.Out.Generate, w.Out.Generated = w.Switch(add, "generate"), map[string]string{}
	printer := w.HeldPrinter(nil)
	var copies []string
	for _, v := range lasting {
		name, typ := w.Fresh("generated "+v.Name), printer.LocalType(v)
		if rest, isArray := strings.CutPrefix(typ, "array["); isArray {
			typ = ", " + rest
		} else {
			typ = "] " + typ
		}
		add.Append(syntax.GeneratedQuantities, "array["+w.Out.Generate+typ+" "+name+";")
		copies, w.Out.Generated[name] = append(copies, name+"[1] = "+v.Name+";"), v.Name
	}
	roots := append(analysis.WritesOf(lasting), slicex.Filter(w.Steps, func(s *flow.Statement) bool {
		rejects := flow.FindCall(s.Stmt, func(name string) bool { return name == "reject" }) != nil
		return s.Block == syntax.GeneratedQuantities && rejects && !slices.ContainsFunc(w.Inputs(s), func(v *flow.Var) bool { return !w.Lasts(v) })
	})...)
	// The transformed parameters that depend on the rows have moved to the model block, out of reach.
	moved := func(v *flow.Var) bool {
		return v.Block == syntax.TransformedParameters && (w.SetDependedOn(v) != nil || !v.Global)
	}
	steps := w.Graph.Slice(roots, nil, func(v *flow.Var) bool { return v.Block < syntax.GeneratedQuantities && !moved(v) }).Steps
	steps = slicex.Filter(steps, func(s *flow.Statement) bool { return s.Block >= syntax.TransformedParameters })
	printer = w.HeldPrinter(w.RenameDeclared(steps, func(v *flow.Var) bool { return v.Block < syntax.GeneratedQuantities && (!v.Global || !moved(v)) }))
	lines := printer.Steps(steps, func(s *flow.Statement) []string { return []string{printer.Local(s)} })
	add.Append(syntax.GeneratedQuantities, flow.Braces("if ("+w.Out.Generate+" > 0) ", append(lines, copies...))...)
}

// AssembleWorking is Assemble for the working program, which computes the user's generated
// quantities only on request, and outputs nothing that grows with the rows.
func (w *Writer) AssembleWorking(add *Additions, extra []syntax.Edit) string {
	w.probeGenerated(add)
	w.defineMultinomial(add)
	return w.Assemble(add, extra, append(emptied(w.File, syntax.GeneratedQuantities), w.localiseRows(add)...)...)
}

// AssembleGenerator is Assemble for a program that is never sampled. It has the given generated
// quantities in place of all that follows the parameters.
func (w *Writer) AssembleGenerator(add *Additions, generated []string) string {
	w.defineMultinomial(add)
	text := w.Splice(syntax.Span{End: w.Blocks[syntax.Parameters].End}, slices.Concat(add.edits(w.File), w.allowNoRows(), w.holding(nil), w.always))
	return text + "\n" + strings.Join(flow.Braces("generated quantities ", generated), "\n") + "\n"
}

// defineMultinomial adds the function that draws from a multinomial, if another one calls it.
func (w *Writer) defineMultinomial(add *Additions) {
	if slices.ContainsFunc(add.tail[syntax.Functions], func(line string) bool { return strings.Contains(line, stanlib.Multinomial) }) {
		add.Prepend(syntax.Functions, w.Render("multinomial", map[string]any{"Name": stanlib.Multinomial})...)
	}
}

// localiseRows moves the transformed parameters that depend on the rows into the model block,
// so that the sampler does not write them out.
func (w *Writer) localiseRows(add *Additions) []syntax.Edit {
	onRows := func(v *flow.Var) bool { return w.SetDependedOn(v) != nil }
	roots := analysis.WritesOf(slicex.Filter(w.Globals(syntax.TransformedParameters), onRows))
	if roots == nil {
		return nil
	}
	kept := slicex.Filter(w.Steps, func(s *flow.Statement) bool {
		return s.Block == syntax.TransformedParameters && w.hasRows(w.Inputs(s)) == ""
	})
	printer := w.HeldPrinter(nil)
	add.head[syntax.TransformedParameters] = printer.Steps(kept, func(s *flow.Statement) []string { return []string{printer.Text(s.Stmt)} })

	moved := w.Graph.Slice(roots, nil, func(v *flow.Var) bool { return v.Block < syntax.TransformedParameters || !onRows(v) }).Steps
	printer = w.HeldPrinter(w.RenameDeclared(moved, func(v *flow.Var) bool { return !v.Global || !onRows(v) }))
	lines := printer.Steps(moved, w.Guarded(printer, func(s *flow.Statement) string { return w.hasRows(w.Reads(s.Stmt)) }))
	for _, set := range w.Sets {
		lines = append(lines, flow.Braces("if ("+w.setHasRows(set)+") ", w.EnforceBounds(printer, w.Bounded(set)))...)
	}
	add.head[syntax.Model] = lines
	return emptied(w.File, syntax.TransformedParameters)
}
