package groups

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Hierarchy is how a multi-level program ties its groups to its other parameters.
type Hierarchy struct {
	// The plan's sets have no terms: only their sizes and data count.
	*analysis.Plan
	Reading Reading

	// GroupCount is the number of groups, and the size of the plan's first set. It is nil if each batch
	// is one group.
	GroupCount *flow.Var

	Own     []*flow.Var               // the parameters that belong to the groups
	Hyper   []*flow.Var               // the others
	Indices []*flow.Var               // for each set after the first, the column that gives a row's group
	Runs    map[*analysis.RowSet]Runs // for a set that has none, the columns that cut it into groups

	Prior, Likelihood []*flow.Statement // the program's terms for Own, and for the data

	// Population is the distribution of Subjects. They are Prior and Own, unless the user stated it.
	Population []*flow.Statement
	Subjects   []*flow.Var

	OfGroups flow.Vars // depends on Own
	OfHyper  flow.Vars // depends on Hyper
}

// HintKeepGroups points from this route to the one that keeps the groups.
const HintKeepGroups = "keep the groups instead: with --keep-groups if every batch has the same ones, or else by indexing them from the rows"

// Analyze reads a multi-level program in order to drop its groups. It looks at no data.
func Analyze(prog *flow.Program, r Reading) (h *Hierarchy, err error) {
	h, written := &Hierarchy{Reading: r}, prog.File
	if prog, err = separateLevels(prog, r.Groups); err != nil {
		return nil, err
	}
	var stated syntax.Span
	if r.Population != "" {
		if prog, stated, err = statePopulation(prog, r.Population); err != nil {
			return nil, err
		}
	}
	if h.Plan, err = analysis.NewPlan(prog, r.Choice); err != nil {
		return nil, err
	}
	h.Written, h.Stated = written, stated
	if err := analysis.InTurn(h.findOwn, h.findRuns, h.CheckBounds, h.HoldSummaries, h.checkLevels, h.takeTerms, h.findIndices, h.checkNoHyperprior); err != nil {
		return nil, err
	}
	h.FindRowless()
	h.FindGroups()
	h.Reminders = append(h.Reminders, h.assumption())
	return h, nil
}

func (h *Hierarchy) findOwn() error {
	h.Own = slicex.Filter(h.Globals(syntax.Parameters), func(v *flow.Var) bool { return slices.Contains(h.Reading.Groups, v.Name) })
	h.Hyper = slicex.Filter(h.Globals(syntax.Parameters), func(v *flow.Var) bool { return !slices.Contains(h.Own, v) })
	switch {
	case len(h.Own) == 0:
		return fmt.Errorf("%s: no parameter is named that belongs to the groups", h.Name)
	case len(h.Hyper) == 0:
		return problem.Hint(h.Errorf(h.Own[0].Decl, "every parameter belongs to the groups, so nothing is left to carry once they are dropped"),
			"give the groups a population with parameters, or %s", HintKeepGroups)
	}
	if h.SetSizing(h.Own[0]) == h.Sets[0] {
		h.GroupCount = h.Sets[0].Sizes[0]
	}
	h.Transient, h.Units = h.Own, analysis.Units{Real: "group", Virtual: "group", Closed: true, Nested: true}
	h.OfGroups, h.OfHyper = h.Forward(h.Own...), h.Forward(h.Hyper...)
	return nil
}

// checkLevels refuses parameters and data that do not belong to one level or the other.
func (h *Hierarchy) checkLevels() error {
	for _, v := range h.Hyper {
		if h.SetDependedOn(v) != nil || h.OfGroups[v] {
			return problem.Hint(h.Errorf(v.Decl, "the parameter %s depends on the groups, but does not have one entry for each", v.Name), HintKeepGroups)
		}
	}
	for _, v := range h.Own {
		if err := h.checkOwn(v); err != nil {
			return err
		}
	}
	indices := IndexColumns(h.Program, h.GroupCount)
	for _, v := range h.Globals(syntax.Data) {
		if slices.Contains(indices, v) || h.CutsRuns(v) {
			continue
		}
		if err := h.CheckData(v); err != nil {
			return err
		}
	}
	return nil
}

func (h *Hierarchy) checkOwn(v *flow.Var) error {
	t := v.Decl.Type
	refuse := func(format string) error { return problem.Hint(h.Errorf(v.Decl, format, v.Name), HintKeepGroups) }
	axis, counted := h.Sets[0].Axis[v]
	if counted != (h.GroupCount != nil) {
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
func (h *Hierarchy) findIndices() error {
	if h.GroupCount == nil {
		return nil
	}
	for _, set := range h.Sets[1:] {
		if _, cut := h.Runs[set]; cut {
			continue
		}
		columns := slicex.Filter(IndexColumns(h.Program, h.GroupCount), func(v *flow.Var) bool { return h.SetSizing(v) == set })
		if len(columns) != 1 {
			return problem.Hint(h.Errorf(set.Sizes[0].Decl, "the %s rows need exactly one column that gives each row's group, and have %d", set.Size(), len(columns)),
				"pass the group of each row, as in array[%s] int<lower=1, upper=%s> group", set.Size(), h.GroupCount.Name)
		}
		h.Indices = append(h.Indices, columns[0])
	}
	h.Renumbered = h.Indices
	return nil
}

// GroupSlice returns what the roots and the extra variables need, computed afresh from the data
// and the parameters. If subjectsGiven is set, the subjects are inputs even if they are transformed.
func (h *Hierarchy) GroupSlice(roots []*flow.Statement, subjectsGiven bool, extra ...*flow.Var) flow.Slice {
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
func (h *Hierarchy) assumption() string {
	own := List(h.Own)
	if h.GroupCount == nil {
		return "each batch is taken as one new group, with its own " + own
	}
	remedy := "fit with --keep-groups"
	if len(h.Sets) > 1 {
		remedy = "fit without --groups"
	}
	return fmt.Sprintf("the groups of %s are dropped, so each batch's %s groups are taken as new ones, unrelated to those with the same numbers before; "+
		"if they are the same groups in every batch, %s", own, h.GroupCount.Name, remedy)
}

// MaxEffects is the most effects that a grid of nodes can cover at a bearable cost.
const MaxEffects = 2

// CountEffects returns the number of effects that each of a batch's groups has.
func (h *Hierarchy) CountEffects(batch standata.Data) (effects int) {
	for _, v := range h.Own {
		size := 1
		for _, dim := range v.Dims() {
			if n, ok := standata.EvalInt(dim, batch); ok && h.SizeOf(dim) != h.Sets[0].Sizes[0] {
				size *= n
			}
		}
		effects += size
	}
	return effects
}

// IsGroupAxis reports whether that axis of v runs over the groups.
func (h *Hierarchy) IsGroupAxis(v *flow.Var, axis int) bool {
	at, counted := h.Sets[0].Axis[v]
	return counted && at == axis && h.GroupCount != nil
}
