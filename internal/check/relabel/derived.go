package relabel

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Derived returns the quantities that are computed from labelled groups but are no part of the log
// density, so that [Check] does not see them. It leaves out those that have been answered for.
func Derived(prog *flow.Program, numbered []codebook.Labels, answers question.Answers) []*flow.Var {
	graph := flow.Graph{Program: prog}
	var labelled, inDensity []*flow.Var
	for _, l := range numbered {
		on := axesOf(prog, l)
		labelled = append(labelled, slicex.Filter(prog.Vars, func(v *flow.Var) bool {
			return v.Global && (on[v.Name] != nil || slices.Contains(variables(l), v.Name))
		})...)
	}
	for _, step := range prog.Steps {
		if step.ChangesTarget() {
			inDensity = append(inDensity, graph.Inputs(step)...)
		}
	}
	reached, checked := graph.Forward(labelled...), graph.Backward(inDensity...)
	return slicex.Filter(prog.Derived(), func(v *flow.Var) bool {
		return reached[v] && !checked[v] && answers.Word(question.Numbering, v.Name) == ""
	})
}

// CheckDerived asks about the first of the [Derived] quantities whose meaning depends on the numbers that
// the labels happened to get, as that of a[2] - a[1] does.
//
// The user's program computes each at the points, before and after the groups are renumbered as in Check.
// That cannot settle a quantity that is drawn at random, or is the same at every point, or that Stan
// refuses to compute. Such a one counts as dependent if it picks a group by its number.
func CheckDerived(ctx context.Context, on engine.Engine, e model.Evidence, numbered []codebook.Labels, derived []*flow.Var, points *draws.Table) error {
	m, prog, data := e.Model, e.Model.Plan.Program, e.Model.Data(e.Batch, nil)
	program := model.Derived(ctx, on, prog.File, "your program", withCopies(prog, derived))
	options := engine.GenerateOptions{Seed: 1, Keep: slicex.Map(derived, func(v *flow.Var) string { return copyPrefix + v.Name })}
	before, err := program.Generate(ctx, data, points, options)
	if err != nil && !model.Rejected(err) {
		return err
	}
	for _, p := range generators(m, data, numbered) {
		var after *draws.Table
		if moved, ok := p.points(points); ok && before != nil {
			if after, err = program.Generate(ctx, p.data(data), moved, options); err != nil && !model.Rejected(err) {
				return err
			}
		}
		if i := slices.IndexFunc(derived, func(v *flow.Var) bool { return p.changes(v, before, after) }); i >= 0 {
			return askOrder(prog, derived[i], p.labels)
		}
	}
	return nil
}

const copyPrefix = analysis.Prefix + "copy_"

// withCopies returns the program with a copy of each variable among its generated quantities, since the
// engines generate no transformed parameters.
func withCopies(prog *flow.Program, vars []*flow.Var) string {
	var copies codegen.Additions
	for _, v := range vars {
		copies.Append(syntax.GeneratedQuantities, fmt.Sprintf("%s %s%s = %[3]s;", prog.NewPrinter().LocalType(v), copyPrefix, v.Name))
	}
	return copies.Apply(prog.File)
}

// changes reports whether renumbering changes what a quantity means, given the copies before and after it.
// Those are nil if Stan refused to compute them.
func (p permutation) changes(v *flow.Var, before, after *draws.Table) bool {
	sources := flow.Graph{Program: p.model.Plan.Program}.Backward(v)
	steps := analysis.WritesOf(slices.Collect(maps.Keys(sources)))
	if after == nil {
		return p.picksByNumber(steps)
	}
	before, after = before.Select(copyPrefix+v.Name), after.Select(copyPrefix+v.Name)
	// Its elements may follow the groups along an axis whose size has another name, as that of vector[3] has.
	candidates := [][]int{p.axes[v.Name]}
	for axis := range v.Dims() {
		candidates = append(candidates, []int{axis})
	}
	same := slices.ContainsFunc(candidates, func(along []int) bool {
		moved, ok := permutation{axes: axes{copyPrefix + v.Name: along}, to: p.to}.points(before)
		return ok && slices.EqualFunc(moved.Rows, after.Rows, sameValues)
	})
	varies := slices.ContainsFunc(before.Rows, func(row []float64) bool { return !sameValues(row, before.Rows[0]) })
	if same && varies {
		return false
	}
	random := slices.ContainsFunc(steps, func(step *flow.Statement) bool { return flow.FindCall(step.Stmt, stanlib.Random) != nil })
	return !same && !random || p.picksByNumber(steps)
}

func sameValues(xs, ys []float64) bool {
	const rounding = 1e-6 // of sums that are taken in another order, with a wide margin
	return slices.EqualFunc(xs, ys, func(x, y float64) bool {
		return scalar.EqualWithinAbsOrRel(x, y, rounding, rounding) || math.IsNaN(x) && math.IsNaN(y)
	})
}

// picksByNumber reports whether any of the steps takes a group whose number the program or the constants
// fix, as in a[1], a[J] or a[j - 1]. A loop's variable, a labelled index and a computed choice are no such numbers.
func (p permutation) picksByNumber(steps []*flow.Statement) (picks bool) {
	prog := p.model.Plan.Program
	labelled := flow.Graph{Program: prog}.Forward(slicex.Filter(prog.Globals(syntax.Data), func(v *flow.Var) bool {
		return slices.Contains(variables(p.labels), v.Name)
	})...)
	for _, step := range steps {
		prog.EachIndex(step.Stmt, func(v *flow.Var, dim, index syntax.Expr) {
			if _, isSlice := index.(*syntax.Slice); isSlice || !slices.Contains(p.axes[v.Name], slices.Index(v.Dims(), dim)) {
				return
			}
			by, _ := prog.Indexed(index)
			isConstant := by == nil || by.Global && by.Block <= syntax.TransformedData && (!labelled[by] || len(by.Dims()) == 0)
			isDrawn := flow.FindCall(index, func(string) bool { return true }) != nil
			picks = picks || isConstant && !isDrawn
		})
	}
	return picks
}

func askOrder(prog *flow.Program, v *flow.Var, l codebook.Labels) error {
	return question.Question{Kind: question.Numbering, Subject: v.Name,
		Cause: prog.Errorf(v.Decl, "%s depends on which number each label of %s has, and they were not put in order: they are numbered as %s",
			v.Name, l.Of[0], usertext.List(l.Names)),
		Choices: []question.Choice{
			{If: "that numbering will do, with later labels after these", Word: "as-met"},
			{If: "the program means certain groups", Remedy: "list all the labels in its order, also those still to come, in a config file that you pass to fit with --config:\n" + l.LevelsLine()},
		}}.Unanswered()
}
