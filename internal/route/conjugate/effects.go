package conjugate

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Effect is a variable or an expression that has one value for each group, and through which the
// data see the parameters: theta, or the mu + tau * raw[j] inside a likelihood.
type Effect struct {
	Var   *flow.Var     // nil for an expression
	Expr  syntax.Expr   // for a variable, its name where it is declared
	Loops []*syntax.For // the expression has a value for each turn of these
}

// reads returns the variables that computing the effect needs.
func (e Effect) reads(h *analysis.Plan) []*flow.Var {
	vars := h.Reads(e.Expr)
	for _, loop := range e.Loops {
		for _, x := range flow.Header(loop) {
			vars = append(vars, h.Reads(x)...)
		}
	}
	return vars
}

// behind returns the subjects that an effect depends on.
func (h *hierarchy) behind(e Effect) []*flow.Var {
	reached := h.Backward(e.reads(h.Plan)...)
	return slicex.Filter(h.Subjects, func(v *flow.Var) bool { return reached[v] })
}

// cutter walks back from the likelihood, and cuts each way to a hyperparameter at an effect.
type cutter struct {
	*hierarchy
	affine  flow.Vars // variables that are affine in the subjects
	visited flow.Vars
	refusal error // for the first way that cannot be cut
}

func (h *hierarchy) findEffects() error {
	c := &cutter{hierarchy: h, visited: flow.Vars{}}
	c.findAffine()
	for _, step := range c.Likelihood {
		c.step(step)
	}
	if c.refusal != nil {
		return c.refusal
	}
	for _, v := range h.Globals(syntax.TransformedParameters) {
		if t := v.Decl.Type; c.affine[v] && c.OfHyper[v] && !slices.Contains(c.Subjects, v) && (t.Lower != nil || t.Upper != nil || t.Base != v.Type().Base) {
			return problem.Hint(h.Errorf(v.Decl, "the constraint on %s cuts off part of the groups' population", v.Name), groups.HintKeepGroups)
		}
	}
	c.Shifted = slices.ContainsFunc(c.Effects, func(e Effect) bool { return !slices.Contains(c.Subjects, e.Var) })
	if !c.Shifted {
		c.Effects = nil
	}
	for _, v := range c.Subjects {
		if !c.Shifted || !slices.ContainsFunc(c.Effects, func(e Effect) bool { return slices.Contains(h.behind(e), v) }) {
			c.Effects = append(c.Effects, Effect{Var: v, Expr: v.Decl.Name})
		}
	}
	return nil
}

// findAffine starts from every variable that could be affine, and strikes out those that are not.
func (c *cutter) findAffine() {
	candidates := slicex.Filter(c.Vars, func(v *flow.Var) bool {
		set := c.SetSizing(v)
		return c.OfGroups[v] && !slices.Contains(c.Subjects, v) && v.Block > syntax.Parameters && topLevel(v) &&
			(set == nil || set.Sizes[0] == c.GroupCount) && !c.ReadsRows([]*flow.Var{v}, nil)
	})
	c.affine = flow.NewSet(slices.Concat(c.Subjects, candidates)...)
	for struck := true; struck; {
		struck = false
		for _, v := range candidates {
			if c.affine[v] && slices.ContainsFunc(v.Writes, func(s *flow.Statement) bool { return !c.affineStep(s) }) {
				c.affine[v], struck = false, true
			}
		}
	}
}

func topLevel(v *flow.Var) bool { return v.Decl != nil && len(v.Writes[0].Within) == 0 }

func (c *cutter) affineStep(step *flow.Statement) bool {
	if s, ok := step.Stmt.(*syntax.Assign); ok && !slices.Contains([]string{"=", "+=", "-="}, s.Op) && c.OfGroups.Any(c.Reads(s.RHS)) {
		return false
	}
	return !c.Varying.Any(c.ControlReads(step)) && !slices.ContainsFunc(step.Values(), func(e syntax.Expr) bool { return !c.isAffine(e) })
}

// The functions that are affine in all their arguments together, and in any one of them.
var (
	rearranging = []string{"to_vector", "to_row_vector", "to_matrix", "to_array_1d", "transpose", "col", "row", "append_col", "append_row",
		"rep_vector", "rep_row_vector", "rep_matrix", "rep_array", "add", "subtract", "head", "tail", "segment"}
	multiplying = []string{"diag_pre_multiply", "diag_post_multiply", "multiply", "elt_multiply", "dot_product", "rows_dot_product", "columns_dot_product"}
)

// isAffine reports whether e is affine in the subjects, for given hyperparameters.
func (c *cutter) isAffine(e syntax.Expr) bool {
	ofGroups := func(e syntax.Expr) bool { return c.OfGroups.Any(c.Reads(e)) }
	parts := slicex.Filter(flow.Operands(e), ofGroups)
	var ok bool
	switch e := e.(type) {
	case *syntax.Ident:
		return !ofGroups(e) || c.affine[c.VarOf(e)]
	case *syntax.Paren, *syntax.List:
		ok = true
	case *syntax.Unary:
		ok = e.Op != "!"
	case *syntax.Index:
		ok = !slices.ContainsFunc(e.Indices, ofGroups)
	case *syntax.Binary:
		ok = e.Op == "+" || e.Op == "-" || (e.Op == "*" || e.Op == ".*") && len(parts) == 1 || (e.Op == "/" || e.Op == "./") && !ofGroups(e.Y)
	case *syntax.Call:
		ok = slices.Contains(rearranging, e.Func.Name) || slices.Contains(multiplying, e.Func.Name) && len(parts) == 1 ||
			e.Func.Name == "fma" && len(e.Args) == 3 && (!ofGroups(e.Args[0]) || !ofGroups(e.Args[1]))
	}
	return len(parts) == 0 || ok && !slices.ContainsFunc(parts, func(x syntax.Expr) bool { return !c.isAffine(x) })
}

func (c *cutter) step(step *flow.Statement) {
	exprs := slices.Concat(step.Values(), c.Controls(step))
	if s, ok := step.Stmt.(*syntax.Assign); ok {
		_, indices := c.Indexed(s.LHS)
		exprs = append(exprs, indices...)
	}
	for _, e := range exprs {
		c.expr(e, step)
	}
}

func (c *cutter) expr(e syntax.Expr, in *flow.Statement) {
	isVarying := func(e syntax.Expr) bool { return c.Varying.Any(c.Reads(e)) }
	parts := slicex.Filter(flow.Operands(e), isVarying)
	switch v := c.VarOf(e); {
	case c.refusal != nil || !isVarying(e):
	case v != nil:
		c.variable(v, e, in)
	case len(parts) > 1 && c.shifts(e):
		c.add(e, in)
	default:
		for _, part := range parts {
			c.expr(part, in)
		}
	}
}

func (c *cutter) variable(v *flow.Var, at syntax.Expr, in *flow.Statement) {
	switch {
	case !c.OfGroups[v]:
		c.refusal = c.shared(v, at)
	case slices.Contains(c.Subjects, v) || c.affine[v] && c.OfHyper[v] && finalAt(v, at):
		c.add(v.Decl.Name, in)
	case v.Block == syntax.Parameters:
		c.refusal = problem.Hint(c.Errorf(in.Stmt, "the likelihood depends on %s, which the stated population does not cover", v.Name),
			"state the distribution of everything that the data see of a group")
	case !c.visited[v]:
		c.visited[v] = true
		for _, step := range v.Writes {
			c.step(step)
		}
	}
}

func (c *cutter) shared(v *flow.Var, at syntax.Expr) error {
	behind := c.Backward(v)
	name := slicex.Find(c.Hyper, func(v *flow.Var) bool { return behind[v] }).Name
	return problem.Hint(c.Errorf(at, "%s is shared by the groups and enters the data's likelihood directly, so dropping the groups would lose what the data say about it", name),
		"%s; or, if %s only shapes the groups' effects, state their distribution under population: in the config", groups.HintKeepGroups, name)
}

// finalAt reports whether v is assigned for the last time before e.
func finalAt(v *flow.Var, e syntax.Expr) bool {
	return v.Writes[len(v.Writes)-1].Stmt.Range().End <= e.Range().Start
}

// shifts reports whether e is where the hyperparameters meet a group's parameters, in a way that
// can be computed for a group without its rows.
func (c *cutter) shifts(e syntax.Expr) bool {
	reads := c.Reads(e)
	return c.OfGroups.Any(reads) && c.isAffine(e) && !c.ReadsRows(reads, c.Indices) &&
		slices.ContainsFunc(reads, func(v *flow.Var) bool { return c.OfHyper[v] && !c.OfGroups[v] }) &&
		!slices.ContainsFunc(reads, func(v *flow.Var) bool { return v.Loop == nil && (!topLevel(v) || !finalAt(v, e)) }) &&
		c.TypeOf(e).Known()
}

// add makes e an effect, unless it is one.
func (c *cutter) add(e syntax.Expr, in *flow.Statement) {
	if slices.ContainsFunc(c.Effects, func(old Effect) bool { return c.Text(old.Expr) == c.Text(e) }) {
		return
	}
	effect := Effect{Var: c.VarOf(e), Expr: e}
	for _, s := range slices.Backward(in.Within) {
		if loop, ok := s.(*syntax.For); ok && slices.Contains(effect.reads(c.Plan), c.VarOf(loop.Var)) {
			effect.Loops = slices.Insert(effect.Loops, 0, loop)
		}
	}
	c.Effects = append(c.Effects, effect)
}

// markEstimated gives the role Abrupt to the summaries in the groups' likelihood. A virtual group without
// rows is an estimate from that likelihood, and so holds only at their present values.
func (h *hierarchy) markEstimated() {
	vars, exprs := flow.Vars{}, []syntax.Expr(nil)
	for _, effect := range h.Effects { // what reaches it through those belongs to the population
		if effect.Var != nil {
			vars[effect.Var] = true
		} else {
			exprs = append(exprs, effect.Expr)
		}
	}
	for _, summary := range h.Held {
		if summary.Role == analysis.Smooth && h.Reaches(summary, h.Likelihood, vars, exprs) {
			summary.Role = analysis.Abrupt
		}
	}
}
