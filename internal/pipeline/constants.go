package pipeline

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/space"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// constantsOf returns those of the data that carry over from batch to batch.
func constantsOf(plan *analysis.Plan, data standata.Data) standata.Data {
	constants := standata.Data{}
	for _, v := range plan.Constants() {
		constants[v.Name] = data[v.Name]
	}
	return constants
}

// groupCounts returns the numbers of groups that may grow.
func groupCounts(plan *analysis.Plan) flow.Set {
	counts := flow.Set{}
	for _, group := range plan.Groups {
		if group.Count != nil {
			counts[group.Count] = true
		}
	}
	return counts
}

// hintGrowth says how to add groups, if a batch broke a size or a bound that is a number of them.
func hintGrowth(plan *analysis.Plan, err error) error {
	for _, v := range plan.Constants() {
		if groupCounts(plan)[v] && regexp.MustCompile(`\b`+v.Name+` = `).MatchString(err.Error()) {
			return problem.Hint(err, "a batch that adds groups must give the new %s, and all of any data that have a value for each group", v.Name)
		}
	}
	return err
}

// sameConstants refuses a constant of the model that differs between two sets of data, other
// than by having more groups in the second or, if eitherWay is set, in the first.
func sameConstants(plan *analysis.Plan, old, current standata.Data, oldName, currentName string, eitherWay bool) error {
	counts := groupCounts(plan)
	for _, v := range plan.Constants() {
		a, b := old[v.Name], current[v.Name]
		hint := fmt.Sprintf("the virtual observations stand for a model with %s as it was; keep that value, or fit again from all the data", v.Name)
		switch {
		case !plan.Needed[v] || a.Equal(b):
			continue
		case counts[v]:
			if eitherWay || len(a.Vals) == 1 && b.Vals[0] > a.Vals[0] {
				continue
			}
			hint = fmt.Sprintf("the number of groups may only grow; number the groups as before, and keep %s at %s or more", v.Name, spell(a))
		case extends(plan, v, counts, a, b) || eitherWay && extends(plan, v, counts, b, a):
			continue
		}
		return problem.Hint(fmt.Errorf("the constant %s is %s in %s, but %s in %s", v.Name, spell(a), oldName, spell(b), currentName), "%s", hint)
	}
	return nil
}

// extends reports whether b is a with entries for more groups.
func extends(plan *analysis.Plan, v *flow.Var, counts flow.Set, a, b standata.Value) bool {
	if len(a.Dims) != len(b.Dims) {
		return false
	}
	for axis, dim := range v.Dims() {
		if counts[plan.SizeOf(dim)] && a.Dims[axis] < b.Dims[axis] {
			first := make([]int, a.Dims[axis])
			for i := range first {
				first[i] = i
			}
			b = b.Take(axis, first)
		}
	}
	return a.Equal(b)
}

// spell gives a value for a message, shortened if it is long.
func spell(v standata.Value) string {
	const most = 6
	var numbers []string
	for _, x := range v.Vals[:min(len(v.Vals), most)] {
		numbers = append(numbers, strconv.FormatFloat(x, 'g', 10, 64))
	}
	switch text := strings.Join(numbers, ", "); {
	case v.Tuple != "":
		return v.Tuple
	case len(v.Dims) == 0:
		return text
	case len(v.Vals) > most:
		return fmt.Sprintf("[%s, ... %d values]", text, len(v.Vals))
	default:
		return "[" + text + "]"
	}
}

// grew reports whether there are more groups now than in a parent.
func (r *run) grew(parent *belief.Belief) bool {
	for count := range groupCounts(r.model.Plan) {
		if !parent.Data[count.Name].Equal(r.batch[count.Name]) {
			return true
		}
	}
	return false
}

// checkGrowth refuses new groups if they change what the old rows say, as they do when an effect
// is measured from the mean of all groups or from the last.
func (r *run) checkGrowth(ctx context.Context, parent *belief.Belief) error {
	virtual := r.model.Text.Virtual.Table(parent.Data).All()
	if !r.grew(parent) || len(virtual) == 0 {
		return nil
	}
	points := startsOf(parent)
	before, err := r.model.Bind(parent.Data, r.model.Held(parent.Data)).Total(ctx, virtual, obs.Table{}, points)
	if err != nil {
		return err
	}
	after, err := r.model.Total(ctx, virtual, obs.Table{}, space.Grow(r.model.Plan.Program, r.batch, points))
	if err != nil || verify.SameUpToConstant(before, after, 0) {
		return err
	}
	counts := flow.Names(flow.Filter(r.model.Plan.Vars, func(v *flow.Var) bool { return groupCounts(r.model.Plan)[v] }))
	return problem.Hint(fmt.Errorf("%s cannot grow: in this program, adding groups changes the likelihood of the old rows", strings.Join(counts, " and ")),
		"fit again with a count that includes the groups still to come")
}
