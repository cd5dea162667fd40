package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// probe turns the weighted program's additions into the working program's, and returns the
// edits that go with them. calls gives each set's log likelihoods.
func (w *writer) probe(add *additions, calls []string) []syntax.Edit {
	w.out.Spread, w.out.Echo = w.names.fresh("spread"), w.names.fresh("echo")
	add.append(syntax.Data, "real<lower=0> "+w.out.Spread+";")
	add.append(syntax.GeneratedQuantities, "real "+w.out.Echo+" = 0;")
	for _, v := range w.Globals(syntax.Parameters) {
		add.append(syntax.GeneratedQuantities, w.addUp(w.out.Echo, v.Name, v.Decl.Type)...)
	}
	for i, set := range w.out.Virtual {
		p := Probe{Runs: w.names.fresh("runs"), Ends: w.names.fresh("ends"), Sums: w.names.fresh("sums"), Draws: map[int]string{}}
		fields := map[string]any{
			"Runs": p.Runs, "Ends": p.Ends, "Sums": p.Sums, "Size": set.Sizes[0],
			"Weight": set.Weight, "LogLik": calls[i], "Each": w.names.fresh("each"), "Index": w.index,
		}
		add.append(syntax.Data, w.render("probe data", fields)...)
		add.append(syntax.GeneratedQuantities, w.render("probe sums", fields)...)
		w.out.Probes = append(w.out.Probes, p)
	}
	for i, set := range w.sets {
		for _, outcome := range set.Outcomes {
			w.out.Probes[i].Draws[slices.Index(set.Columns, outcome.Var)] = w.addDraws(add, set, outcome)
		}
	}
	if slices.ContainsFunc(add.tail[syntax.Functions], func(line string) bool { return strings.Contains(line, stanlib.Multinomial) }) {
		add.head[syntax.Functions] = slices.Concat(add.head[syntax.Functions], w.render("multinomial", map[string]any{"Name": stanlib.Multinomial}))
	}
	return slices.Concat(emptied(w.File, syntax.GeneratedQuantities), w.localiseRows(add))
}

// localiseRows moves the transformed parameters that depend on the rows into the model block,
// so that the sampler does not write them out.
func (w *writer) localiseRows(add *additions) []syntax.Edit {
	onRows := func(v *flow.Var) bool { return w.SetOf(v) != nil }
	var roots []*flow.Step
	for _, v := range flow.Filter(w.Globals(syntax.TransformedParameters), onRows) {
		roots = append(roots, v.Writes...)
	}
	if roots == nil {
		return nil
	}
	kept := flow.Filter(w.Steps, func(s *flow.Step) bool {
		return s.Block == syntax.TransformedParameters && w.hasRows(w.Inputs(s)) == ""
	})
	printer := w.printer(nil)
	add.head[syntax.TransformedParameters] = printer.Steps(kept, func(s *flow.Step) []string { return []string{printer.Text(s.Stmt)} })

	moved := w.Graph.Slice(roots, nil, func(v *flow.Var) bool { return v.Block < syntax.TransformedParameters || !onRows(v) }).Steps
	printer = w.printer(w.renameDeclared(moved, func(v *flow.Var) bool { return !v.Global || !onRows(v) }))
	lines := printer.Steps(moved, w.guarded(printer, func(s *flow.Step) string { return w.hasRows(w.Reads(s.Stmt)) }))
	for _, set := range w.Sets {
		lines = append(lines, flow.Braces("if ("+set.Size()+" > 0) ", w.checkBounds(printer, w.Bounded(set)))...)
	}
	add.head[syntax.Model] = lines
	return emptied(w.File, syntax.TransformedParameters)
}

// addDraws adds a generated quantity with new values of an outcome for the virtual rows, and
// returns its name.
func (w *writer) addDraws(add *additions, set *rowSet, outcome *analysis.Outcome) string {
	var roots []*flow.Step
	var operands []syntax.Node
	needs := []*flow.Var{outcome.Var}
	for _, draw := range outcome.Draws {
		roots = append(roots, draw.Term.Step)
		for _, undo := range draw.Undo {
			if undo.Operand != nil {
				operands, needs = append(operands, undo.Operand), append(needs, w.Reads(undo.Operand)...)
			}
		}
	}
	for _, dim := range outcome.Var.Dims() {
		needs = append(needs, w.Reads(dim)...)
	}
	fn := w.newFunction(w.names.fresh("draw_"+outcome.Var.Name)+"_rng", w.sliceFor(set, set.Model, roots, needs), operands...)
	fn.addExtra("real", w.out.Spread)
	result := w.names.fresh("drawn")
	body := fn.Steps(fn.steps, func(step *flow.Step) []string {
		if i := slices.Index(roots, step); i >= 0 {
			return w.draw(fn, set, outcome, outcome.Draws[i], result)
		}
		return fn.plain(step)
	})
	first := fn.LocalType(outcome.Var) + " " + result + " = " + outcome.Var.Name + ";"
	define := func(fn function, rows string, body []string) {
		w.define(add, fn, "New outcomes for "+rows+", from the model at these parameters.", outcome.Var.Type().String(),
			slices.Concat([]string{first}, body, []string{"return " + result + ";"}))
	}
	if set.Model.RowByRow {
		one := fn
		one.name = w.names.fresh("draw_one") + "_rng"
		define(one, "a single row", body)
		body = w.overRows(set, result+w.onlyRow(set.Axis[outcome.Var])+" = "+one.name+"("+strings.Join(w.argsOfRow(set, fn), ", ")+");")
	}
	define(fn, "the rows", body)

	size := set.Virtual[set.Sizes[0]]
	dims := w.printer(set.Virtual).Texts(outcome.Var.Dims())
	dims[set.Axis[outcome.Var]] = "(" + w.out.Spread + " > 0) * " + size
	name := w.names.fresh("new_" + outcome.Var.Name)
	add.append(syntax.GeneratedQuantities, w.render("probe draws", map[string]any{
		"Type": flow.Sized(outcome.Var.Type(), dims), "Name": name,
		"Spread": w.out.Spread, "Size": size, "Call": w.callOnVirtual(add, set, fn),
	})...)
	return name
}

// draw returns the lines that put draws from a term's density in result.
func (w *writer) draw(fn function, set *rowSet, outcome *analysis.Outcome, draw *analysis.Draw, result string) []string {
	loop := w.RowLoop(set.RowSet, draw.Term.Within)
	if loop == nil {
		before, row := w.perRow(fn.Printer, draw.Density, set.Size())
		value := w.drawOne(fn, draw, row, outcome.Var.Type().Indexed(true))
		return append(before, w.overRows(set, result+"["+w.index+"] = "+value+";")...)
	}
	row := spell(fn.Printer, draw.Density)
	place, t := result+"["+fn.Text(loop.Var)+"]", outcome.Var.Type().Indexed(true)
	if draw.Place != nil {
		place, t = result+strings.TrimPrefix(fn.Text(draw.Place), outcome.Var.Name), w.TypeOf(draw.Place)
	}
	several := w.PerRow(draw.Density)
	if !several[0] {
		return []string{place + " = " + w.drawOne(fn, draw, row, t) + ";"}
	}
	for i, arg := range draw.Density.Args {
		if several[i] {
			row.args[i] = fn.Operand(arg) + "[" + w.index + "]"
		}
	}
	return flow.Braces("for ("+w.index+" in 1:size("+place+")) ",
		[]string{place + "[" + w.index + "] = " + w.drawOne(fn, draw, row, t.Indexed(true)) + ";"})
}

// drawOne returns the expression for one draw of type t, on the scale of the data.
func (w *writer) drawOne(fn function, draw *analysis.Draw, d density, t flow.Type) string {
	value := stanlib.Draw(d.family, d.args[0], d.args[1:])
	if family, _ := stanlib.Lookup(d.family); 0 < family.Location && family.Location < len(d.args) {
		centre := "(" + d.args[family.Location] + ")"
		value = fmt.Sprintf("(%s + %s * (%s - %s))", centre, w.out.Spread, value, centre)
	}
	for _, undo := range draw.Undo {
		operands := []any{value}
		if undo.Operand != nil {
			operands = append(operands, fn.Operand(undo.Operand))
		}
		value = fmt.Sprintf(undo.Format, operands...)
	}
	if t.Base == "row_vector" {
		value += "'"
	}
	return value
}
