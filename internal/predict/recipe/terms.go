package recipe

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// term is a statement that adds to the log density, or those of its addends that are about the same variables.
type term struct {
	*flow.Statement
	addends []flow.Addend // nil unless the statement is a sum
}

// nodes returns the term's addends, or else its whole statement.
func (t *term) nodes() (nodes []syntax.Node) {
	if t.addends == nil {
		return []syntax.Node{t.Stmt}
	}
	for _, addend := range t.addends {
		nodes = append(nodes, addend.X)
	}
	return nodes
}

// reads returns the variables that a term's value needs, and those that decide whether it runs.
func (r *Recipe) reads(t *term) []*flow.Var {
	vars := r.ControlReads(t.Statement)
	for _, n := range t.nodes() {
		vars = append(vars, r.Reads(n)...)
	}
	return vars
}

// addendsOf splits what a statement adds, to the log density or to a variable. A scalar that is
// added to a vector counts once for each element, so such a sum stays whole.
func (r *Recipe) addendsOf(step *flow.Statement) []flow.Addend {
	switch step.Stmt.(type) {
	case *syntax.Tilde, *syntax.CallStmt:
		return nil
	}
	var addends []flow.Addend
	for _, value := range step.Values() {
		if addends = flow.Addends(value); r.TypeOf(value).Rank() > 0 {
			addends = []flow.Addend{{X: value}}
		}
	}
	return addends
}

// sortTerms gives each set of rows its likelihood, and keeps the other terms as priors.
func (r *Recipe) sortTerms(rewrite route.Rewrite) {
	var likelihood, added []*flow.Statement
	if classifier, ok := rewrite.(route.Classifier); ok {
		likelihood, added = classifier.Classify()
	}
	terms := map[*analysis.RowSet][]*term{}
	for _, set := range r.Sets {
		likelihood = slices.Concat(likelihood, set.Roots())
	}
	for _, step := range r.Steps {
		call, isCall := step.Stmt.(*syntax.CallStmt)
		if !step.ChangesTarget() || slices.Contains(added, step) || isCall && call.Call.Func.Name == "reject" {
			continue
		}
		_, isSum := step.Stmt.(*syntax.Increment)
		observes := slices.Contains(likelihood, step) || !isCall && !r.Varying.Any(r.Inputs(step))
		whole := &term{Statement: step}
		if isSum {
			whole.addends = r.addendsOf(step)
		}
		for _, part := range splitBy(whole, func(part *term) *analysis.RowSet { return r.observedBy(part, observes) }) {
			if part.key == nil {
				r.priors = append(r.priors, part.term)
			} else {
				terms[part.key] = append(terms[part.key], part.term)
			}
		}
	}
	for _, set := range r.Sets {
		if slices.ContainsFunc(terms[set], r.varies) {
			r.Observed = append(r.Observed, &Observed{RowSet: set, terms: terms[set]})
		}
	}
}

// observedBy returns the innermost set of rows that a part of the likelihood is about, or nil for a prior.
func (r *Recipe) observedBy(t *term, observes bool) *analysis.RowSet {
	sets := r.SetsReading(r.reads(t))
	if !observes || len(sets) == 0 {
		return nil
	}
	if d := r.DensityOf(t.nodes()[0]); d != nil {
		if at := r.placeOf(d.Args[0]); at != nil && slices.Contains(r.Transient, at.Var) {
			return nil
		}
	}
	return sets[len(sets)-1]
}

func (r *Recipe) varies(t *term) bool { return r.Varying.Any(r.reads(t)) }

// matters reports whether a term says anything about a distribution: it is not a mere constant.
func (r *Recipe) matters(t *term) bool {
	return r.varies(t) || slices.ContainsFunc(t.nodes(), func(n syntax.Node) bool { return len(r.Densities(n)) > 0 })
}

// keyed is a term with what its addends have in common.
type keyed[K comparable] struct {
	*term
	key K
}

// splitBy divides a term's addends by a key.
func splitBy[K comparable](t *term, keyOf func(*term) K) (parts []keyed[K]) {
	if t.addends == nil {
		return []keyed[K]{{t, keyOf(t)}}
	}
	for _, addend := range t.addends {
		key := keyOf(&term{t.Statement, []flow.Addend{addend}})
		i := slices.IndexFunc(parts, func(part keyed[K]) bool { return part.key == key })
		if i < 0 {
			i, parts = len(parts), append(parts, keyed[K]{&term{Statement: t.Statement}, key})
		}
		parts[i].addends = append(parts[i].addends, addend)
	}
	return parts
}

// expand puts the statements that build up a total, as brms's lprior is built, in the place of that total.
func (r *Recipe) expand(terms []*term) (expanded []*term) {
	for _, t := range terms {
		for _, part := range splitBy(t, r.totalIn) {
			if part.key == nil {
				expanded = append(expanded, part.term)
				continue
			}
			for _, step := range part.key.Writes {
				if addends := r.addendsOf(step); addends != nil {
					expanded = append(expanded, &term{step, addends})
				}
			}
		}
	}
	return expanded
}

// totalIn returns the variable that a term of one addend is, if that is only added to and read nowhere else.
func (r *Recipe) totalIn(t *term) *flow.Var {
	if len(t.addends) != 1 || t.addends[0].Negated || len(t.Loops()) > 0 {
		return nil
	}
	v := r.VarOf(t.addends[0].X)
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
	for _, n := range t.nodes() {
		visit(n, t.Statement)
	}
	return found
}

// maxDepth bounds the calls that are followed into the user's functions, which may be recursive.
const maxDepth = 4

// observedIn returns the subjects of the densities in n, and the arguments that become such subjects
// in a function that it calls.
func observedIn(prog *flow.Program, n syntax.Node, step *flow.Statement, depth int) (found []observation) {
	syntax.Inspect(n, func(n syntax.Node) bool {
		if _, paren := n.(*syntax.Paren); paren {
			return true
		}
		call, isCall := n.(*syntax.Call)
		if d := prog.DensityOf(n); d != nil {
			found = append(found, observation{d.Args[0], d, step})
		} else if isCall && depth > 0 {
			for _, arg := range subjectsAmong(prog, call, depth) {
				found = append(found, observation{subject: arg, step: step})
			}
		}
		return true
	})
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
