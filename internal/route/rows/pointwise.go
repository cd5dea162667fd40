package rows

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const pointwiseComment = "The log likelihood of each row."

// pointwise adds the function that returns a vector with the log likelihood of each row.
func (w *writer) pointwise(add *codegen.Additions, set *rowSet) codegen.Function {
	recipe, bounded := set.Pointwise, w.Bounded(set.RowSet)
	fn := w.NewFunction(w.Fresh("log_lik"), w.sliceFor(set, recipe, recipe.Roots, bounded))
	if recipe.RowByRow {
		w.rowByRow(add, set, fn, bounded)
		return fn
	}
	if recipe.LogLik != nil {
		result := fn.Text(recipe.LogLik.Decl.Name)
		if recipe.LogLik.Type().Base != "vector" {
			result = "to_vector(" + result + ")"
		}
		body := slices.Concat(fn.Lines(fn.Plain), w.EnforceBounds(fn.Printer, bounded), []string{"return " + result + ";"})
		w.Define(add, fn, pointwiseComment, "vector", body)
		return fn
	}
	result := w.Fresh("ll")
	body := fn.Lines(func(step *flow.Statement) []string {
		term := set.Term(step)
		if term == nil {
			return fn.Plain(step)
		}
		if loop := w.RowLoop(set.RowSet, step.Within); loop != nil {
			return w.AddTerm(add, fn, term, result+"["+fn.Text(loop.Var)+"]")
		}
		return w.addVectorised(fn, set, term, result)
	})
	first := "vector[" + set.Size() + "] " + result + " = rep_vector(0, " + set.Size() + ");"
	w.Define(add, fn, pointwiseComment, "vector",
		slices.Concat([]string{first}, body, w.EnforceBounds(fn.Printer, bounded), []string{"return " + result + ";"}))
	return fn
}

// sliceFor returns what the roots and the extra variables need, for as many rows as the recipe takes.
func (w *writer) sliceFor(set *rowSet, recipe *analysis.Pointwise, roots []*flow.Statement, extra []*flow.Var) flow.Slice {
	if recipe.RowByRow {
		return w.SliceOfRow(set.RowSet, roots, extra...)
	}
	return w.Slice(set.RowSet, roots, false, extra...)
}

// addVectorised returns the lines that add each row's share of a vectorised term to result.
func (w *writer) addVectorised(fn codegen.Function, set *rowSet, term *analysis.Term, result string) (lines []string) {
	addDensity := func(d *flow.Density, op string) {
		before, row := w.ForRow(fn.Printer, d, set.Size())
		lines = slices.Concat(lines, before, w.overRows(set, result+"["+w.Index+"]"+op+row.String()+";"))
	}
	if term.Addends == nil {
		addDensity(w.DensityOf(term.Stmt), " += ")
	}
	for _, addend := range term.Addends {
		op := map[bool]string{false: " += ", true: " -= "}[addend.Negated]
		if d := w.DensityOf(addend.X); d != nil {
			addDensity(d, op)
			continue
		}
		factors := slicex.Map(w.Summands(addend.X), func(e syntax.Expr) string { return "to_vector(" + fn.Text(e) + ")" })
		lines = append(lines, result+op+strings.Join(factors, " .* ")+";")
	}
	return lines
}

func (w *writer) overRows(set *rowSet, lines ...string) []string {
	return flow.Braces("for ("+w.Index+" in 1:"+set.Size()+") ", lines)
}

// rowByRow defines fn by running the slice once for each row, as if that were all the data.
func (w *writer) rowByRow(add *codegen.Additions, set *rowSet, fn codegen.Function, bounded []*flow.Var) {
	one, total := fn, w.Fresh("total")
	one.Name = w.Fresh("one_row")
	body := fn.Lines(func(step *flow.Statement) []string {
		if term := set.Term(step); term != nil {
			return w.UnlessEmpty(fn, set.RowSet, term, w.AddTerm(add, fn, term, total))
		}
		return fn.Plain(step)
	})
	if v := set.Pointwise.LogLik; v != nil {
		body = append(body, w.AddUp(total, fn.Text(v.Decl.Name), v.Decl.Type)...)
	}
	w.Define(add, one, "The log likelihood of data that are a single row.", "real",
		slices.Concat([]string{"real " + total + " = 0;"}, body, w.EnforceBounds(fn.Printer, bounded), []string{"return " + total + ";"}))

	w.Define(add, fn, pointwiseComment, "vector", w.Render("row by row", map[string]any{
		"Size": set.Size(), "Result": w.Fresh("ll"), "Index": w.Index, "Row": one.Name, "Args": w.argsOfRow(set, fn),
	}))
}

// argsOfRow returns the arguments that call fn on the row w.Index alone.
func (w *writer) argsOfRow(set *rowSet, fn codegen.Function) []string {
	return fn.Args(func(v *flow.Var) string {
		if axis, ok := set.Axis[v]; ok {
			if axis == 0 && v.Type().Arrays > 0 { // the embedded engine cannot pass on a slice of integers
				return "{" + v.Name + "[" + w.Index + "]}"
			}
			return w.onlyRow(v.Name, axis)
		}
		if slices.Contains(set.Sizes, v) {
			return "1"
		}
		return v.Name
	})
}

// onlyRow spells the row w.Index of a variable, with its axis kept.
func (w *writer) onlyRow(name string, axis int) string {
	return codegen.Along(name, axis, w.Index+":"+w.Index)
}

// addTotal adds an output with the log likelihood of all the virtual rows, from the user's own
// statements. Where those are vectorised, it is several times as fast as adding up the rows.
func (w *writer) addTotal(add *codegen.Additions, set *rowSet, probe *codegen.Outputs) {
	looped := !slices.ContainsFunc(set.Terms, func(t *analysis.Term) bool { return w.RowLoop(set.RowSet, t.Within) == nil })
	truncated := slices.ContainsFunc(set.Terms, func(t *analysis.Term) bool { s, ok := t.Stmt.(*syntax.Tilde); return ok && s.Truncated })
	if looped || truncated || set.Model.RowByRow || len(set.Model.Dependences) > 0 || len(w.Bounded(set.RowSet)) > 0 {
		return
	}
	fn := w.NewFunction(w.Fresh("all_rows"), w.Slice(set.RowSet, set.Model.Roots, false))
	w.Define(add, fn, "The log likelihood of all the rows.", "real", w.Total(add, fn, w.Fresh("total"), set.Term))
	probe.Total, probe.Add = w.Fresh("sum"), w.Switch(add, "add")
	add.Append(syntax.GeneratedQuantities, "vector["+probe.Add+"] "+probe.Total+";",
		"if ("+probe.Add+" > 0) "+probe.Total+"[1] = "+w.callOnVirtual(add, set, fn)+";")
}
