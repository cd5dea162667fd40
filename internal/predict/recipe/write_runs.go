package recipe

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// jacobian returns what turns an observation's density into one of the data themselves, or "" if it
// is that already. It also returns the expressions that this text has.
func (w *writer) jacobian(o *Observed, seen observation) (text string, uses []syntax.Node) {
	from := w.recipe.trace(o.RowSet, seen.subject, seen.step)
	if from == nil || seen.density == nil || seen.density.Suffix != "lpdf" {
		return "", nil
	}
	printer, total := w.HeldPrinter(nil), "("
	value := printer.Operand(seen.subject)
	if len(from.axes()) > 0 {
		value, total = "to_vector("+value+")", "sum("
	}
	for _, undo := range from.undo {
		var logSlope string
		if value, logSlope = undo.Apply(printer, value); logSlope != "" {
			text += " - " + total + logSlope + ")"
		}
	}
	return text, operands(from)
}

// runTask adds the function that adds up some terms, and returns the lines that call it on each run
// of rows. If tried is not nil, that outcome gets another value in the last row.
func (w *writer) runTask(o *Observed, terms []*term, tried *flow.Var) []string {
	fn := w.logLik(o, terms)
	skip, count := w.out.Pick+"["+w.Index+"]", w.out.Length+"["+w.Index+"]"
	var lines []string
	args := fn.Args(func(v *flow.Var) string {
		arg := w.current(v)
		axis, perRow := o.Axis[v]
		if perRow {
			var before []string
			before, arg = w.Take(v, arg, axis, skip, count)
			lines = append(lines, before...)
		}
		value := map[bool]string{false: w.out.Real, true: w.out.Int}[v.Type().Base == "int"] + "[" + w.Index + "]"
		switch {
		case slices.Contains(o.Sizes, v):
			return count
		case v != tried:
			return arg
		case !perRow:
			return value
		}
		name := w.Fresh("tried")
		lines = append(lines, w.Resized(v, axis, count)+" "+name+" = "+arg+";", "if (!is_nan("+w.out.Real+"["+w.Index+"])) "+name+"["+count+"] = "+value+";")
		return name
	})
	args[len(args)-1] += " + " + skip
	return flow.Braces("for ("+w.Index+" in 1:"+w.out.Count+") ", append(lines, w.out.Output+"["+w.Index+"] = "+call(fn, args)+";"))
}

// logLik adds the function that returns the sum of some terms, on the scale of the data. Where that
// needs a Jacobian, the program's own addends without parameters are left out, since it may be among them.
func (w *writer) logLik(o *Observed, terms []*term) codegen.Function {
	var uses []syntax.Node
	afterTilde, transformed := map[*flow.Statement]string{}, false
	for _, t := range terms {
		for _, seen := range w.recipe.observations(t) {
			text, nodes := w.jacobian(o, seen)
			uses, transformed = append(uses, nodes...), transformed || text != ""
			switch {
			case text == "":
			case seen.density.Span == t.Stmt.Range():
				afterTilde[t.Statement] = strings.TrimSpace(text)
			case !w.adjusted[seen.density.Span]:
				w.adjusted[seen.density.Span] = true
				w.Always(syntax.Around(seen.density, "(", text+")")...)
			}
		}
	}
	reads, kept := map[*flow.Statement][]*flow.Var{}, map[*flow.Statement]*term{}
	for _, t := range terms {
		for _, part := range keeping(t, func(part *term) bool { return !transformed || w.recipe.matters(part) }) {
			reads[t.Statement], kept[t.Statement] = w.Needs(part), part
		}
	}
	fn, total := w.function(w.Fresh("log_lik"), reads, uses, func(v *flow.Var) bool { return o.Depends[v] }), w.Fresh("total")
	body := fn.Lines(func(step *flow.Statement) []string {
		if kept[step] == nil {
			return fn.Plain(step)
		}
		lines := w.AddTerm(w.add, fn, kept[step], total)
		if text, ok := afterTilde[step]; ok {
			lines = append(lines, total+" += "+text+";")
		}
		return w.UnlessEmpty(fn, o.RowSet, kept[step], lines)
	})
	w.Define(w.add, fn, "The log likelihood of some rows, as if they were all the data.", "real",
		slices.Concat([]string{"real " + total + " = 0;"}, body, []string{"return " + total + ";"}))
	return fn
}
