package recipe

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// maxTries is how often a truncated distribution is tried. It suffices unless its bounds leave less
// than about a thousandth of the mass.
const maxTries = 10_000

// tally names the two lists of a function that draws.
type tally struct{ values, times string }

// drawTask adds the function that draws a variable by formula, and returns the lines that call it.
func (w *writer) drawTask(t *Drawn) []string {
	reads, uses := map[*flow.Statement][]*flow.Var{}, []syntax.Node(nil)
	for _, s := range t.sites {
		reads[s.Statement] = slices.Concat(reads[s.Statement], w.recipe.dependsOn(s), w.Reads(s.density.Args[0]), []*flow.Var{t.Var})
		uses = append(uses, operands(s.source)...)
		for _, b := range s.bounds {
			uses = append(uses, b.at)
		}
	}
	changing := w.Forward(Vars(w.recipe.Outcomes())...)
	fn := w.function(w.Fresh("draw "+t.Var.Name)+"_rng", reads, uses, func(v *flow.Var) bool { return changing[v] })
	count, out := "1", tally{w.Fresh("drawn"), w.Fresh("times")}
	if !t.Var.Type().Scalar() {
		count = "num_elements(" + t.Var.Name + ")"
	}
	body := fn.Lines(func(step *flow.Statement) (lines []string) {
		if _, root := reads[step]; !root {
			return fn.Plain(step)
		}
		for _, s := range slicex.Filter(t.sites, func(s *site) bool { return s.Statement == step }) {
			lines = append(lines, flow.Braces("", w.draw(fn, s, out))...)
		}
		return lines
	})
	w.Define(w.add, fn, "A draw of each element of "+t.Var.Name+", and how often each was drawn.", "vector", slices.Concat(
		[]string{"vector[" + count + "] " + out.values + " = rep_vector(0, " + count + ");", "vector[" + count + "] " + out.times + " = " + out.values + ";"},
		body, []string{"return append_row(" + out.values + ", " + out.times + ");"}))
	both := w.Fresh("both")
	return []string{"vector[2 * " + count + "] " + both + " = " + call(fn, fn.Args(w.current)) + ";", w.out.Output + " = " + both + "[" + w.out.Pick + "];"}
}

// operands returns the expressions that lead from a subject back to its data.
func operands(from *source) (nodes []syntax.Node) {
	for _, undo := range from.undo {
		if undo.Operand != nil {
			nodes = append(nodes, undo.Operand)
		}
	}
	return nodes
}

// draw returns the lines that draw every element of a site.
func (w *writer) draw(fn codegen.Function, s *site, out tally) []string {
	axes, counters, indices := s.axes(), make([]string, len(s.picks)), make([]string, len(s.picks))
	several := len(axes)
	if s.joint {
		several--
	}
	for axis, p := range s.picks {
		counters[axis] = w.Index
		if several != 1 || axis != axes[0] {
			counters[axis] = w.Fresh("i")
		}
		indices[axis] = "(" + p.spell(fn.Printer, p.index, counters[axis], length(s.Var, axis)) + ")"
	}
	count := func(axis int) string {
		return s.picks[axis].spell(fn.Printer, s.picks[axis].count, "", length(s.Var, axis))
	}
	loop := func(axis int, body []string) []string {
		return flow.Braces("for ("+counters[axis]+" in 1:("+count(axis)+")) ", body)
	}

	before, one := []string(nil), codegen.Spell(fn.Printer, s.density)
	if several == 1 {
		before, one = w.ForRow(fn.Printer, s.density, count(axes[0]))
	}
	value, place := w.Fresh("value"), rowMajor(s.Var, indices)
	store := func(value string) []string {
		for _, undo := range s.undo {
			value, _ = undo.Apply(fn.Printer, value)
		}
		if s.residual {
			value = s.Var.Name + codegen.Subscript(indices) + " + (" + value + " - (" + one.Args[0] + "))"
		}
		return []string{out.values + "[" + place + "] = " + value + ";", out.times + "[" + place + "] += 1;"}
	}
	var lines []string
	if s.joint {
		last := axes[several]
		lines = append([]string{"vector[" + count(last) + "] " + value + " = to_vector(" + one.Draw() + ");"}, loop(last, store(value+"["+counters[last]+"]"))...)
	} else {
		lines = slices.Concat([]string{"real " + value + " = " + one.Draw() + ";"}, w.retry(fn, s, value, one.Draw()), store(value))
	}
	for _, axis := range slices.Backward(axes[:several]) {
		lines = loop(axis, lines)
	}
	if several == 1 { // the embedded engine cannot read an empty part of a list
		return flow.Braces("if ("+count(axes[0])+" > 0) ", append(before, lines...))
	}
	return lines
}

// retry returns the lines that draw a value again until it is within a site's bounds.
func (w *writer) retry(fn codegen.Function, s *site, value, draw string) []string {
	var within []string
	for _, b := range s.bounds {
		limit := fn.Operand(b.at)
		if w.TypeOf(b.at).Rank() > 0 {
			limit += "[" + w.Index + "]"
		}
		within = append(within, value+" "+b.op+" "+limit)
	}
	if within == nil {
		return nil
	}
	return w.Render("retry", map[string]any{"Value": value, "Draw": draw, "Within": strings.Join(within, " && "), "Tries": w.Fresh("tries"), "Most": maxTries})
}
