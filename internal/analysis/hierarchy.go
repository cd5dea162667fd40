package analysis

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Hierarchy is how a multi-level program ties its groups to its hyperparameters. The data depend
// on the hyperparameters only through each group's effects, so a group can be integrated out.
type Hierarchy struct {
	// Count is the number of groups, and the size of the plan's first set. It is nil if each batch
	// is one group.
	Count *flow.Var

	Own     []*flow.Var // the parameters that belong to the groups
	Hyper   []*flow.Var // the others
	Indices []*flow.Var // for each set after the first, the column that gives a row's group

	Prior, Likelihood []*flow.Step // the program's terms for Own, and for the data

	// Population is the distribution of Subjects. They are Prior and Own, unless the user stated it.
	Population []*flow.Step
	Subjects   []*flow.Var
	Stated     syntax.Span // where the user's statement was added to the program, if there is one

	// Statements has the addends of each of Population if they are all plain "subject ~ family(...)"
	// and leave no subject out. Otherwise it is nil.
	Statements map[*flow.Step][]*Statement
	Family     Conjugate
	Logged     flow.Set // subjects that are normal on the log scale

	// Effects are all that the likelihood knows of the parameters. If Shifted is false they are the
	// subjects themselves; if true, an affine function of them that depends on the hyperparameters.
	Effects []Effect
	Shifted bool

	// Atoms is the number of atoms in a virtual group, or 0 for conjugate virtual groups.
	Atoms int

	ofGroups flow.Set // depends on Own
	ofHyper  flow.Set // depends on Hyper
}

// GroupChoice settles how to drop the groups.
type GroupChoice struct {
	Rows       [][]string // as FindGroups returns them
	Own        []string
	Population string // the user's statements of it, or "" to find it
	Atoms      int
}

// HintKeepGroups points from the route that drops the groups to the one that keeps them.
const HintKeepGroups = "index the groups from the rows and leave out --groups: virtual rows then keep every parameter"

// AnalyzeGroups reads a multi-level program in order to drop its groups. It looks at no data.
func AnalyzeGroups(prog *flow.Program, choice GroupChoice) (*Plan, error) {
	p := &Plan{Written: prog.File, Choice: Choice{Rows: choice.Rows}, Dropped: &Hierarchy{Atoms: choice.Atoms}}
	if choice.Population != "" {
		var err error
		if prog, p.Dropped.Stated, err = statePopulation(prog, choice.Population); err != nil {
			return nil, err
		}
	}
	if err := CheckNames(prog); err != nil {
		return nil, err
	}
	p.Program = prog
	p.varying = p.Forward(prog.Globals(syntax.Parameters)...)
	for _, step := range []func() error{
		p.findSets, func() error { return p.findOwn(choice.Own) }, p.checkBounds, p.holdSummaries, p.checkLevels,
		p.sortTerms, p.findIndices, p.findEffects,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	p.findFamily()
	return p, nil
}

func (p *Plan) findOwn(names []string) error {
	h := p.Dropped
	for _, v := range p.Globals(syntax.Parameters) {
		if slices.Contains(names, v.Name) {
			h.Own = append(h.Own, v)
		} else {
			h.Hyper = append(h.Hyper, v)
		}
	}
	switch {
	case len(h.Own) == 0:
		return fmt.Errorf("%s: no parameter is named that belongs to the groups", p.Name)
	case len(h.Hyper) == 0:
		return problem.Hint(p.Errorf(h.Own[0].Decl, "every parameter belongs to the groups, so nothing is left to carry once they are dropped"),
			"give the groups a population with parameters, or %s", HintKeepGroups)
	}
	if p.rowSet(h.Own[0]) == p.Sets[0] {
		h.Count = p.Sets[0].Sizes[0]
	}
	h.ofGroups, h.ofHyper = p.Forward(h.Own...), p.Forward(h.Hyper...)
	return nil
}

// checkLevels refuses parameters and data that do not belong to one level or the other.
func (p *Plan) checkLevels() error {
	h := p.Dropped
	p.findNeeded()
	for _, v := range h.Hyper {
		if p.SetOf(v) != nil || h.ofGroups[v] {
			return problem.Hint(p.Errorf(v.Decl, "the parameter %s depends on the groups, but does not have one entry for each", v.Name), HintKeepGroups)
		}
	}
	for _, v := range h.Own {
		if err := p.checkOwn(v); err != nil {
			return err
		}
	}
	indices := indexColumns(p.Program, h.Count)
	for _, v := range p.Globals(syntax.Data) {
		if slices.Contains(indices, v) {
			continue
		}
		if err := p.checkData(v); err != nil {
			return err
		}
	}
	return nil
}

func (p *Plan) checkOwn(v *flow.Var) error {
	h, t := p.Dropped, v.Decl.Type
	refuse := func(format string) error { return problem.Hint(p.Errorf(v.Decl, format, v.Name), HintKeepGroups) }
	axis, counted := p.Sets[0].Axis[v]
	if counted != (h.Count != nil) {
		return refuse("%s is not sized like the other parameters of the groups")
	}
	for i, dim := range v.Dims() {
		if _, plain := p.InDataTerms(dim); (i != axis || !counted) && (!plain || len(p.setsReading(p.Reads(dim))) > 0) {
			return refuse("the size of one group's %s changes from batch to batch")
		}
	}
	if base := v.Type().Base; !slices.Contains([]string{"real", "vector", "row_vector", "matrix"}, base) ||
		base != t.Base && counted && axis >= v.Type().Arrays {
		return refuse("the type of %s ties the groups together")
	}
	for _, bound := range []syntax.Expr{t.Lower, t.Upper} {
		if bound != nil && (p.varying.Any(p.Reads(bound)) || !p.TypeOf(bound).Scalar()) {
			return refuse("the bounds on %s must be constant numbers for its groups to be dropped")
		}
	}
	return nil
}

// findIndices finds the column that tells the group of each set's rows.
func (p *Plan) findIndices() error {
	h := p.Dropped
	if h.Count == nil {
		return nil
	}
	for _, set := range p.Sets[1:] {
		columns := flow.Filter(indexColumns(p.Program, h.Count), func(v *flow.Var) bool { return p.rowSet(v) == set })
		if len(columns) != 1 {
			return problem.Hint(p.Errorf(set.Sizes[0].Decl, "the %s rows need exactly one column that gives each row's group, and have %d", set.Size(), len(columns)),
				"pass the group of each row, as in array[%s] int<lower=1, upper=%s> group, or leave out --groups", set.Size(), h.Count.Name)
		}
		h.Indices = append(h.Indices, columns[0])
	}
	return nil
}

// Lasts reports whether v means the same after every batch.
func (p *Plan) Lasts(v *flow.Var) bool {
	return p.SetOf(v) == nil && (p.Dropped == nil || !p.Dropped.ofGroups[v])
}

// GroupSlice returns what the roots and the extra variables need, computed afresh from the data
// and the parameters. If subjectsGiven is set, the subjects are inputs even if they are transformed.
func (p *Plan) GroupSlice(roots []*flow.Step, subjectsGiven bool, extra ...*flow.Var) flow.Slice {
	end := &flow.Step{Stmt: &syntax.Empty{Span: syntax.Span{Start: len(p.Src), End: len(p.Src)}}}
	reads := func(step *flow.Step) []*flow.Var {
		if step == end {
			return extra
		}
		return p.Inputs(step)
	}
	return p.Graph.Slice(append(slices.Clip(roots), end), reads, func(v *flow.Var) bool {
		return v.Block < syntax.Model && p.Lasts(v) || subjectsGiven && slices.Contains(p.Dropped.Subjects, v)
	})
}
