package numbering

import (
	"context"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/coding"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/stan/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// Check refuses labels whose numbers the user has not chosen, unless their order does not matter.
//
// It does not if the log density stays the same when the groups are renumbered in the rows and in
// the parameters alike. A swap of the first two groups and a rotation of all are tried, since every
// other renumbering is made of those. Data with a value for each group stay where they are, because
// nothing says which label each value is for.
func Check(ctx context.Context, e model.Evidence, numbered []coding.Labels, points *draws.Table) error {
	if len(numbered) == 0 {
		return nil
	}
	if !mirrored(e.Model) { // then each batch is tested alone
		e.Old = nil
	}
	m, data := e.Model, e.WorkingData()
	before, err := m.Working.LogDensity(ctx, data, points)
	if err != nil {
		return err
	}
	for _, l := range numbered {
		for _, to := range generators(count(m, data, l)) {
			p := permutation{m, l, axesOf(m.Plan.Program, l), to}
			moved, ok := p.points(points)
			if !ok {
				return orderMatters(m, l)
			}
			after, err := m.Working.LogDensity(ctx, p.data(data), moved)
			if err != nil && !model.Rejected(err) {
				return err
			}
			if err != nil || !verify.SameUpToConstant(before, after, 0) {
				return orderMatters(m, l)
			}
		}
	}
	return nil
}

// generators returns permutations of n things from which all others can be composed.
func generators(n int) (all [][]int) {
	if n >= 2 {
		all = append(all, completed([]int{1, 0}, n))
	}
	if n >= 3 {
		all = append(all, completed([]int{n - 1}, n))
	}
	return all
}

func orderMatters(m *model.Model, l coding.Labels) error {
	cause := "as it does for ordered levels or a reference group"
	on := axesOf(m.Plan.Program, l)
	if given := flow.Filter(m.Plan.Globals(syntax.Data), func(v *flow.Var) bool { return on[v.Name] != nil }); len(given) > 0 {
		cause = "for one thing because " + given[0].Name + " has a value for each"
	}
	return problem.Hint(fmt.Errorf("%s has labels, and their order matters to this program, %s", usertext.List(variables(l)), cause),
		"list them in the order that the program means, in a config file that you pass to fit with --config:\n%s", l.LevelsLine())
}

// ByNumber returns a warning for each generated quantity that picks a group by a number which the
// user did not choose, as a[2] - a[1] does. The log density does not show those.
func ByNumber(prog *flow.Program, c coding.Coding) (warnings []string) {
	for _, l := range c.Numbered() {
		on := axesOf(prog, l)
		for _, step := range prog.Steps {
			prog.EachIndex(step.Stmt, func(v *flow.Var, dim, index syntax.Expr) {
				_, isLiteral := syntax.Unparen(index).(*syntax.Literal)
				if step.Block != syntax.GeneratedQuantities || !isLiteral || !slices.Contains(on[v.Name], slices.Index(v.Dims(), dim)) {
					return
				}
				warning := fmt.Sprintf("%s: this picks an element of %s by its number, and the labels of %s were not put in order; to choose it, write %s in the config",
					prog.Place(step.Stmt.Range().Start), v.Name, l.Of[0], l.LevelsLine())
				if !slices.Contains(warnings, warning) {
					warnings = append(warnings, warning)
				}
			})
		}
	}
	return warnings
}
