package recipe

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// term is the plan's, or some of its addends.
type term = analysis.Term

// assignTerms gives each set of rows its likelihood, and keeps the priors and the population apart.
func (r *Recipe) assignTerms() {
	terms := map[*analysis.RowSet][]*term{}
	for _, t := range r.Terms {
		call, isCall := t.Stmt.(*syntax.CallStmt)
		if t.Kind == analysis.Stated || isCall && (call.Call.Func.Name == "reject" || t.Kind == analysis.Constant) {
			continue
		}
		observes := func(part *term) bool { // the plan keeps a sum of unknown type whole, with any prior that is in it
			return t.Kind != analysis.Population && len(r.SetsReading(r.Needs(part))) > 0 && !r.drawsGroups(part)
		}
		all := r.summed(t.Statement, t.Addends)
		terms[t.Set] = append(terms[t.Set], keeping(all, observes)...)
		r.priors = append(r.priors, keeping(all, func(part *term) bool { return !observes(part) })...)
	}
	for _, set := range r.Sets {
		if slices.ContainsFunc(terms[set], r.varies) {
			r.Observed = append(r.Observed, &Observed{RowSet: set, terms: terms[set]})
		}
	}
}

// summed returns the term that adds some addends, with any sum of scalars among them taken apart.
func (r *Recipe) summed(step *flow.Statement, addends []flow.Addend) *term {
	if len(addends) == 1 && !addends[0].Negated && r.TypeOf(addends[0].X).Rank() == 0 {
		addends = flow.Addends(addends[0].X)
	}
	return &term{Statement: step, Addends: addends}
}

// drawsGroups reports whether a term is a density of dropped groups' parameters. Whatever data it reads,
// it is then those parameters that it can draw, and no outcome.
func (r *Recipe) drawsGroups(t *term) bool {
	d := r.DensityOf(t.Nodes()[0])
	if d == nil {
		return false
	}
	at := r.placeOf(d.Args[0])
	return at != nil && slices.Contains(r.Transient, at.Var)
}

func (r *Recipe) varies(t *term) bool { return r.Varying.Any(r.Needs(t)) }

// matters reports whether a term says anything about a distribution: it is not a mere constant.
func (r *Recipe) matters(t *term) bool {
	return r.varies(t) || slices.ContainsFunc(t.Nodes(), func(n syntax.Node) bool { return len(r.Densities(n)) > 0 })
}

// partsOf returns a term for each addend, or the term itself if it has none.
func partsOf(t *term) []*term {
	if t.Addends == nil {
		return []*term{t}
	}
	return slicex.Map(t.Addends, func(addend flow.Addend) *term { return &term{Statement: t.Statement, Addends: []flow.Addend{addend}} })
}

// keeping returns the term with only some of its addends, or nothing if none is left.
func keeping(t *term, keep func(*term) bool) []*term {
	kept := slicex.Filter(partsOf(t), keep)
	if len(kept) == 0 {
		return nil
	}
	return []*term{{Statement: t.Statement, Addends: slicex.FlatMap(kept, func(part *term) []flow.Addend { return part.Addends })}}
}

// expand puts the statements that build up a total, as brms's lprior is built, in the place of that total.
func (r *Recipe) expand(terms []*term) (expanded []*term) {
	for _, t := range terms {
		expanded = append(expanded, keeping(t, func(part *term) bool { return r.totalIn(part) == nil })...)
		totals := slicex.Filter(slicex.Map(partsOf(t), r.totalIn), func(v *flow.Var) bool { return v != nil })
		for _, step := range analysis.WritesOf(slicex.Distinct(totals)) {
			for _, value := range step.Values() {
				expanded = append(expanded, r.summed(step, []flow.Addend{{X: value}}))
			}
		}
	}
	return expanded
}

// totalIn returns the variable that a term of one addend is, if that is only added to and read nowhere else.
func (r *Recipe) totalIn(t *term) *flow.Var {
	if len(t.Addends) != 1 || t.Addends[0].Negated || len(t.Loops()) > 0 {
		return nil
	}
	v := r.VarOf(t.Addends[0].X)
	if v == nil || v.Block <= syntax.Parameters || v.Type() != (flow.Type{Base: "real"}) {
		return nil
	}
	for _, step := range r.Steps {
		assign, isAssign := step.Stmt.(*syntax.Assign)
		switch {
		case step == t.Statement || step == v.Writes[0] || step.Block > syntax.Model || !slices.Contains(r.Inputs(step), v):
		case !isAssign || assign.Op != "+=" || r.VarOf(assign.LHS) != v || slices.Contains(r.Reads(assign.RHS), v):
			return nil
		}
	}
	return v
}

// observation is an expression whose distribution the program gives.
type observation struct {
	subject syntax.Expr
	density *flow.Density // nil if that is inside a function
	step    *flow.Statement
}

func (o observation) isTail() bool { return o.density != nil && isTail(o.density) }

func isTail(d *flow.Density) bool { return strings.HasSuffix(d.Suffix, "cdf") }

// observations returns those in a term, and in the statements that compute what it reads.
func (r *Recipe) observations(t *term) (found []observation) {
	seen := flow.Vars{}
	var visit func(n syntax.Node, step *flow.Statement)
	visit = func(n syntax.Node, step *flow.Statement) {
		found = append(found, observedIn(r.Program, n, step, maxDepth)...)
		for _, v := range r.Reads(n) {
			if !seen[v] && r.Varying[v] && v.Block > syntax.Parameters {
				seen[v] = true
				for _, write := range v.Writes {
					visit(write.Stmt, write)
				}
			}
		}
	}
	for _, n := range t.Nodes() {
		visit(n, t.Statement)
	}
	return found
}

// maxDepth bounds the calls that are followed into the user's functions, which may be recursive.
const maxDepth = 4

// observedIn returns the subjects of the densities in n, and the arguments that become such subjects
// in a function that it calls.
func observedIn(prog *flow.Program, n syntax.Node, step *flow.Statement, depth int) (found []observation) {
	for _, n := range syntax.All[syntax.Node](n) {
		_, paren := n.(*syntax.Paren)
		call, isCall := n.(*syntax.Call)
		if d := prog.DensityOf(n); d != nil && !paren {
			found = append(found, observation{d.Args[0], d, step})
		} else if isCall && depth > 0 {
			for _, arg := range subjectsAmong(prog, call, depth) {
				found = append(found, observation{subject: arg, step: step})
			}
		}
	}
	return found
}

// subjectsAmong returns the arguments of a call whose distribution the user's function gives.
func subjectsAmong(prog *flow.Program, call *syntax.Call, depth int) (subjects []syntax.Expr) {
	name, args := call.Func.Name, call.Args
	if strings.HasPrefix(name, "reduce_sum") && len(args) >= 3 { // it passes a slice, a start and an end
		name, args = strings.Replace(prog.Text(args[0]), "_lup", "_lp", 1), slices.Concat([]syntax.Expr{args[1], nil, nil}, args[3:])
	}
	for _, def := range prog.Func(name) {
		if len(def.Params) != len(args) {
			continue
		}
		inside := prog.Inside(def)
		for _, o := range observedIn(inside, def.Body, nil, depth-1) {
			v, _ := inside.Indexed(o.subject)
			if i := slices.Index(inside.Vars, v); 0 <= i && i < len(args) && args[i] != nil && !o.isTail() {
				subjects = append(subjects, args[i])
			}
		}
	}
	return subjects
}
