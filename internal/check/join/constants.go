// Package join decides whether a batch, or another belief, can be laid beside what a belief holds
// without changing the meaning of either: constants must be equal, added groups must leave the old
// rows alone, labels and dates must go on from the belief's, and no row may come twice.
//
// Each check returns a refusal or a question, with its cause. Those of a batch are methods of [Arrival], and
// those of a merge of [Pair]. [Sketches], [Remember] and [Tally] give what a belief keeps for them.
// [Parts] takes over a belief's evidence.
package join

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Constants returns those of the data that carry over from batch to batch.
func Constants(plan *analysis.Plan, data standata.Data) standata.Data {
	constants := standata.Data{}
	for _, v := range plan.Constants() {
		constants[v.Name] = data[v.Name]
	}
	return constants
}

// HintGrowth says how to add groups, if a batch broke a size or a bound that is a number of them.
func HintGrowth(plan *analysis.Plan, err error) error {
	for _, v := range plan.Constants() {
		if plan.Growing[v] && regexp.MustCompile(`\b`+v.Name+` = `).MatchString(err.Error()) {
			return problem.Hint(err, "a batch that adds groups must give the new %s, and all of any data that have a value for each group", v.Name)
		}
	}
	return err
}

// CheckNewLabels refuses new labels whose count the program does not allow to grow.
func CheckNewLabels(plan *analysis.Plan, old standata.Data, batch datafile.Batch, path string) error {
	for _, l := range batch.Coding.Labels {
		size, count := plan.Global(l.Size), old[l.Size].Vals
		if slices.Contains(plan.Constants(), size) && plan.Needed[size] && !plan.Growing[size] && len(count) == 1 && float64(len(l.Names)) > count[0] {
			return problem.Hint(fmt.Errorf("%s brings the labels of %s to %d, but in this program their number, %s, cannot grow from %s",
				path, l.Of[0], len(l.Names), l.Size, old[l.Size].Brief()),
				"give all the data to `stanwvo sync`; or fit again, and list in the config every label that is to come, as in %s", l.LevelsLine())
		}
	}
	return nil
}

// SameConstants refuses a constant of the model that differs between two sets of data, other
// than by having more groups in the second or, if eitherWay is set, in the first.
func SameConstants(plan *analysis.Plan, old, current standata.Data, oldName, currentName string, eitherWay bool) error {
	for _, v := range plan.Constants() {
		a, b := old[v.Name], current[v.Name]
		hint := fmt.Sprintf("the virtual observations stand for a model with %s as it was; keep that value, or give all the data to `stanwvo sync`", v.Name)
		switch {
		case !plan.Needed[v] || a.Equal(b):
			continue
		case plan.Growing[v]:
			if eitherWay || len(a.Vals) == 1 && b.Vals[0] > a.Vals[0] {
				continue
			}
			hint = fmt.Sprintf("the number of groups may only grow; number the groups as before, and keep %s at %s or more; or give all the data to `stanwvo sync`", v.Name, a.Brief())
		case extends(plan, v, a, b) || eitherWay && extends(plan, v, b, a):
			continue
		}
		return problem.Hint(plan.Errorf(v.Decl, "the constant %s is %s in %s, but %s in %s", v.Name, a.Brief(), oldName, b.Brief(), currentName), "%s", hint)
	}
	return nil
}

// extends reports whether b is a with entries for more groups. For vector[J] u, [1, 2, 3] extends
// [1, 2], and [1, 5, 3] does not.
func extends(plan *analysis.Plan, v *flow.Var, a, b standata.Value) bool {
	if len(a.Dims) != len(b.Dims) {
		return false
	}
	for axis, dim := range v.Dims() {
		if plan.Growing[plan.SizeOf(dim)] && a.Dims[axis] < b.Dims[axis] {
			b = b.Take(axis, slicex.Indices(a.Dims[axis]))
		}
	}
	return a.Equal(b)
}
