package groups

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The functions here are slices of the user's program, run as if it had one group. So they need
// not know how the program lays out or loops over its groups. wvo_own holds the group's subjects.

// signature is the arguments that some functions share, so that they can call one another.
type signature struct {
	inputs []*flow.Var
	uses   []syntax.Node
}

// newSignature returns what the roots and the effects need, apart from the subjects.
func (g *groupWriter) newSignature(roots []*flow.Statement, effects []Effect) (s signature) {
	var extra []*flow.Var
	for _, v := range g.Subjects {
		for _, e := range append(v.Dims(), v.Decl.Type.Lower, v.Decl.Type.Upper) {
			if e != nil {
				behind := g.Backward(g.Reads(e)...)
				extra = slices.Concat(extra, g.Reads(e), slicex.Filter(g.Globals(syntax.Data), func(v *flow.Var) bool { return behind[v] }))
			}
		}
	}
	for _, e := range effects {
		if extra = append(extra, g.EffectReads(e)...); e.Expr != nil {
			s.uses = append(s.uses, e.Expr)
		}
	}
	slice := g.GroupSlice(roots, true, extra...)
	for _, step := range slice.Steps {
		s.uses = append(s.uses, step.Stmt)
		for _, e := range g.Controls(step) {
			s.uses = append(s.uses, e)
		}
	}
	s.inputs = slicex.Filter(slice.Inputs, func(v *flow.Var) bool { return !slices.Contains(g.Subjects, v) })
	return s
}

func (g *groupWriter) populationSignature() signature { return g.newSignature(g.Population, g.Effects) }

// groupFunction prepares a function with the signature, which computes the roots and the extra variables.
func (g *groupWriter) groupFunction(name string, s signature, roots []*flow.Statement, extra ...*flow.Var) codegen.Function {
	return g.NewFunction(name, flow.Slice{Steps: g.GroupSlice(roots, true, extra...).Steps, Inputs: s.inputs}, s.uses...)
}

// open returns a call to fn with its own arguments' names, up to where wvo_own would follow.
func open(fn codegen.Function) string {
	return fn.Name + "(" + strings.Join(append(fn.Args(func(v *flow.Var) string { return v.Name }), ""), ", ")
}

// closed completes a call that takes nothing more.
func closed(call string) string { return strings.TrimSuffix(call, ", ") + ")" }

// takeOwn adds the argument wvo_own, and returns the lines that unpack it into the subjects.
func (g *groupWriter) takeOwn(fn *codegen.Function, logged flow.Vars) (lines []string) {
	fn.Params = append(fn.Params, "vector wvo_own")
	for _, v := range g.Subjects {
		lines = append(lines, g.sizedFor(v, "1")+" "+v.Name+";")
		lines = append(lines, g.eachElement(fn.Printer, v, func(element, place string) []string {
			if logged[v] {
				return []string{element + " = exp(wvo_own[" + place + "]);"}
			}
			return []string{element + " = wvo_own[" + place + "];"}
		})...)
	}
	return lines
}

// gather returns the lines that return the effects as one vector.
func (g *groupWriter) gather(fn codegen.Function) []string {
	put := func(value string) []string {
		return []string{"wvo_k += 1;", "wvo_all[min(wvo_k, " + g.size + ")] = " + value + ";"}
	}
	lines := []string{"vector[" + g.size + "] wvo_all;", "int wvo_k = 0;"}
	for _, e := range g.Effects {
		if e.Var != nil {
			lines = append(lines, g.eachElement(fn.Printer, e.Var, func(element, _ string) []string {
				if g.Logged[e.Var] {
					element = "log(" + element + ")"
				}
				return put(element)
			})...)
			continue
		}
		inner := put(fn.Text(e.Expr))
		if !g.TypeOf(e.Expr).Scalar() {
			flat := flatten(fn.Text(e.Expr), g.TypeOf(e.Expr))
			inner = flow.Braces("for (wvo_i in 1:rows("+flat+")) ", put(flat+"[wvo_i]"))
		}
		for _, loop := range slices.Backward(e.Loops) {
			inner = flow.Braces(fn.ForHeader(loop), inner)
		}
		lines = append(lines, inner...)
	}
	return append(lines, "if (wvo_k != "+g.size+`) reject("a group has ", `+g.size+`, " parameters but ", wvo_k, " effects");`, "return wvo_all;")
}

func (g *groupWriter) effectReads() (vars []*flow.Var) {
	for _, e := range g.Effects {
		vars = append(vars, g.EffectReads(e)...)
	}
	return vars
}

// affineMap adds the functions that give the effects as c + J * subjects, and returns the one that
// gives c and J side by side.
func (g *groupWriter) affineMap(add *codegen.Additions) codegen.Function {
	shift := g.groupFunction(g.Fresh("shift"), g.shared, nil, g.effectReads()...)
	call := open(shift)
	body := slices.Concat(g.takeOwn(&shift, g.Logged), shift.Lines(shift.Plain), g.gather(shift))
	g.Define(add, shift, "The effects of one group, given its parameters.", "vector", body)

	fn := g.groupFunction(g.Fresh("affine"), g.shared, nil)
	g.Define(add, fn, "The effects are affine in the parameters: this gives the intercepts, then the slopes.", "matrix",
		g.Render("affine map", map[string]any{"D": g.size, "Columns": plus(g.size, "1"), "Shift": call}))
	return fn
}

// eachStatement returns the body of a function that runs the population's statements, with the lines
// that set gives in place of each: see eachPlace.
func (g *groupWriter) eachStatement(fn codegen.Function, set func(s *Statement, place string, args []string) []string) []string {
	return fn.Lines(func(step *flow.Statement) (lines []string) {
		if g.Statements[step] == nil {
			return fn.Plain(step)
		}
		for _, s := range g.Statements[step] {
			lines = append(lines, g.eachPlace(fn.Printer, s, func(place string, args []string) []string { return set(s, place, args) })...)
		}
		return lines
	})
}

// conjugateForms gives the two parameters of each conjugate family, from its arguments: a mean and
// a covariance, alpha and beta, or a shape and a rate.
var conjugateForms = map[string][2]string{
	"std_normal":            {"0", "1"},
	"normal":                {"#1", "square(#2)"},
	"lognormal":             {"#1", "square(#2)"},
	"multi_normal":          {"#1", "#2"},
	"multi_normal_cholesky": {"#1", "multiply_lower_tri_self_transpose(#2)"},
	"multi_normal_prec":     {"#1", "inverse_spd(#2)"},
	"beta":                  {"#1", "#2"},
	"beta_proportion":       {"(#1) * (#2)", "(1 - (#1)) * (#2)"},
	"gamma":                 {"#1", "#2"},
	"exponential":           {"1", "#1"},
}

// conjugateLaw adds the function that gives the parameters of the effects' conjugate population.
func (g *groupWriter) conjugateLaw(add *codegen.Additions) codegen.Function {
	var affine string
	if g.Shifted {
		affine = closed(open(g.affineMap(add)))
	}
	fn := g.groupFunction(g.Fresh("population"), g.shared, g.Population)
	body := []string{
		fmt.Sprintf("vector[%s] wvo_first = rep_vector(0, %[1]s);", g.size),
		fmt.Sprintf("matrix[%s, %[1]s] wvo_second = rep_matrix(0, %[1]s, %[1]s);", g.size),
	}
	body = append(body, g.eachStatement(fn, func(s *Statement, place string, args []string) []string {
		args = append(args, "", "")
		fill, form := strings.NewReplacer("#1", args[0], "#2", args[1]), conjugateForms[s.Family]
		return []string{"wvo_first[" + place + "] = " + fill.Replace(form[0]) + ";", "wvo_second[" + place + ", " + place + "] = " + fill.Replace(form[1]) + ";"}
	})...)
	meaning := map[Conjugate]string{
		Normal: "their mean, then their covariance", Beta: "alpha, then beta on a diagonal", Gamma: "the shape, then the rate on a diagonal",
	}[g.Conjugate]
	g.Define(add, fn, "The "+string(g.Conjugate)+" population of one group's effects: "+meaning+".",
		"matrix", append(body, g.Render("return population", map[string]any{"D": g.size, "Columns": plus(g.size, "1"), "Map": affine})...))
	g.law = closed(g.openForReal(fn))
	return fn
}

// total returns the body of a function that returns what the terms add to the log density.
func (g *groupWriter) total(add *codegen.Additions, fn codegen.Function, terms []*flow.Statement) []string {
	return g.Total(add, fn, "wvo_total", func(step *flow.Statement) *analysis.Term {
		if !slices.Contains(terms, step) {
			return nil
		}
		term := &analysis.Term{Statement: step}
		if inc, ok := step.Stmt.(*syntax.Increment); ok {
			term.Rows = []flow.Addend{{X: inc.X}}
		}
		return term
	})
}

// ofOwn adds a function of wvo_own that adds up the terms, and is minus infinity out of bounds.
func (g *groupWriter) ofOwn(add *codegen.Additions, name, comment string, s signature, terms []*flow.Statement) codegen.Function {
	fn := g.groupFunction(g.Fresh(name), s, terms)
	body := g.takeOwn(&fn, nil)
	for _, v := range g.Subjects {
		for i, bound := range []syntax.Expr{v.Decl.Type.Lower, v.Decl.Type.Upper} {
			if bound != nil {
				body = append(body, g.eachElement(fn.Printer, v, func(element, _ string) []string {
					return []string{"if (" + element + []string{" < ", " > "}[i] + fn.Operand(bound) + ") return negative_infinity();"}
				})...)
			}
		}
	}
	g.Define(add, fn, comment, "real", append(body, g.total(add, fn, terms)...))
	return fn
}

// groupLogLik adds the function that gives each virtual group's log likelihood, and returns a call to it.
func (g *groupWriter) groupLogLik(add *codegen.Additions) string {
	fields := map[string]any{
		"D": g.size, "Columns": plus(g.size, "1"), "Family": string(g.Conjugate), "Size": g.virtual.Sizes[0], "Atoms": g.added.Atoms, "Varies": len(g.predictors) > 0,
		"First": g.virtual.Columns[0].Name, "Second": g.virtual.Columns[1].Name, "Law": "", "Map": "", "Density": "",
	}
	if g.Atoms == 0 && g.Conjugate != Normal {
		add.Append(syntax.Functions, g.Render("count marginal", fields)...)
	}
	var taken map[*flow.Var]string
	fields["Take"], taken = g.takePredictors()
	forVirtual := func(fn codegen.Function) string {
		return g.openForOne(fn, func(v *flow.Var) string { return taken[v] })
	}
	if g.Conjugate != NotConjugate {
		fields["Law"] = closed(forVirtual(g.conjugateLaw(add)))
	} else {
		if g.Shifted {
			fields["Map"] = closed(forVirtual(g.affineMap(add)))
		}
		fields["Density"] = forVirtual(g.ofOwn(add, "density", "The log density of one group's parameters.", g.shared, g.Population))
	}
	lasting := signature{slicex.Filter(g.shared.inputs, g.Lasts), g.shared.uses}
	fn := g.groupFunction(g.Fresh("log_lik"), lasting, nil)
	fn.AddExtra("int", g.virtual.Sizes[0])
	if g.Atoms > 0 {
		fn.AddExtra("int", g.added.Atoms)
	}
	_, unsized := g.columnTypes()
	for i, typ := range unsized {
		fn.AddExtra(typ, g.virtual.Columns[i].Name)
	}
	for _, v := range g.shared.inputs {
		if name, ok := g.predictors[v]; ok {
			fn.AddExtra(flow.UnsizedType(v.Decl.Type), name)
		}
	}
	g.Define(add, fn, "The log likelihood of each virtual group, with its effects integrated out.", "vector", g.Render("group log lik", fields))
	return closed(open(fn))
}

// openForOne is open for a single group that has one row. predictor spells a column of the groups.
func (g *groupWriter) openForOne(fn codegen.Function, predictor func(*flow.Var) string) string {
	args := fn.Args(func(v *flow.Var) string {
		switch _, isPredictor := g.predictors[v]; {
		case isPredictor:
			return predictor(v)
		case slices.Contains(g.Indices, v):
			return "{1}"
		case v.Block == syntax.Data && !g.Lasts(v):
			return "1"
		}
		return v.Name
	})
	return fn.Name + "(" + strings.Join(append(args, ""), ", ")
}

// takePredictors spells each column of the virtual group wvo_k, and returns the lines that must come first.
func (g *groupWriter) takePredictors() (lines []string, taken map[*flow.Var]string) {
	taken = map[*flow.Var]string{}
	for _, v := range g.shared.inputs {
		column, ok := g.predictors[v]
		if !ok {
			continue
		}
		axis := g.Sets[0].Axis[v]
		taken[v] = codegen.Along(column, axis, "wvo_k:wvo_k")
		if v.Type().Base == "int" {
			var before []string
			before, taken[v] = g.Take(v, column, axis, "wvo_k - 1", "1")
			lines = append(lines, before...)
		}
	}
	return lines, taken
}

// openForReal is openForOne for data that have one real group.
func (g *groupWriter) openForReal(fn codegen.Function) string {
	return g.openForOne(fn, func(v *flow.Var) string { return v.Name })
}
