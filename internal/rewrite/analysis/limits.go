package analysis

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// NoteLimits tells of what will not follow the data from batch to batch.
func (p *Plan) NoteLimits() {
	for _, v := range p.Vars {
		if former, ok := stanlib.FormerName(v.Name); ok && v.Global && v.Block != syntax.TransformedData {
			p.Notes = append(p.Notes, fmt.Sprintf("Stan now reserves the word %s, so the weighted program and its data call it %s", former, v.Name))
		}
	}
	p.FindRowless()
	if v := p.Global("log_lik"); v != nil && v.Block >= syntax.TransformedParameters && len(p.Sets) > 1 {
		p.Notes = append(p.Notes, p.Place(v.Decl.Start)+": log_lik cannot serve for several sets of rows, so the model block is used")
	}
	ofAllRows := func(block syntax.BlockKind) []string {
		return flow.Names(slicex.Filter(p.Globals(block), func(v *flow.Var) bool { return !p.Lasts(v) && p.SetSizing(v) == nil }))
	}
	if totals := slicex.Filter(ofAllRows(syntax.GeneratedQuantities), func(name string) bool { return name != p.Choice.LogLik }); len(totals) > 0 {
		p.Notes = append(p.Notes, "in the weighted program these generated quantities see only the new rows: "+strings.Join(totals, ", "))
	}
	if left := ofAllRows(syntax.TransformedParameters); len(left) > 0 {
		p.Notes = append(p.Notes, "the summary leaves out these transformed parameters, which depend on all the rows: "+strings.Join(left, ", "))
	}
}

// DataIn returns the variables of the data whose values n depends on, other than as sizes or through
// the distribution of a parameter. With picking, it includes those that are indices or conditions.
func (p *Plan) DataIn(n syntax.Node, picking bool) (found []*flow.Var) {
	seen := flow.Vars{}
	var visit func(n syntax.Node) bool
	visit = func(n syntax.Node) bool {
		e, _ := n.(syntax.Expr)
		v, d := p.VarOf(e), p.DensityOf(n)
		switch index, indexed := e.(*syntax.Index); {
		case p.Constant[e] || seen[v] || d != nil && p.Varying.Any(p.Reads(d.Args[0])) && (!picking || !p.mixesData(d.Args[0])):
		case indexed && !picking:
			syntax.Inspect(index.X, visit)
		case v == nil:
			return true
		case v.Block == syntax.Data && !isSize(p.Program, v):
			seen[v], found = true, append(found, v)
		case v.Block != syntax.Data && v.Block != syntax.Parameters:
			seen[v] = true
			for _, step := range v.Writes {
				values := step.Values()
				if picking {
					values = slices.Concat(values, p.Controls(step))
				}
				for _, value := range values {
					syntax.Inspect(value, visit)
				}
			}
		}
		return false
	}
	syntax.Inspect(n, visit)
	return found
}

// mixesData reports whether e computes with real-valued data, as the residual "y - mu" does.
func (p *Plan) mixesData(e syntax.Expr) bool {
	return slices.ContainsFunc(p.Reads(e), func(v *flow.Var) bool { return v.Block == syntax.Data && v.Type().Base != "int" })
}

func (p *Plan) isColumn(v *flow.Var) bool {
	return slices.ContainsFunc(p.Sets, func(s *RowSet) bool { return slices.Contains(s.Data, v) })
}

// isSize reports whether an integer sets the size of a parameter, or is the size of any variable.
func isSize(p *flow.Program, size *flow.Var) bool {
	return p.ParameterSizes()[size] || slices.ContainsFunc(p.Vars, func(v *flow.Var) bool { return p.HasSize(v, size) })
}

// observations returns the distributions whose outcomes are rows of data.
func (p *Plan) observations() []*flow.Density {
	steps := slicex.Filter(p.Steps, func(step *flow.Statement) bool { return step.Block <= syntax.Model })
	return slicex.Filter(p.densitiesIn(steps), func(d *flow.Density) bool {
		reads := p.Reads(d.Args[0])
		return len(p.SetsReading(reads)) > 0 && !p.ofGroups(reads)
	})
}

func (p *Plan) densitiesIn(steps []*flow.Statement) []*flow.Density {
	return slicex.FlatMap(steps, func(step *flow.Statement) []*flow.Density { return p.Densities(step.Stmt) })
}

// Observed names the columns of data that are plainly outcomes.
func (p *Plan) Observed() (names []string) {
	for _, d := range p.observations() {
		if reads := p.Reads(d.Args[0]); !p.Varying.Any(reads) {
			behind := p.Backward(reads...)
			names = append(names, flow.Names(slicex.Filter(p.Globals(syntax.Data), func(v *flow.Var) bool { return behind[v] && p.isColumn(v) }))...)
		}
	}
	return names
}

// Counts names the columns of data that are counted: the outcomes of binomial, Poisson and negative binomial
// terms, and the numbers of trials. Those come apart too.
func (p *Plan) Counts() (counts, trials []string) {
	columns := func(e syntax.Expr) []string {
		return flow.Names(slicex.Filter(p.DataIn(e, false), func(v *flow.Var) bool { return p.isColumn(v) && v.Type().Base == "int" }))
	}
	for _, d := range p.observations() {
		family := strings.TrimPrefix(d.Family, "beta_")
		switch {
		case d.User:
		case strings.HasPrefix(family, "binomial"):
			counts, trials = append(counts, columns(d.Args[0])...), append(trials, columns(d.Args[1])...)
		case strings.HasPrefix(family, "poisson"), strings.HasPrefix(family, "neg_binomial"):
			counts = append(counts, columns(d.Args[0])...)
		}
	}
	return slicex.Union(counts, trials), trials
}

// Discrete reports whether the data have a probability, and not a density.
func (p *Plan) Discrete() bool {
	if found := p.observations(); len(found) > 0 {
		return !slices.ContainsFunc(found, func(d *flow.Density) bool { return d.Suffix == "lpdf" })
	}
	// The likelihood is written by hand.
	return !slices.ContainsFunc(p.Globals(syntax.Data), func(v *flow.Var) bool { return p.isColumn(v) && v.Type().Base != "int" })
}

// Solves reports whether the program calls a numerical solver, whose time depends on the parameters.
func (p *Plan) Solves() bool { return slices.ContainsFunc(p.Tokens(), solver.MatchString) }

var solver = regexp.MustCompile(`^(ode_|integrate_|dae|algebra_solver|solve_)`)
