package analysis

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Role is the most that a summary does to the rows' likelihood. It tells whether virtual observations
// can hold when later batches give the summary another value.
type Role int

// The roles.
const (
	// Outside reaches only the prior or the generated quantities, so any virtual observations hold.
	Outside Role = iota
	// Smooth goes only through operations that are known to be smooth, as a centre or a scale does. It
	// then acts as one more parameter, and virtual observations are matched over its values too.
	Smooth
	// Abrupt is any other use, such as a threshold, an edge or a value for each group. Only the real
	// rows hold at another value.
	Abrupt
	// Sizes sets the size of a parameter or of data, and so cannot change.
	Sizes
	// CountsGroups is the largest id, taken as the number of groups. It grows with the data.
	CountsGroups
)

// findRoles gives each held summary its role.
func (p *Plan) findRoles() {
	var roots []*flow.Statement
	needs := map[*flow.Statement][]*flow.Var{}
	for _, term := range slicex.Filter(p.Terms, func(t *Term) bool { return t.Kind > Constant }) {
		roots, needs[term.Statement] = append(roots, term.Statement), append(needs[term.Statement], p.Needs(term)...)
	}
	roots = append(roots, WritesOf(slicex.FlatMap(p.Sets, p.Bounded))...)
	steps := p.SliceNeeding(roots, needs, func(*flow.Var) bool { return false }).Steps
	rows := p.fromColumns()
	for _, summary := range p.Held {
		in := p.influenceOf(summary)
		in.varying, in.rows = p.Varying, rows
		for _, step := range steps {
			in.step(step)
		}
		for _, v := range slices.Concat(p.Globals(syntax.Data), p.Globals(syntax.Parameters)) {
			if !slices.ContainsFunc(v.Dims(), in.touches) {
				continue
			}
			in.found(Sizes, v.Decl)
			if v.Block == syntax.Parameters && summary.Sites[0].calls("max") && summary.Type.Base == "int" && len(summary.Dims) == 0 {
				in.found(CountsGroups, v.Decl)
			}
		}
	}
}

// influence follows the value of one summary through the blocks of a program, or through a function.
type influence struct {
	flow.Graph
	summary       *Summary
	touched       flow.Vars // variables whose values depend on the summary
	varying, rows flow.Vars
	callers       []*syntax.FuncDef
	barred        func(syntax.Expr) bool // what the value is not followed through; may be nil
}

func (p *Plan) influenceOf(summary *Summary) *influence {
	in := &influence{Graph: p.Graph, summary: summary, touched: flow.Vars{}}
	in.Extend(in.touched, in.reaches)
	return in
}

func (in *influence) reaches(step *flow.Statement) bool {
	return slices.ContainsFunc(slices.Concat(step.Values(), in.Controls(step)), in.touches)
}

func (in *influence) touches(e syntax.Expr) bool {
	if e == nil || in.Constant[e] {
		return slices.ContainsFunc(in.summary.Sites, func(s *Site) bool { return s.Expr == e })
	}
	if call, ok := e.(*syntax.Call); ok && slices.Contains(measures, call.Func.Name) || in.barred != nil && in.barred(e) {
		return false
	}
	return in.touched[in.VarOf(e)] || slices.ContainsFunc(flow.Operands(e), in.touches)
}

// fixed reports whether e depends on the summary and on no parameter. What follows once a parameter
// has joined it is tried at many values of that parameter, and so needs no proof here.
func (in *influence) fixed(e syntax.Expr) bool { return in.touches(e) && !in.varying.Any(in.Reads(e)) }

func (in *influence) found(role Role, at syntax.Node) {
	if role > in.summary.Role {
		in.summary.Role, in.summary.At = role, at
	}
}

// abrupt notes a node that has a fixed operand, and is not known to be smooth in it.
func (in *influence) abrupt(at syntax.Node, operands ...syntax.Expr) {
	if slices.ContainsFunc(operands, in.fixed) {
		in.found(Abrupt, at)
	}
}

func (in *influence) step(step *flow.Statement) {
	for _, e := range in.Controls(step) {
		if !in.guardsDivision(e) {
			in.abrupt(e, e)
			in.inspect(e)
		}
	}
	if decl, ok := step.Stmt.(*syntax.Decl); ok {
		in.abrupt(decl, append(slices.Clone(in.VarOf(decl.Name).Dims()), decl.Type.Lower, decl.Type.Upper)...)
	}
	in.inspect(step.Stmt)
}

// guardsDivision reports whether e is "sd(x) > 0" or the like.
func (in *influence) guardsDivision(e syntax.Expr) bool {
	const tiny = 1e-3 // a bound below this stands for zero; a larger one may be a real choice
	test, ok := syntax.Unparen(e).(*syntax.Binary)
	return ok && strings.ContainsAny(test.Op, "<>=") && in.summary.Sites[0].calls("sd", "variance") && !in.rows.Any(in.Reads(e)) &&
		slices.ContainsFunc(flow.Operands(test), func(side syntax.Expr) bool {
			x, err := strconv.ParseFloat(in.Text(side), 64)
			return err == nil && x < tiny
		})
}

var (
	// measures depend on the shape of their argument, and not on its values.
	measures = strings.Fields("size rows cols dims num_elements")
	// smooth are the built-in functions that are smooth in all their real arguments, and not periodic.
	smooth = strings.Fields(`exp exp2 expm1 log log2 log10 log1p log1m sqrt cbrt square pow inv inv_sqrt inv_square fma hypot
		logit inv_logit log_inv_logit log1m_inv_logit log1p_exp log_sum_exp log_mix tanh atan asinh lgamma lmultiply Phi Phi_approx
		sum mean dot_product dot_self rows_dot_product columns_dot_product diag_pre_multiply diag_post_multiply inverse transpose
		to_vector to_row_vector to_array_1d to_array_2d to_matrix row col append_row append_col append_array diag_matrix
		rep_vector rep_row_vector rep_array rep_matrix mdivide_left_tri_low mdivide_right_tri_low`)
	// edged are the distributions whose arguments set their support.
	edged = strings.Fields("uniform pareto pareto_type_2 discrete_range wiener")
)

func (in *influence) inspect(n syntax.Node) {
	syntax.Inspect(n, func(n syntax.Node) bool {
		e, _ := n.(syntax.Expr)
		if e != nil && !in.touches(e) || in.guardsDivision(e) {
			return false
		}
		if e != nil {
			in.found(Smooth, e)
		}
		if in.Constant[e] {
			return false
		}
		if d := in.DensityOf(n); d != nil {
			in.density(d)
		} else {
			in.expression(e)
		}
		return true
	})
}

func (in *influence) expression(e syntax.Expr) {
	switch e := e.(type) {
	case *syntax.Index:
		in.abrupt(e, e.Indices...)
		if !in.rows.Any(in.Reads(e.X)) && slices.ContainsFunc(e.Indices, func(i syntax.Expr) bool { return in.rows.Any(in.Reads(i)) }) {
			in.abrupt(e, e.X) // each group has a value of its own
		}
	case *syntax.Ternary:
		if !in.guardsDivision(e.Cond) {
			in.abrupt(e, e.Cond)
		}
	case *syntax.Unary:
		if e.Op == "!" {
			in.abrupt(e, e.X)
		}
	case *syntax.Binary:
		if strings.ContainsAny(e.Op, "<>=%&|") || e.Op == "/" && in.TypeOf(e).Base == "int" {
			in.abrupt(e, e.X, e.Y)
		}
	case *syntax.Call:
		switch name := e.Func.Name; {
		case strings.HasPrefix(name, "reduce_sum") && len(e.Args) > 3: // the function takes a start and an end for the grain size
			in.call(in.Text(e.Args[0]), slices.Concat(e.Args[1:3], e.Args[2:]))
		case in.Func(name) != nil:
			in.call(name, e.Args)
		case !slices.Contains(smooth, name):
			in.abrupt(e, e.Args...)
		}
	}
}

// density notes the edge of a support, and a minimum or a maximum at which a distribution is cut off.
func (in *influence) density(d *flow.Density) {
	if d.User {
		in.call(d.Family+"_"+d.Suffix, d.Args)
	}
	if slices.Contains(edged, d.Family) {
		in.abrupt(d, d.Args...)
	}
	in.abrupt(d, d.Lo, d.Hi)
	if in.summary.IsExtreme() && strings.HasSuffix(d.Suffix, "cdf") {
		in.abrupt(d, d.Args...)
	}
}

// call follows the summary into a function of the user's.
func (in *influence) call(name string, args []syntax.Expr) {
	for _, def := range in.Func(strings.Replace(name, "_lup", "_lp", 1)) {
		if len(def.Params) != len(args) || slices.Contains(in.callers, def) || !slices.ContainsFunc(args, in.touches) {
			continue
		}
		inner := &influence{Graph: flow.Graph{Program: in.Inside(def)}, summary: in.summary, callers: append(slices.Clip(in.callers), def)}
		inner.varying = inner.Forward(inner.Arguments(args, func(e syntax.Expr) bool { return in.varying.Any(in.Reads(e)) })...)
		inner.rows = inner.Forward(inner.Arguments(args, func(e syntax.Expr) bool { return in.rows.Any(in.Reads(e)) })...)
		inner.touched = flow.NewSet(inner.Arguments(args, in.touches)...)
		inner.Extend(inner.touched, inner.reaches)
		for _, step := range inner.Steps {
			if flow.FindCall(step.Stmt, func(name string) bool { return name == "reject" || name == "print" }) == nil {
				inner.step(step)
			}
		}
	}
}

// Reaches reports whether the value of a summary is used by any of the steps, other than by way of
// some variables and expressions.
func (p *Plan) Reaches(summary *Summary, steps []*flow.Statement, vars flow.Vars, exprs []syntax.Expr) bool {
	in := &influence{Graph: p.Graph, summary: summary, touched: flow.Vars{}, barred: func(e syntax.Expr) bool { return vars[p.VarOf(e)] || slices.Contains(exprs, e) }}
	in.Extend(in.touched, in.reaches)
	return slices.ContainsFunc(steps, in.reaches)
}

// Uses reports whether a variable depends on a summary.
func (p *Plan) Uses(v *flow.Var, summary *Summary) bool { return p.influenceOf(summary).touched[v] }
