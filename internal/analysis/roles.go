package analysis

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// Role is the most that a held summary does in the log density. Holding one that only centres or
// scales a variable changes what the parameters mean, and nothing else. Holding any other changes the
// model, as soon as later batches would have given it another value.
type Role string

// The roles, worded to follow the summary in a message.
const (
	Scales       Role = ""
	CountsGroups Role = "counts the groups" // as the largest id does; it grows with the data
	Weights      Role = "weights the rows' log likelihood"
	BoundsLoop   Role = "bounds a loop"
	SetsSize     Role = "sets a size"
	Decides      Role = "decides a branch"
	Picks        Role = "picks an element"
)

// Join returns the summary of some rows and some more, from that of each and their numbers. It is
// exact for an extreme, a sum and a mean, and a fair guess for any other.
func (s *Summary) Join(a, b float64, rowsA, rowsB int) float64 {
	switch site := s.Sites[0]; {
	case site.calls("max"):
		return max(a, b)
	case site.calls("min"):
		return min(a, b)
	case site.kind == count || site.calls("sum", "dot_product", "dot_self"):
		return a + b
	}
	return a + (b-a)*float64(rowsB)/float64(rowsA+rowsB)
}

// IsExtreme reports whether the summary is a minimum or a maximum.
func (s *Summary) IsExtreme() bool { return s.Sites[0].kind == extreme }

func (s *Site) calls(names ...string) bool {
	call, ok := s.Expr.(*syntax.Call)
	return ok && slices.Contains(names, call.Func.Name)
}

// findRoles gives each held summary its role.
func (p *Plan) findRoles() {
	rows := flow.Set{}
	for _, set := range p.Sets {
		maps.Copy(rows, p.Forward(set.Data...))
	}
	steps := flow.Filter(p.Steps, func(s *flow.Step) bool {
		return s.Block <= syntax.Model && (s.ChangesTarget() && p.Varying.Any(p.Inputs(s)) || p.Needed.Any(s.Writes))
	})
	for _, summary := range p.Held {
		in := &influence{Graph: p.Graph, summary: summary, varying: p.Varying, rows: rows}
		in.spread(flow.Set{})
		for _, step := range steps {
			in.step(step)
		}
		sizesParameter := slices.ContainsFunc(p.Globals(syntax.Parameters), func(v *flow.Var) bool { return slices.ContainsFunc(v.Dims(), in.touches) })
		if sizesParameter && summary.Sites[0].calls("max") && summary.Type.Base == "int" {
			summary.Role = CountsGroups
		}
	}
}

// influence follows the value of one summary through the blocks of a program, or through a function.
type influence struct {
	flow.Graph
	summary       *Summary
	touched       flow.Set // variables whose values depend on the summary
	densities     flow.Set // variables that hold a log density
	varying, rows flow.Set
	callers       []*syntax.FuncDef
}

func (in *influence) spread(seeds flow.Set) {
	in.touched, in.densities = seeds, flow.Set{}
	for size := -1; size < len(in.touched)+len(in.densities); {
		size = len(in.touched) + len(in.densities)
		for _, step := range in.Steps {
			for _, v := range step.Writes {
				if slices.ContainsFunc(step.Values(), in.touches) {
					in.touched[v] = true
				}
				if slices.ContainsFunc(step.Values(), in.hasDensity) {
					in.densities[v] = true
				}
			}
		}
	}
}

func (in *influence) touches(e syntax.Expr) bool {
	if e == nil || in.Constant[e] {
		return slices.ContainsFunc(in.summary.Sites, func(s *Site) bool { return s.Expr == e })
	}
	return in.touched[in.VarOf(e)] || slices.ContainsFunc(flow.Operands(e), in.touches)
}

func (in *influence) hasDensity(e syntax.Expr) bool {
	return len(in.Densities(e)) > 0 || in.densities.Any(in.Reads(e))
}

// fixed reports whether e depends on the summary and on no parameter.
func (in *influence) fixed(e syntax.Expr) bool { return in.touches(e) && !in.varying.Any(in.Reads(e)) }

func (in *influence) found(role Role, at syntax.Node) {
	if in.summary.Role == Scales {
		in.summary.Role, in.summary.At = role, at
	}
}

func (in *influence) step(step *flow.Step) {
	for _, around := range step.Within {
		for _, e := range flow.Header(around) {
			if _, branch := around.(*syntax.If); !branch && in.touches(e) {
				in.found(BoundsLoop, e)
			}
		}
	}
	for _, e := range in.Controls(step) {
		in.condition(e)
	}
	switch s := step.Stmt.(type) {
	case *syntax.Decl:
		if slices.ContainsFunc(in.VarOf(s.Name).Dims(), in.touches) {
			in.found(SetsSize, s)
		}
	case *syntax.Assign:
		if (s.Op == "*=" || s.Op == ".*=") && in.hasDensity(s.LHS) && in.fixed(s.RHS) {
			in.found(Weights, s)
		}
	case *syntax.Increment:
		for _, addend := range flow.Addends(s.X) {
			in.product(addend.X, true)
		}
	}
	syntax.Inspect(step.Stmt, func(n syntax.Node) bool {
		e, _ := n.(syntax.Expr)
		if in.Constant[e] {
			return false
		}
		if d := in.DensityOf(n); d != nil {
			in.density(d)
		}
		in.expression(e)
		return true
	})
}

// condition notes a test that depends on the summary. It passes over "sd(x) > 0" and the like,
// which only guard a division.
func (in *influence) condition(e syntax.Expr) {
	const tiny = 1e-3 // a bound below this stands for zero; a larger one may be a real choice
	if test, ok := syntax.Unparen(e).(*syntax.Binary); ok && in.summary.Sites[0].calls("sd", "variance") && !in.rows.Any(in.Reads(e)) {
		for _, side := range flow.Operands(test) {
			if x, err := strconv.ParseFloat(in.Text(side), 64); err == nil && x < tiny {
				return
			}
		}
	}
	if in.touches(e) {
		in.found(Decides, e)
	}
}

// stepFunctions are the functions that jump or bend at some value of their arguments.
var stepFunctions = strings.Fields("step int_step fmin fmax min max floor ceil round trunc to_int fdim")

func (in *influence) expression(e syntax.Expr) {
	switch e := e.(type) {
	case *syntax.Index:
		if slices.ContainsFunc(e.Indices, in.touches) {
			in.found(Picks, e)
		}
	case *syntax.Binary:
		if strings.ContainsAny(e.Op, "<>=") {
			in.condition(e)
		}
		in.product(e, false)
	case *syntax.Call:
		if slices.Contains(stepFunctions, e.Func.Name) && in.fixed(e) && in.rows.Any(in.Reads(e)) {
			in.found(Decides, e)
		}
		in.product(e, false)
		if e.Func.Name == "reduce_sum" && len(e.Args) > 3 { // the function takes a start and an end for the grain size
			in.call(in.Text(e.Args[0]), slices.Concat(e.Args[1:3], e.Args[2:]))
		} else if in.DensityOf(e) == nil {
			in.call(e.Func.Name, e.Args)
		}
	}
}

// product notes a factor that depends on the summary and multiplies a log density: one that is
// plainly so or, if e is a whole addend of the target, one that is written out by hand.
func (in *influence) product(e syntax.Expr, addend bool) {
	factors := in.factors(e)
	if slices.ContainsFunc(factors, in.fixed) && slices.ContainsFunc(factors, func(x syntax.Expr) bool {
		return in.hasDensity(x) || addend && in.varying.Any(in.Reads(x))
	}) {
		in.found(Weights, e)
	}
}

func (in *influence) factors(e syntax.Expr) (factors []syntax.Expr) {
	var parts []syntax.Expr
	switch x := syntax.Unparen(e).(type) {
	case *syntax.Binary:
		if strings.ContainsAny(x.Op, "*/") {
			parts = flow.Operands(x)
		}
	case *syntax.Unary:
		parts = flow.Operands(x)
	case *syntax.Call:
		if x.Func.Name == "sum" || x.Func.Name == "dot_product" {
			parts = x.Args
		}
	}
	if parts == nil || in.Constant[syntax.Unparen(e)] {
		return []syntax.Expr{e}
	}
	for _, part := range parts {
		factors = append(factors, in.factors(part)...)
	}
	return factors
}

// density notes a known scale that depends on the summary while the outcome does not, which is a
// weight by another name: y ~ normal(mu, 1 / sqrt(w)).
func (in *influence) density(d *flow.Density) {
	if d.User {
		in.call(d.Family+"_"+d.Suffix, d.Args)
		return
	}
	family, _ := stanlib.Lookup(d.Family)
	if !in.rows.Any(in.Reads(d.Args[0])) || in.touches(d.Args[0]) {
		return
	}
	for i, arg := range d.Args {
		if _, glm := stanlib.LookupGLM(d.Family); i > 0 && i != family.Location && !glm && in.fixed(arg) {
			in.found(Weights, arg)
		}
	}
}

// call follows the summary into a function of the user's.
func (in *influence) call(name string, args []syntax.Expr) {
	for _, def := range in.Func(strings.Replace(name, "_lup", "_lp", 1)) {
		if len(def.Params) != len(args) || slices.Contains(in.callers, def) || !slices.ContainsFunc(args, in.touches) {
			continue
		}
		inner := &influence{Graph: flow.Graph{Program: in.Inside(def)}, summary: in.summary, callers: append(slices.Clip(in.callers), def)}
		given := func(has func(syntax.Expr) bool) []*flow.Var {
			return inner.Arguments(func(i int) bool { return has(args[i]) }, len(args))
		}
		inner.varying = inner.Forward(given(func(e syntax.Expr) bool { return in.varying.Any(in.Reads(e)) })...)
		inner.rows = inner.Forward(given(func(e syntax.Expr) bool { return in.rows.Any(in.Reads(e)) })...)
		inner.spread(flow.NewSet(given(in.touches)...))
		for _, step := range inner.Steps {
			if flow.FindCall(step.Stmt, func(name string) bool { return name == "reject" || name == "print" }) == nil {
				inner.step(step)
			}
		}
	}
}

// HeldIn returns the held summaries that a variable depends on, as the program spells them.
func (p *Plan) HeldIn(v *flow.Var) (summaries []string) {
	for _, summary := range p.Held {
		in := &influence{Graph: p.Graph, summary: summary}
		if in.spread(flow.Set{}); in.touched[v] {
			summaries = append(summaries, p.Brief(summary.Sites[0].Expr))
		}
	}
	return summaries
}
