package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// function is a slice of the user's program that has been made a Stan function.
type function struct {
	name   string
	inputs []*flow.Var
	extra  []string // further arguments, which keep their names: held summaries and the like
	params []string
	steps  []*flow.Step
	*flow.Printer
}

// newFunction prepares to print a slice as a function's body.
func (w *writer) newFunction(name string, slice flow.Slice, uses ...syntax.Node) function {
	fn := function{name: name, inputs: slice.Inputs, steps: slice.Steps}
	for _, step := range slice.Steps {
		uses = append(uses, step.Stmt)
		for _, e := range w.Controls(step) {
			uses = append(uses, e)
		}
	}
	marked := slices.ContainsFunc(uses, w.needsData)
	for _, v := range fn.inputs {
		param := flow.UnsizedType(v.Decl.Type) + " " + v.Name
		if marked && v.Block <= syntax.TransformedData {
			param = "data " + param
		}
		fn.params = append(fn.params, param)
	}
	for _, i := range w.heldIn(uses) {
		fn.addExtra(heldType(w.Held[i]).String(), w.out.Held[i])
	}
	// A local of an earlier block may have the name of a later variable that is now an argument.
	rename := w.renameDeclared(slice.Steps, func(v *flow.Var) bool { return slices.Contains(flow.Names(fn.inputs), v.Name) })
	fn.Printer = w.printer(rename, append(normalised(uses...), w.quiet...)...)
	return fn
}

func (fn *function) addExtra(typ, name string) {
	fn.extra, fn.params = append(fn.extra, name), append(fn.params, typ+" "+name)
}

// args returns the arguments of a call, given the one for each input.
func (fn *function) args(arg func(*flow.Var) string) (args []string) {
	for _, v := range fn.inputs {
		args = append(args, arg(v))
	}
	return append(args, fn.extra...)
}

// define adds the function to the program.
func (w *writer) define(add *additions, fn function, comment, result string, body []string) {
	add.append(syntax.Functions, w.render("function", map[string]any{
		"Comment": comment, "Result": result, "Name": fn.name, "Params": fn.params, "Body": body,
	})...)
}

// needsData reports whether n names a function that takes only data in some argument: by calling
// it, after a "~", or by passing it to reduce_sum.
func (w *writer) needsData(n syntax.Node) (found bool) {
	syntax.Inspect(n, func(n syntax.Node) bool {
		if id, ok := n.(*syntax.Ident); ok && w.VarOf(id) == nil {
			name := strings.Replace(id.Name, "_lup", "_lp", 1)
			defs := slices.Concat(w.Func(name), w.Func(name+"_lpdf"), w.Func(name+"_lpmf"))
			found = found || stanlib.NeedsData(name) || slices.ContainsFunc(defs, func(def *syntax.FuncDef) bool {
				return slices.ContainsFunc(def.Params, func(p syntax.Param) bool { return p.DataOnly })
			})
		}
		return !found
	})
	return found
}

// normalised returns the edits that turn _lupdf and _lupmf, which only the model block may call,
// into _lpdf and _lpmf.
func normalised(nodes ...syntax.Node) (edits []syntax.Edit) {
	for _, n := range nodes {
		syntax.Inspect(n, func(n syntax.Node) bool {
			if id, ok := n.(*syntax.Ident); ok && strings.Contains(id.Name, "_lup") {
				if family, suffix, ok := stanlib.SplitDensity(id.Name); ok {
					edits = append(edits, replace(id, family+"_"+suffix))
				}
			}
			return true
		})
	}
	return edits
}

// eachPart returns the lines that apply a statement to every part of a container that is left
// with at most the given rank, looping over its array dimensions.
func (w *writer) eachPart(name string, t flow.Type, statement func(part string, t flow.Type) string) []string {
	if t.Arrays == 0 || t.Rank() == 1 && t.Base != "tuple" {
		return []string{statement(name, t)}
	}
	part := w.names.fresh("part")
	return flow.Braces("for ("+part+" in "+name+") ", w.eachPart(part, t.Indexed(true), statement))
}

// addUp returns the lines that add every element of a variable to a total.
func (w *writer) addUp(total, name string, t *syntax.Type) []string {
	return w.eachPart(name, flow.TypeFor(t), func(part string, left flow.Type) string {
		if t.Base == "tuple" {
			var lines []string
			for i, field := range t.Fields {
				lines = append(lines, w.addUp(total, fmt.Sprintf("%s.%d", part, i+1), field)...)
			}
			return strings.Join(lines, " ")
		}
		if left.Rank() > 0 {
			part = "sum(" + part + ")"
		}
		if strings.HasPrefix(t.Base, "complex") {
			part = "get_real(" + part + ") + get_imag(" + part + ")"
		}
		return total + " += " + part + ";"
	})
}

// checkBounds returns the lines that enforce the bounds which the variables lose by becoming local.
func (w *writer) checkBounds(printer *flow.Printer, vars []*flow.Var) (lines []string) {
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
