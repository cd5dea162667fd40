package join

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Parts returns a belief's evidence, once it has seen that the belief's data and
// starting points are those of the model. They may not be, since a belief can come from anyone.
func Parts(m *model.Model, b *belief.Belief, dir string) (evidence.Parts, error) {
	user, added := m.Decls()
	decls := slices.Concat(user, added)
	data := m.WithEarlier(b.Data)
	_, err := datafile.Conform(data, decls)
	if err != nil || m.Text.Whole.Len(b.Data) > 0 || !CanStartFrom(m.Plan, b) ||
		slices.ContainsFunc(decls, func(d *syntax.Decl) bool { _, ok := data[d.Name.Name]; return !ok }) || !twinFits(m, b) {
		return nil, problem.Hint(fmt.Errorf("%s: %s does not belong with %s", dir, belief.ManifestFile, belief.DataFile), belief.HintRestore)
	}
	return b.Parts(m), nil
}

// CanStartFrom reports whether a belief's starting points are whole values of the parameters.
func CanStartFrom(plan *analysis.Plan, b *belief.Belief) bool {
	starts := b.Starts.Table()
	point, parameters := starts.Point(0), flow.Names(plan.Globals(syntax.Parameters))
	return !slices.ContainsFunc(starts.Names, func(column string) bool {
		_, whole := point[draws.Variable(column)]
		return !slices.Contains(parameters, draws.Variable(column)) || !whole
	})
}

// CheckCounts refuses a batch whose counts of one set of rows disagree.
func CheckCounts(layout evidence.Layout, batch standata.Data) error {
	for _, set := range layout {
		for _, size := range set.Sizes {
			if !batch[size].Equal(batch[set.Sizes[0]]) {
				return problem.Hint(fmt.Errorf("%s and %s count the same rows, but differ in the data", set.Sizes[0], size), "make them equal")
			}
		}
	}
	return nil
}

// twinFits reports whether a belief's twin and reserve are laid out like its virtual observations.
func twinFits(m *model.Model, b *belief.Belief) bool {
	unsampled := slices.Concat(b.Reserve[:]...)
	if b.Twin != nil {
		unsampled = append(unsampled, b.Twin.Rows...)
	}
	return !slices.ContainsFunc(unsampled, func(row evidence.Row) bool {
		return row.Set >= len(m.Text.Virtual) || !m.Text.Virtual[row.Set].Fits(row, b.Data)
	})
}
