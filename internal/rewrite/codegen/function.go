package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Function is a slice of the user's program that has been made a Stan function.
type Function struct {
	Name     string
	Inputs   []*flow.Var
	extra    []string // further arguments, which keep their names: held summaries and the like
	Params   []string // as they are declared
	steps    []*flow.Statement
	dataOnly bool // it calls something that takes only data
	*flow.Printer
}

// NewFunction prepares to print a slice as a function's body.
func (w *Writer) NewFunction(name string, slice flow.Slice, uses ...syntax.Node) Function {
	fn := Function{Name: name, Inputs: slice.Inputs, steps: slice.Steps}
	for _, step := range slice.Steps {
		uses = append(uses, step.Stmt)
		for _, e := range w.Controls(step) {
			uses = append(uses, e)
		}
	}
	fn.dataOnly = slices.ContainsFunc(uses, w.needsData)
	for _, v := range fn.Inputs {
		param := flow.UnsizedType(v.Decl.Type) + " " + v.Name
		if fn.dataOnly && v.Block <= syntax.TransformedData {
			param = "data " + param
		}
		fn.Params = append(fn.Params, param)
	}
	used := slicex.FlatMap(uses, syntax.All[syntax.Expr])
	for i, summary := range w.Held {
		if slices.ContainsFunc(summary.Sites, func(site *analysis.Site) bool { return slices.Contains(used, site.Expr) }) {
			fn.AddExtra(heldType(summary).String(), w.Out.Held[i])
		}
	}
	// A local of an earlier block may have the name of a later variable that is now an argument.
	rename := w.RenameDeclared(slice.Steps, func(v *flow.Var) bool { return slices.Contains(flow.Names(fn.Inputs), v.Name) })
	fn.Printer = w.HeldPrinter(rename, append(normalised(uses...), w.quiet...)...)
	return fn
}

// AddExtra adds an argument that is passed under its own name.
func (fn *Function) AddExtra(typ, name string) {
	fn.extra, fn.Params = append(fn.extra, name), append(fn.Params, typ+" "+name)
}

// Lines returns the function's steps inside their loops and conditions. leaf gives the lines of each.
func (fn *Function) Lines(leaf func(*flow.Statement) []string) []string {
	return fn.Steps(fn.steps, leaf)
}

// Args returns the arguments of a call, given the one for each input.
func (fn *Function) Args(arg func(*flow.Var) string) []string {
	return append(slicex.Map(fn.Inputs, arg), fn.extra...)
}

// Define adds the function to the program.
func (w *Writer) Define(add *Additions, fn Function, comment, result string, body []string) {
	add.Append(syntax.Functions, w.Render("function", map[string]any{
		"Comment": comment, "Result": result, "Name": fn.Name, "Params": fn.Params, "Body": body,
	})...)
}

// needsData reports whether n names a function that takes only data in some argument: by calling
// it, after a "~", or by passing it to reduce_sum.
func (w *Writer) needsData(n syntax.Node) bool {
	return slices.ContainsFunc(syntax.All[*syntax.Ident](n), func(id *syntax.Ident) bool {
		name := strings.Replace(id.Name, "_lup", "_lp", 1)
		defs := slices.Concat(w.Func(name), w.Func(name+"_lpdf"), w.Func(name+"_lpmf"))
		params := slicex.FlatMap(defs, func(def *syntax.FuncDef) []syntax.Param { return def.Params })
		return w.VarOf(id) == nil && (stanlib.NeedsData(name) || slices.ContainsFunc(params, func(p syntax.Param) bool { return p.DataOnly }))
	})
}

// normalised returns the edits that turn _lupdf and _lupmf, which only the model block may call,
// into _lpdf and _lpmf.
func normalised(nodes ...syntax.Node) (edits []syntax.Edit) {
	for _, id := range slicex.FlatMap(nodes, syntax.All[*syntax.Ident]) {
		if family, suffix, ok := stanlib.SplitDensity(id.Name); ok && strings.Contains(id.Name, "_lup") {
			edits = append(edits, syntax.Replacement(id, family+"_"+suffix))
		}
	}
	return edits
}

// eachPart returns the lines that apply a statement to every part of a variable that sum and min can
// take, looping over its other array dimensions.
func (w *Writer) eachPart(name string, t flow.Type, statement func(part string, t flow.Type) string) []string {
	if t.Arrays == 0 || t.Rank() == 1 {
		return []string{statement(name, t)}
	}
	part := w.Fresh("part")
	return flow.Braces("for ("+part+" in "+name+") ", w.eachPart(part, t.Indexed(true), statement))
}

// AddUp returns the lines that add every element of a variable, which is no tuple, to a total.
func (w *Writer) AddUp(total, name string, t *syntax.Type) []string {
	return w.eachPart(name, flow.TypeFor(t), func(part string, left flow.Type) string {
		if left.Rank() > 0 {
			part = "sum(" + part + ")"
		}
		if stanlib.IsComplex(t.Base) {
			part = "get_real(" + part + ") + get_imag(" + part + ")"
		}
		return total + " += " + part + ";"
	})
}

// EnforceBounds returns the lines that enforce the bounds which the variables lose by becoming local.
func (w *Writer) EnforceBounds(printer *flow.Printer, vars []*flow.Var) (lines []string) {
	for _, v := range vars {
		lines = append(lines, w.eachPart(printer.Text(v.Decl.Name), v.Type(), func(part string, _ flow.Type) string {
			var broken []string
			if lower := v.Decl.Type.Lower; lower != nil {
				broken = append(broken, "min("+part+") < "+printer.Operand(lower))
			}
			if upper := v.Decl.Type.Upper; upper != nil {
				broken = append(broken, "max("+part+") > "+printer.Operand(upper))
			}
			return "if (" + strings.Join(broken, " || ") + `) reject("` + v.Name + ` is out of bounds");`
		})...)
	}
	return lines
}

// Plain returns a step as it is, but that a list of integers starts as zeros: the embedded engine
// cannot read even an empty part of one that a row leaves unset.
func (fn *Function) Plain(step *flow.Statement) []string {
	line := fn.Local(step)
	if decl, ok := step.Stmt.(*syntax.Decl); ok && decl.Init == nil && step.Writes[0].Type() == (flow.Type{Arrays: 1, Base: "int"}) {
		line = strings.TrimSuffix(line, ";") + " = rep_array(0, " + fn.Text(decl.Type.Array[0]) + ");"
	}
	return []string{line}
}

// AddTerm returns the line that adds to total what a term adds to the log density.
func (w *Writer) AddTerm(add *Additions, fn Function, term *analysis.Term, total string) []string {
	var value string
	switch s := term.Stmt.(type) {
	case *syntax.Tilde:
		value = w.tilde(fn.Printer, s)
	case *syntax.Increment:
		value = sum(fn.Printer, term.Addends)
	case *syntax.CallStmt:
		if !w.Accumulates(s) {
			return fn.Plain(term.Statement)
		}
		value = w.accumulator(add, fn.Printer, s.Call)
	}
	return []string{total + " += " + value + ";"}
}

// UnlessEmpty skips a term that is a built-in mass function of a list, such as the positive counts,
// when the row leaves the list empty. It is then zero, but the embedded engine fails on it.
func (w *Writer) UnlessEmpty(fn Function, set *analysis.RowSet, term *analysis.Term, lines []string) []string {
	d := w.DensityOf(term.Nodes()[0])
	if d == nil || len(term.Addends) > 1 || d.User || w.TypeOf(d.Args[0]) != (flow.Type{Arrays: 1, Base: "int"}) {
		return lines
	}
	if _, column := set.Axis[w.VarOf(d.Args[0])]; column {
		return lines
	}
	return flow.Braces("if (size("+fn.Text(d.Args[0])+") > 0) ", lines)
}

// Total returns the body of a function that returns what the terms among its steps add to the log
// density. term returns a step's term, or nil.
func (w *Writer) Total(add *Additions, fn Function, total string, term func(*flow.Statement) *analysis.Term, bounded ...*flow.Var) []string {
	body := fn.Lines(func(step *flow.Statement) []string {
		if t := term(step); t != nil {
			return w.AddTerm(add, fn, t, total)
		}
		return fn.Plain(step)
	})
	return slices.Concat([]string{"real " + total + " = 0;"}, body, w.EnforceBounds(fn.Printer, bounded), []string{"return " + total + ";"})
}

// Call returns a call to the function with its inputs and its extra arguments under their own names.
func (fn *Function) Call() string {
	return fn.Name + "(" + strings.Join(fn.Args(func(v *flow.Var) string { return v.Name }), ", ") + ")"
}

// Caller prepares a function that calls fn. It takes those of fn's inputs that are shared, and its
// held summaries. If fn needs data, so does any extra argument that is added to the caller.
func (w *Writer) Caller(name string, fn Function, shared func(*flow.Var) bool) Function {
	caller := Function{Name: name, Printer: fn.Printer, dataOnly: fn.dataOnly}
	for i, v := range fn.Inputs {
		if shared(v) {
			caller.Inputs, caller.Params = append(caller.Inputs, v), append(caller.Params, fn.Params[i])
		}
	}
	for i, name := range fn.extra {
		if slices.Contains(w.Out.Held, name) {
			caller.extra, caller.Params = append(caller.extra, name), append(caller.Params, fn.Params[len(fn.Inputs)+i])
		}
	}
	return caller
}

// AddData is AddExtra for an argument that is always data.
func (fn *Function) AddData(typ, name string) {
	if fn.dataOnly {
		typ = "data " + typ
	}
	fn.AddExtra(typ, name)
}

// Resized spells the type of a variable of the rows, without constraints, with another number of rows.
func (w *Writer) Resized(v *flow.Var, axis int, size string) string {
	dims := w.HeldPrinter(nil).Texts(v.Dims())
	dims[axis] = size
	return flow.Sized(v.Type(), dims)
}

// Along spells an index to one axis of a variable.
func Along(name string, axis int, index string) string {
	return name + "[" + strings.Repeat(":, ", axis) + index + "]"
}

// Take returns an argument that is the elements of a column after the first skip, as many as count
// says, and the lines that must come before it.
func (w *Writer) Take(v *flow.Var, column string, axis int, skip, count string) (lines []string, arg string) {
	sizes := sizesOf(column, 0, len(v.Dims()))
	sizes[axis] = count
	return w.passable(v, Along(column, axis, "("+skip+" + 1):("+skip+" + "+count+")"), sizes)
}

// Element is Take for one element of an array of values of v.
func (w *Writer) Element(v *flow.Var, array, index string) (lines []string, arg string) {
	return w.passable(v, array+"["+index+"]", sizesOf(array, 1, len(v.Dims())))
}

func sizesOf(name string, skip, count int) (sizes []string) {
	for i := range count {
		sizes = append(sizes, fmt.Sprintf("dims(%s)[%d]", name, skip+i+1))
	}
	return sizes
}

// passable copies a part of an array of integers, which the embedded engine cannot always pass on as it is.
func (w *Writer) passable(v *flow.Var, part string, sizes []string) (lines []string, arg string) {
	if v.Type().Base != "int" || len(sizes) == 0 {
		return nil, part
	}
	name := w.Fresh("part")
	return []string{flow.Sized(v.Type(), sizes) + " " + name + " = " + part + ";"}, name
}
