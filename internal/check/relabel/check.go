package relabel

import (
	"context"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Check refuses labels whose numbers the user has not chosen, unless their order does not matter.
//
// It does not if the log density stays the same when the groups are renumbered in the rows and in
// the parameters alike. A swap of the first two groups and a rotation of all are tried, since every
// other renumbering is made of those. Data with a value for each group stay where they are, because
// nothing says which label each value is for.
func Check(ctx context.Context, e model.Evidence, numbered []codebook.Labels, points *draws.Table) error {
	if len(numbered) == 0 {
		return nil
	}
	if !mirrored(e.Model) { // then each batch is tested alone
		e.Parts = nil
	}
	m, data := e.Model, e.WorkingData()
	before, err := m.Working.LogDensity(ctx, data, points)
	if err != nil {
		return err
	}
	for _, p := range generators(m, data, numbered) {
		moved, ok := p.points(points)
		if !ok {
			return p.orderMatters()
		}
		after, err := m.Working.LogDensity(ctx, p.data(data), moved)
		if err != nil && !model.Finding(err) {
			return err
		}
		if err != nil || !check.SameUpToConstant(before, after, 0) {
			return p.orderMatters()
		}
	}
	return nil
}

// generators returns, for each set of labels, permutations from which all others can be composed.
func generators(m *model.Model, data standata.Data, numbered []codebook.Labels) (all []permutation) {
	for _, l := range numbered {
		n := count(m, data, l)
		if n >= 2 {
			all = append(all, newPermutation(m, l, []int{1, 0}, n))
		}
		if n >= 3 {
			all = append(all, newPermutation(m, l, []int{n - 1}, n))
		}
	}
	return all
}

func (p permutation) orderMatters() error {
	cause := "as it does for ordered levels or a reference group"
	if given := slicex.Filter(p.model.Plan.Globals(syntax.Data), func(v *flow.Var) bool { return p.axes[v.Name] != nil }); len(given) > 0 {
		cause = "for one thing because " + given[0].Name + " has a value for each"
	}
	return problem.Hint(fmt.Errorf("%s has labels, and their order matters to this program, %s", usertext.List(variables(p.labels)), cause),
		"list them in the order that the program means, in a config file that you pass to fit with --config:\n%s", p.labels.LevelsLine())
}
