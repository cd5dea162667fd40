package analysis

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Pointwise is a recipe for the log likelihood of each row.
type Pointwise struct {
	Roots  []*flow.Statement
	LogLik *flow.Var // the user's variable, or nil if the roots are the set's terms

	// RowByRow is set when it is not known how the computation runs over rows. It must then be
	// done for one row at a time, from the raw data.
	RowByRow bool
	// Dependences has a refusal for each place where one row may depend on the others.
	Dependences []error
}

// FindLikelihood holds the summaries and gives each set its terms, for a route that has no parameters of
// a batch's own. It refuses a program in which the rows do more than add those terms.
func (p *Plan) FindLikelihood() error {
	return InTurn(p.HoldSummaries, p.checkDeclarations, p.assignTerms, p.checkConstraints)
}

func (p *Plan) assignTerms() error {
	for _, term := range p.Terms {
		switch sets := p.SetsReading(p.Needs(term)); {
		case term.Kind != Likelihood:
		case term.Block != syntax.Model:
			return problem.Hint(p.Errorf(term.Stmt, "the rows change the log density outside the model block"),
				"move this statement to the model block")
		case len(sets) > 1:
			return problem.Hint(p.Errorf(term.Stmt, "this statement mixes the rows counted by %s and by %s", sets[0].Size(), term.Set.Size()),
				"give each set of rows its own statement")
		default:
			term.Set.Terms = append(term.Set.Terms, term)
		}
	}
	for _, set := range p.Sets {
		if len(set.Terms) == 0 {
			return problem.Hint(p.Errorf(set.Sizes[0].Decl, "the model block has no likelihood for the %s rows", set.Size()),
				"state the likelihood of each row, not of a summary of them")
		}
	}
	return nil
}

// Term returns the set's term for a step, or nil.
func (s *RowSet) Term(step *flow.Statement) *Term {
	return slicex.Find(s.Terms, func(t *Term) bool { return t.Statement == step })
}

// Slice returns what the roots need. With fromRawData it recomputes the transformed data that
// depend on the rows; otherwise they are among its inputs. It also needs the extra variables.
func (p *Plan) Slice(set *RowSet, roots []*flow.Statement, fromRawData bool, extra ...*flow.Var) flow.Slice {
	return p.slice(set, roots, func(*flow.Var) bool { return !fromRawData }, extra)
}

// SliceOfRow is Slice for one row at a time. It recomputes only those transformed data that are
// not plainly made row by row. The others stay data, as solvers and reduce_sum need them to.
func (p *Plan) SliceOfRow(set *RowSet, roots []*flow.Statement, extra ...*flow.Var) flow.Slice {
	return p.slice(set, roots, func(v *flow.Var) bool {
		_, rowSized := set.Axis[v]
		recipe := &Pointwise{Roots: v.Writes}
		return rowSized && p.inspect(set, recipe, nil) == nil && len(recipe.Dependences) == 0
	}, extra)
}

// slice takes as inputs the rows' transformed data for which given is true.
func (p *Plan) slice(set *RowSet, roots []*flow.Statement, given func(*flow.Var) bool, extra []*flow.Var) flow.Slice {
	reads := func(step *flow.Statement) []*flow.Var {
		if term := set.Term(step); term != nil {
			return slices.Concat(set.Sizes[:1], extra, p.Needs(term))
		}
		return slices.Concat(set.Sizes[:1], extra, p.Inputs(step))
	}
	return p.Graph.Slice(roots, reads, func(v *flow.Var) bool {
		return v.Block < syntax.Model && (!set.Depends[v] || v.Block == syntax.TransformedData && given(v))
	})
}

// SliceNeeding is Graph.Slice for roots of which some need only the listed variables, as when just some
// addends of a statement are wanted.
func (p *Plan) SliceNeeding(roots []*flow.Statement, needs map[*flow.Statement][]*flow.Var, given func(*flow.Var) bool) flow.Slice {
	return p.Graph.Slice(roots, func(step *flow.Statement) []*flow.Var {
		if vars, listed := needs[step]; listed {
			return vars
		}
		return p.Inputs(step)
	}, given)
}

// Bounded returns the transformed parameters whose declared bounds reject a draw on account of
// the set's rows. That makes them part of the likelihood.
func (p *Plan) Bounded(set *RowSet) []*flow.Var {
	return slicex.Filter(p.Globals(syntax.TransformedParameters), func(v *flow.Var) bool { return set.Depends[v] && len(boundsOf(v.Decl)) > 0 })
}

func (p *Plan) findPointwise() error {
	for _, set := range p.Sets {
		set.Model = &Pointwise{Roots: set.Roots()}
		set.Pointwise = set.Model
		if p.Choice.LogLik != "" {
			if err := p.useLogLik(set); err != nil {
				return err
			}
		}
		if err := p.inspect(set, set.Model, p.Bounded(set)); err != nil {
			if set.Pointwise == set.Model {
				return err
			}
			set.Model.RowByRow = true
		}
		p.findOutcomes(set)
	}
	return nil
}

// checkConstraints refuses constraints on the rows' transformed parameters that cannot be
// checked for virtual rows.
func (p *Plan) checkConstraints() error {
	for _, v := range p.Globals(syntax.TransformedParameters) {
		awkward := func(bound syntax.Expr) bool { return !p.TypeOf(bound).Scalar() || p.SetSizing(v) == nil }
		if p.SetDependedOn(v) != nil && (strings.HasSuffix(v.Decl.Type.Base, "ordered") || slices.ContainsFunc(boundsOf(v.Decl), awkward)) {
			return problem.Hint(p.Errorf(v.Decl, "the constraint on %s lets the rows cut off part of the posterior", v.Name),
				"remove the constraint if it always holds")
		}
	}
	return nil
}

func (p *Plan) useLogLik(set *RowSet) error {
	v := p.Global(p.Choice.LogLik)
	const hint = "set log-lik: none in the config to use the model block"
	switch {
	case v == nil || v.Block < syntax.TransformedParameters:
		return problem.Hint(fmt.Errorf("%s: no generated quantity is named %s", p.Name, p.Choice.LogLik), hint)
	case len(p.Sets) > 1:
		return problem.Hint(p.Errorf(v.Decl, "%s cannot serve for several sets of rows", v.Name), hint)
	case !set.Depends[v] || v.Type().Base == "int" || v.Type().Base == "tuple":
		return problem.Hint(p.Errorf(v.Decl, "%s is not a log likelihood of the rows", v.Name), hint)
	}
	// What log_lik ignores may be harmless in this batch, as weights of 1 are, and not in the next.
	reads := p.Slice(set, v.Writes, true).Inputs
	for _, column := range p.Slice(set, set.Model.Roots, true).Inputs {
		if slices.Contains(set.Data, column) && !slices.Contains(reads, column) {
			return problem.Hint(p.Errorf(v.Decl, "%s ignores %s, which the model block uses", v.Name, column.Name), hint)
		}
	}
	set.Pointwise = &Pointwise{Roots: v.Writes, LogLik: v}
	_, rowSized := set.Axis[v]
	set.Pointwise.RowByRow = !rowSized || v.Type().Rank() != 1
	return p.inspect(set, set.Pointwise, p.Bounded(set))
}

// RestsOnTrial reports whether the reading rests on the numerical check, and so on the rows tried.
func (p *Plan) RestsOnTrial() bool {
	return slices.ContainsFunc(p.Sets, func(s *RowSet) bool { return s.Pointwise != s.Model || s.Model != nil && len(s.Model.Dependences) > 0 })
}

// Refusal explains why the rewritten program differs from the original, as well as it is known.
func (p *Plan) Refusal() error {
	for _, set := range p.Sets {
		if found := slices.Concat(set.Model.Dependences, set.Pointwise.Dependences); len(found) > 0 {
			return found[0]
		}
	}
	if v := p.Sets[0].Pointwise.LogLik; v != nil {
		return problem.Hint(p.Errorf(v.Decl, "%s is not the model's likelihood for these rows", v.Name),
			"correct it, or fit with log-lik: none in the config to use the model block")
	}
	return problem.Hint(p.Errorf(p.Sets[0].Terms[0].Stmt, "the log density is not a sum of one term for each row"), hintIndependent)
}
