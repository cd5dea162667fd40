package join

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/summaries"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Groups returns the numbers of groups that may grow, added up.
func Groups(plan *analysis.Plan, data standata.Data) (total float64) {
	for count := range plan.Growing {
		total += floats.Sum(data[count.Name].Vals)
	}
	return total
}

// Grew reports whether the model has more groups than a belief that it builds on.
func Grew(m *model.Model, parent *belief.Belief) bool {
	return len(grown(m, parent)) > 0
}

// grown names the counts, in the data or held, that are larger in the model than in the parent.
func grown(m *model.Model, parent *belief.Belief) (names []string) {
	for _, v := range m.Plan.Constants() {
		if m.Plan.Growing[v] && !parent.Data[v.Name].Equal(m.Base[v.Name]) {
			names = append(names, v.Name)
		}
	}
	for i, name := range m.Text.Held {
		if m.Plan.Held[i].Role == analysis.CountsGroups && !parent.Data[name].Equal(m.Base[name]) {
			names = append(names, m.Plan.Expression(m.Plan.Held[i]))
		}
	}
	return names
}

// CheckGrowth refuses new groups if they change what the old rows say, as they do when an effect
// is measured from the mean of all groups or from the last.
func CheckGrowth(ctx context.Context, m *model.Model, parent *belief.Belief) error {
	virtual, points := m.Text.Virtual.Table(parent.Data).All(), parent.Starts.Table()
	changed := grown(m, parent)
	if parent.Asleep != nil { // those groups have been shown not to depend on their number
		changed = slices.DeleteFunc(changed, func(name string) bool { return slices.Contains(parent.Asleep.Sizes, name) })
	}
	if len(changed) == 0 || len(virtual) == 0 {
		return nil
	}
	points = space.Extend(m.Sized, parent.Data, points, rand.New(rand.NewPCG(2, 0)))
	held := m.Held(m.Base)
	for _, name := range summaries.GroupCounts(m) {
		held[name] = parent.Data[name]
	}
	before, err := m.Bind(parent.Data, held).Total(ctx, virtual, evidence.View{}, points)
	if err != nil {
		return err
	}
	// The new groups get values unlike the old, or a change of reference would not show.
	after, err := m.Total(ctx, virtual, evidence.View{}, space.Extend(m.Sized, m.Base, points, rand.New(rand.NewPCG(1, 0))))
	if err != nil || check.SameUpToConstant(before, after, 0) {
		return err
	}
	at := m.Plan.TiedToGroups(m.Plan.Growing)
	return problem.Hint(m.Plan.Errorf(at, "%s cannot grow: through %s, adding groups changes the likelihood of the old rows",
		strings.Join(grown(m, parent), " and "), m.Plan.Brief(at)),
		"give all the data to `stanwvo sync`, or fit again with a count that includes the groups still to come")
}
