package groups

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// hierarchy is how a multi-level program ties its groups to its hyperparameters. The data depend
// on the hyperparameters only through each group's effects, so a group can be integrated out.
type hierarchy struct {
	// The plan's sets have no terms: only their sizes and data count.
	*analysis.Plan

	// Count is the number of groups, and the size of the plan's first set. It is nil if each batch
	// is one group.
	Count *flow.Var

	Own     []*flow.Var               // the parameters that belong to the groups
	Hyper   []*flow.Var               // the others
	Indices []*flow.Var               // for each set after the first, the column that gives a row's group
	Runs    map[*analysis.RowSet]runs // for a set that has none, the columns that cut it into groups

	Prior, Likelihood []*flow.Statement // the program's terms for Own, and for the data

	// Population is the distribution of Subjects. They are Prior and Own, unless the user stated it.
	Population []*flow.Statement
	Subjects   []*flow.Var
	Stated     syntax.Span // where the user's statement was added to the program, if there is one

	// Statements has the addends of each of Population if they are all plain "subject ~ family(...)"
	// and leave no subject out. Otherwise it is nil.
	Statements map[*flow.Statement][]*Statement
	Conjugate  Conjugate
	Logged     flow.Vars // subjects that are normal on the log scale

	// Effects are all that the likelihood knows of the parameters. If Shifted is false they are the
	// subjects themselves; if true, an affine function of them that depends on the hyperparameters.
	Effects []Effect
	Shifted bool

	// Atoms is the number of atoms in a virtual group, or 0 for conjugate virtual groups.
	Atoms int

	ofGroups flow.Vars // depends on Own
	ofHyper  flow.Vars // depends on Hyper
}

// hintKeepGroups points from this route to the one that keeps the groups.
const hintKeepGroups = "keep the groups instead: with --keep-groups if every batch has the same ones, or else by indexing them from the rows"

// analyze reads a multi-level program in order to drop its groups. It looks at no data.
func analyze(prog *flow.Program, choice analysis.Choice, r reading) (h *hierarchy, err error) {
	h, written := &hierarchy{Atoms: r.Atoms}, prog.File
	if r.Population != "" {
		if prog, h.Stated, err = statePopulation(prog, r.Population); err != nil {
			return nil, err
		}
	}
	if prog, h.Stated, err = separateLevels(prog, r.Groups, h.Stated); err != nil {
		return nil, err
	}
	if h.Plan, err = analysis.NewPlan(prog, choice); err != nil {
		return nil, err
	}
	h.Written = written
	findOwn := func() error { return h.findOwn(r.Groups) }
	findRuns := func() error { return h.findRuns(r.Runs) }
	if err := analysis.InTurn(findOwn, findRuns, h.CheckBounds, h.HoldSummaries, h.checkLevels, h.sortTerms, h.findIndices); err != nil {
		return nil, err
	}
	h.FindRowless()
	h.Reminders = append(h.Reminders, h.assumption())
	if r.Quadrature {
		h.findKeptGroups()
		return h, h.checkNoHyperprior()
	}
	if err := h.findEffects(); err != nil {
		return nil, err
	}
	h.findConjugate()
	h.findGrowing()
	h.markEstimated()
	return h, h.checkNoHyperprior()
}

func (h *hierarchy) findOwn(names []string) error {
	for _, v := range h.Globals(syntax.Parameters) {
		if slices.Contains(names, v.Name) {
			h.Own = append(h.Own, v)
		} else {
			h.Hyper = append(h.Hyper, v)
		}
	}
	switch {
	case len(h.Own) == 0:
		return fmt.Errorf("%s: no parameter is named that belongs to the groups", h.Name)
	case len(h.Hyper) == 0:
		return problem.Hint(h.Errorf(h.Own[0].Decl, "every parameter belongs to the groups, so nothing is left to carry once they are dropped"),
			"give the groups a population with parameters, or %s", hintKeepGroups)
	}
	if h.SetSizing(h.Own[0]) == h.Sets[0] {
		h.Count = h.Sets[0].Sizes[0]
	}
	h.Transient, h.Units = h.Own, analysis.Units{Real: "group", Virtual: "group"}
	h.ofGroups, h.ofHyper = h.Forward(h.Own...), h.Forward(h.Hyper...)
	return nil
}

// checkLevels refuses parameters and data that do not belong to one level or the other.
func (h *hierarchy) checkLevels() error {
	for _, v := range h.Hyper {
		if h.SetDependedOn(v) != nil || h.ofGroups[v] {
			return problem.Hint(h.Errorf(v.Decl, "the parameter %s depends on the groups, but does not have one entry for each", v.Name), hintKeepGroups)
		}
	}
	for _, v := range h.Own {
		if err := h.checkOwn(v); err != nil {
			return err
		}
	}
	indices := indexColumns(h.Program, h.Count)
	for _, v := range h.Globals(syntax.Data) {
		if slices.Contains(indices, v) || h.cutsRuns(v) {
			continue
		}
		if err := h.CheckData(v); err != nil {
			return err
		}
	}
	return nil
}

func (h *hierarchy) checkOwn(v *flow.Var) error {
	t := v.Decl.Type
	refuse := func(format string) error { return problem.Hint(h.Errorf(v.Decl, format, v.Name), hintKeepGroups) }
	axis, counted := h.Sets[0].Axis[v]
	if counted != (h.Count != nil) {
		return refuse("%s is not sized like the other parameters of the groups")
	}
	for i, dim := range v.Dims() {
		if _, plain := h.InDataTerms(dim); (i != axis || !counted) && (!plain || len(h.SetsReading(h.Reads(dim))) > 0) {
			return refuse("the size of one group's %s changes from batch to batch")
		}
	}
	if base := v.Type().Base; !slices.Contains([]string{"real", "vector", "row_vector", "matrix"}, base) ||
		base != t.Base && counted && axis >= v.Type().Arrays {
		return refuse("the type of %s ties the groups together")
	}
	for _, bound := range []syntax.Expr{t.Lower, t.Upper} {
		if bound != nil && (h.Varying.Any(h.Reads(bound)) || !h.TypeOf(bound).Scalar()) {
			return refuse("the bounds on %s must be constant numbers for its groups to be dropped")
		}
	}
	return nil
}

// findIndices finds the column that tells the group of each set's rows.
func (h *hierarchy) findIndices() error {
	if h.Count == nil {
		return nil
	}
	for _, set := range h.Sets[1:] {
		columns := slicex.Filter(indexColumns(h.Program, h.Count), func(v *flow.Var) bool { return h.SetSizing(v) == set })
		if _, cut := h.Runs[set]; cut {
			continue
		}
		if len(columns) != 1 {
			return problem.Hint(h.Errorf(set.Sizes[0].Decl, "the %s rows need exactly one column that gives each row's group, and have %d", set.Size(), len(columns)),
				"pass the group of each row, as in array[%s] int<lower=1, upper=%s> group", set.Size(), h.Count.Name)
		}
		h.Indices = append(h.Indices, columns[0])
	}
	h.Renumbered = h.Indices
	return nil
}

// GroupSlice returns what the roots and the extra variables need, computed afresh from the data
// and the parameters. If subjectsGiven is set, the subjects are inputs even if they are transformed.
func (h *hierarchy) GroupSlice(roots []*flow.Statement, subjectsGiven bool, extra ...*flow.Var) flow.Slice {
	end := &flow.Statement{Stmt: &syntax.Empty{Span: syntax.Span{Start: len(h.Src), End: len(h.Src)}}}
	reads := func(step *flow.Statement) []*flow.Var {
		if step == end {
			return extra
		}
		return h.Inputs(step)
	}
	return h.Graph.Slice(append(slices.Clip(roots), end), reads, func(v *flow.Var) bool {
		return v.Block < syntax.Model && h.Lasts(v) || subjectsGiven && slices.Contains(h.Subjects, v)
	})
}

// assumption says what dropping the groups takes for granted.
func (h *hierarchy) assumption() string {
	own := strings.Join(flow.Names(h.Own), ", ")
	if h.Count == nil {
		return "each batch is taken as one new group, with its own " + own
	}
	remedy := "fit with --keep-groups"
	if len(h.Sets) > 1 {
		remedy = "fit without --groups"
	}
	return fmt.Sprintf("the groups of %s are dropped, so each batch's %s groups are taken as new ones, unrelated to those with the same numbers before; "+
		"if they are the same groups in every batch, %s", own, h.Count.Name, remedy)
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
