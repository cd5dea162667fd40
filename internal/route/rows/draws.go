package rows

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// addDraws adds a generated quantity with new values of an outcome for the virtual rows, and
// returns its name.
func (w *writer) addDraws(add *codegen.Additions, set *rowSet, outcome *analysis.Outcome) string {
	var roots []*flow.Statement
	var operands []syntax.Node
	needs := []*flow.Var{outcome.Var}
	for _, draw := range outcome.Draws {
		roots = append(roots, draw.Term.Statement)
		for _, undo := range draw.Undo {
			if undo.Operand != nil {
				operands, needs = append(operands, undo.Operand), append(needs, w.Reads(undo.Operand)...)
			}
		}
	}
	for _, dim := range outcome.Var.Dims() {
		needs = append(needs, w.Reads(dim)...)
	}
	fn := w.NewFunction(w.Fresh("draw_"+outcome.Var.Name)+"_rng", w.sliceFor(set, set.Model, roots, needs), operands...)
	fn.AddExtra("real", w.Out.Spread)
	result := w.Fresh("drawn")
	body := fn.Lines(func(step *flow.Statement) []string {
		if i := slices.Index(roots, step); i >= 0 {
			return w.draw(fn, set, outcome, outcome.Draws[i], result)
		}
		return fn.Plain(step)
	})
	first := fn.LocalType(outcome.Var) + " " + result + " = " + outcome.Var.Name + ";"
	define := func(fn codegen.Function, rows string, body []string) {
		w.Define(add, fn, "New outcomes for "+rows+", from the model at these parameters.", outcome.Var.Type().String(),
			slices.Concat([]string{first}, body, []string{"return " + result + ";"}))
	}
	if set.Model.RowByRow {
		one := fn
		one.Name = w.Fresh("draw_one") + "_rng"
		define(one, "a single row", body)
		body = w.overRows(set, w.onlyRow(result, set.Axis[outcome.Var])+" = "+one.Name+"("+strings.Join(w.argsOfRow(set, fn), ", ")+");")
	}
	define(fn, "the rows", body)

	size := set.Virtual[set.Sizes[0]]
	dims := w.HeldPrinter(set.Virtual).Texts(outcome.Var.Dims())
	dims[set.Axis[outcome.Var]] = "(" + w.Out.Spread + " > 0) * " + size
	name := w.Fresh("new_" + outcome.Var.Name)
	add.Append(syntax.GeneratedQuantities, w.Render("probe draws", map[string]any{
		"Type": flow.Sized(outcome.Var.Type(), dims), "Name": name,
		"Spread": w.Out.Spread, "Size": size, "Call": w.callOnVirtual(add, set, fn),
	})...)
	return name
}

// draw returns the lines that put draws from a term's density in result.
func (w *writer) draw(fn codegen.Function, set *rowSet, outcome *analysis.Outcome, draw *analysis.Draw, result string) []string {
	loop := w.RowLoop(set.RowSet, draw.Term.Within)
	if loop == nil {
		before, row := w.ForRow(fn.Printer, draw.Density, set.Size())
		value := w.DrawOne(fn, draw, row, outcome.Var.Type().Indexed(true))
		return append(before, w.overRows(set, result+"["+w.Index+"] = "+value+";")...)
	}
	row := codegen.Spell(fn.Printer, draw.Density)
	place, t := result+"["+fn.Text(loop.Var)+"]", outcome.Var.Type().Indexed(true)
	if draw.Place != nil {
		place, t = result+strings.TrimPrefix(fn.Text(draw.Place), outcome.Var.Name), w.TypeOf(draw.Place)
	}
	several := w.PerRow(draw.Density)
	if !several[0] {
		return []string{place + " = " + w.DrawOne(fn, draw, row, t) + ";"}
	}
	for i, arg := range draw.Density.Args {
		if several[i] {
			row.Args[i] = fn.Operand(arg) + "[" + w.Index + "]"
		}
	}
	return flow.Braces("for ("+w.Index+" in 1:size("+place+")) ",
		[]string{place + "[" + w.Index + "] = " + w.DrawOne(fn, draw, row, t.Indexed(true)) + ";"})
}
