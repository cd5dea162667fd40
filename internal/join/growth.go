package join

import (
	"context"
	"fmt"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/space"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// Groups returns the numbers of groups that may grow, added up.
func Groups(plan *analysis.Plan, data standata.Data) (total float64) {
	for count := range groupCounts(plan) {
		total += floats.Sum(data[count.Name].Vals)
	}
	return total
}

// Grew reports whether the model has more groups than a belief that it builds on.
func Grew(m *model.Model, parent *belief.Belief) bool {
	return len(grown(m, parent)) > 0
}

func grown(m *model.Model, parent *belief.Belief) []*flow.Var {
	counts := groupCounts(m.Plan)
	return flow.Filter(m.Plan.Vars, func(v *flow.Var) bool { return counts[v] && !parent.Data[v.Name].Equal(m.Base[v.Name]) })
}

// CheckGrowth refuses new groups if they change what the old rows say, as they do when an effect
// is measured from the mean of all groups or from the last.
func CheckGrowth(ctx context.Context, m *model.Model, parent *belief.Belief) error {
	virtual := m.Text.Virtual.Table(parent.Data).All()
	if !Grew(m, parent) || len(virtual) == 0 {
		return nil
	}
	points := parent.Starts.Table()
	before, err := m.Bind(parent.Data, m.Held(parent.Data)).Total(ctx, virtual, obs.Table{}, points)
	if err != nil {
		return err
	}
	after, err := m.Total(ctx, virtual, obs.Table{}, space.Grow(m.Sized, m.Base, points))
	if err != nil || verify.SameUpToConstant(before, after, 0) {
		return err
	}
	return problem.Hint(fmt.Errorf("%s cannot grow: in this program, adding groups changes the likelihood of the old rows", strings.Join(flow.Names(grown(m, parent)), " and ")),
		"fit again with a count that includes the groups still to come")
}
