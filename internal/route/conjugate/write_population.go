package conjugate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// takeOwn is TakeOwn for values that are the subjects themselves, or the logs of those that are logged.
func (g *writer) takeOwn(fn *codegen.Function, logged flow.Vars) []string {
	return g.TakeOwn(fn, func(v *flow.Var, element, value string) []string {
		if logged[v] {
			value = "exp(" + value + ")"
		}
		return []string{element + " = " + value + ";"}
	})
}

// gather returns the lines that return the effects as one vector.
func (g *writer) gather(fn codegen.Function) []string {
	put := func(value string) []string {
		return []string{"wvo_k += 1;", "wvo_all[min(wvo_k, " + g.Dimension + ")] = " + value + ";"}
	}
	lines := []string{"vector[" + g.Dimension + "] wvo_all;", "int wvo_k = 0;"}
	for _, e := range g.Effects {
		if e.Var != nil {
			lines = append(lines, g.EachElement(fn.Printer, e.Var, func(element, _ string) []string {
				if g.Logged[e.Var] {
					element = "log(" + element + ")"
				}
				return put(element)
			})...)
			continue
		}
		inner := put(fn.Text(e.Expr))
		if !g.TypeOf(e.Expr).Scalar() {
			flat := groups.Flatten(fn.Text(e.Expr), g.TypeOf(e.Expr))
			inner = flow.Braces("for (wvo_i in 1:rows("+flat+")) ", put(flat+"[wvo_i]"))
		}
		for _, loop := range slices.Backward(e.Loops) {
			inner = flow.Braces(fn.ForHeader(loop), inner)
		}
		lines = append(lines, inner...)
	}
	return append(lines, "if (wvo_k != "+g.Dimension+`) reject("a group has ", `+g.Dimension+`, " parameters but ", wvo_k, " effects");`, "return wvo_all;")
}

func (g *writer) effectReads() []*flow.Var {
	return slicex.FlatMap(g.Effects, func(e Effect) []*flow.Var { return e.reads(g.Plan) })
}

// affineMap adds the functions that give the effects as c + J * subjects, and returns the one that
// gives c and J side by side.
func (g *writer) affineMap(add *codegen.Additions) codegen.Function {
	shift := g.GroupFunction(g.Fresh("shift"), g.Shared, nil, g.effectReads()...)
	call := groups.Open(shift, nil)
	body := slices.Concat(g.takeOwn(&shift, g.Logged), shift.Lines(shift.Plain), g.gather(shift))
	g.Define(add, shift, "The effects of one group, given its parameters.", "vector", body)

	fn := g.GroupFunction(g.Fresh("affine"), g.Shared, nil)
	g.Define(add, fn, "The effects are affine in the parameters: this gives the intercepts, then the slopes.", "matrix",
		g.Render("affine map", map[string]any{"D": g.Dimension, "Columns": groups.Plus(g.Dimension, "1"), "Shift": call}))
	return fn
}

// setter returns the lines for some elements that a statement is about, given their place in wvo_own and the
// arguments of their distribution. The place is a range for a multivariate family.
type setter func(s *Statement, place string, args []string) []string

// eachStatement returns the body of a function that runs the population's statements, with the lines
// that set gives in place of each.
func (g *writer) eachStatement(fn codegen.Function, set setter) []string {
	return fn.Lines(func(step *flow.Statement) []string {
		if g.Statements[step] == nil {
			return fn.Plain(step)
		}
		return slicex.FlatMap(g.Statements[step], func(s *Statement) []string { return g.eachPlace(fn.Printer, s, set) })
	})
}

// conjugateLaw adds the function that gives the parameters of the effects' conjugate population.
func (g *writer) conjugateLaw(add *codegen.Additions) codegen.Function {
	var affine string
	if g.Shifted {
		affine = groups.Closed(groups.Open(g.affineMap(add), nil))
	}
	fn := g.GroupFunction(g.Fresh("population"), g.Shared, g.Population)
	body := []string{
		fmt.Sprintf("vector[%s] wvo_first = rep_vector(0, %[1]s);", g.Dimension),
		fmt.Sprintf("matrix[%s, %[1]s] wvo_second = rep_matrix(0, %[1]s, %[1]s);", g.Dimension),
	}
	body = append(body, g.eachStatement(fn, func(s *Statement, place string, args []string) []string {
		args = append(args, "", "")
		fill, form := strings.NewReplacer("#1", args[0], "#2", args[1]), conjugates[s.Family]
		return []string{"wvo_first[" + place + "] = " + fill.Replace(form.first) + ";", "wvo_second[" + place + ", " + place + "] = " + fill.Replace(form.second) + ";"}
	})...)
	g.Define(add, fn, "The "+string(g.Conjugate)+" population of one group's effects: "+families[g.Conjugate].parameters+".",
		"matrix", append(body, g.Render("return population", map[string]any{"D": g.Dimension, "Columns": groups.Plus(g.Dimension, "1"), "Map": affine})...))
	g.law = groups.Closed(g.openForOne(fn, nil))
	return fn
}

// ofOwn adds a function of wvo_own that adds up the terms, and is minus infinity out of bounds.
func (g *writer) ofOwn(add *codegen.Additions, name, comment string, s groups.Signature, terms []*flow.Statement) codegen.Function {
	fn := g.GroupFunction(g.Fresh(name), s, terms)
	body := g.takeOwn(&fn, nil)
	for _, v := range g.Subjects {
		for i, bound := range []syntax.Expr{v.Decl.Type.Lower, v.Decl.Type.Upper} {
			if bound != nil {
				body = append(body, g.EachElement(fn.Printer, v, func(element, _ string) []string {
					return []string{"if (" + element + []string{" < ", " > "}[i] + fn.Operand(bound) + ") return negative_infinity();"}
				})...)
			}
		}
	}
	g.Define(add, fn, comment, "real", append(body, g.SumOf(add, fn, terms)...))
	return fn
}

// groupLogLik adds the function that gives each virtual group's log likelihood, and returns a call to it.
func (g *writer) groupLogLik(add *codegen.Additions) string {
	fields := map[string]any{
		"D": g.Dimension, "Columns": groups.Plus(g.Dimension, "1"), "Family": string(g.Conjugate), "Size": g.Virtual.Sizes[0], "Atoms": g.added.Atoms, "Varies": len(g.predictors) > 0,
		"First": g.Virtual.Columns[0].Name, "Second": g.Virtual.Columns[1].Name, "Law": "", "Map": "", "Density": "",
	}
	if g.Atoms == 0 && g.Conjugate != Normal {
		add.Append(syntax.Functions, g.Render("count marginal", fields)...)
	}
	var taken map[*flow.Var]string
	fields["Take"], taken = g.takePredictors()
	if g.Conjugate != NotConjugate {
		fields["Law"] = groups.Closed(g.openForOne(g.conjugateLaw(add), taken))
	} else {
		if g.Shifted {
			fields["Map"] = groups.Closed(g.openForOne(g.affineMap(add), taken))
		}
		fields["Density"] = g.openForOne(g.ofOwn(add, "density", "The log density of one group's parameters.", g.Shared, g.Population), taken)
	}
	lasting := groups.Signature{Inputs: slicex.Filter(g.Shared.Inputs, g.Lasts), Uses: g.Shared.Uses}
	fn := g.GroupFunction(g.Fresh("log_lik"), lasting, nil)
	fn.AddExtra("int", g.Virtual.Sizes[0])
	if g.Atoms > 0 {
		fn.AddExtra("int", g.added.Atoms)
	}
	for i, column := range g.Virtual.Columns {
		fn.AddExtra(g.types[i], column.Name)
	}
	g.Define(add, fn, "The log likelihood of each virtual group, with its effects integrated out.", "vector", g.Render("group log lik", fields))
	return fn.Call()
}

// openForOne is groups.Open for a single group that has one row. Its predictors are as taken says, or
// else those of the data.
func (g *writer) openForOne(fn codegen.Function, taken map[*flow.Var]string) string {
	args := map[*flow.Var]string{}
	for _, v := range fn.Inputs {
		switch {
		case slices.Contains(g.predictors, v):
			args[v] = taken[v]
		case slices.Contains(g.Indices, v):
			args[v] = "{1}"
		case v.Block == syntax.Data && !g.Lasts(v):
			args[v] = "1"
		}
	}
	return groups.Open(fn, args)
}

// takePredictors spells each column of the virtual group wvo_k, and returns the lines that must come first.
func (g *writer) takePredictors() (lines []string, taken map[*flow.Var]string) {
	taken = map[*flow.Var]string{}
	for i, v := range g.predictors {
		column, axis := g.Virtual.Columns[2+i].Name, g.Sets[0].Axis[v]
		taken[v] = codegen.Along(column, axis, "wvo_k:wvo_k")
		if v.Type().Base == "int" {
			var before []string
			before, taken[v] = g.Take(v, column, axis, "wvo_k - 1", "1")
			lines = append(lines, before...)
		}
	}
	return lines, taken
}

// eachPlace returns the lines that set gives for all the elements that a statement is about.
func (g *writer) eachPlace(printer *flow.Printer, s *Statement, set setter) []string {
	// The elements are those that wvo_i picks, from 1 to count.
	at := func(i string) (place, count string) {
		if s.isWhole() {
			return groups.Plus(g.Offset(s.Subject), i), g.GroupSize(s.Subject)
		}
		indices, count := make([]string, len(s.Indices)), "1"
		for axis, index := range s.Indices {
			span, isRange := index.(*syntax.Slice)
			if index != nil && !isRange {
				indices[axis] = printer.Operand(index)
				continue
			}
			before, last := "0", g.GroupDims(s.Subject)[axis]
			if isRange && span.Lo != nil {
				before = groups.Plus(printer.Operand(span.Lo), "-1")
			}
			if isRange && span.Hi != nil {
				last = printer.Operand(span.Hi)
			}
			indices[axis], count = groups.Plus(before, i), last
			if before != "0" {
				count += " - " + groups.Factor(before)
			}
		}
		return g.PlaceOf(s.Subject, indices), count
	}
	first, count := at("1")
	family, _ := stanlib.Lookup(s.Family)
	args, index := printer.Texts(s.Args[1:]), "wvo_i"
	if count == "1" {
		index = "1"
	}
	for i, arg := range s.Args[1:] {
		switch t := g.TypeOf(arg); {
		case family.Rank(i+1) == 1:
			args[i] = groups.Flatten(args[i], t)
		case family.Rank(0) == 0 && !t.Scalar():
			args[i] = groups.Flatten(args[i], t) + "[" + index + "]"
		}
	}
	if family.Rank(0) == 1 {
		last, _ := at(count)
		return set(s, groups.Factor(first)+":"+groups.Factor(last), args)
	}
	if count == "1" {
		return set(s, first, args)
	}
	place, _ := at(index)
	return flow.Braces("for (wvo_i in 1:"+groups.Factor(count)+") ", set(s, place, args))
}
