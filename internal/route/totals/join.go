package totals

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/setting"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// risingKey counts the batches in a row in which every total was larger than in the one before.
// Fresh totals do that in risingRun batches only once in 24 times or, if they are several, far less.
const risingKey, risingRun = "rising", 4

// Join refuses a term that may be a prior, and warns of totals that seem to be running ones.
func (r *rewrite) Join(j route.Joining) (route.Joined, error) {
	joined := route.Joined{Evidence: j.Evidence}
	if len(j.Parents) == 0 {
		return joined, nil
	}
	stated := setting.Get[[]string](j.Options, observedOption)
	if len(stated) > 0 && !slices.Equal(slices.Sorted(slices.Values(stated)), slices.Sorted(slices.Values(r.Observed))) {
		return joined, problem.Hint(fmt.Errorf("the belief takes %s as observed, and the config says %s", strings.Join(r.Observed, ", "), strings.Join(stated, ", ")),
			"fit again from the first batch with that config")
	}
	batches := slices.Concat(j.Old, r.text.Real.Table(j.Batch).All())
	if err := r.checkVaries(batches, j.Model.Base); err != nil && !r.Stated && len(stated) == 0 {
		return joined, err
	}
	if r.Count(j.Batch) == 0 {
		return joined, nil
	}
	parent, rises := j.Parents[0], true
	for _, name := range r.Observed {
		for i, x := range j.Batch[name].Vals {
			rises = rises && x > parent.Data[name].Vals[i]
		}
	}
	if rises {
		if joined.Counts = map[string]int{risingKey: parent.Counts[risingKey] + 1}; joined.Counts[risingKey] >= risingRun-1 {
			joined.Warnings = []string{fmt.Sprintf("every total has risen in each of the last %d batches; if these are running totals, the belief counts the same data again and again, "+
				"and must be fitted anew from the latest alone", joined.Counts[risingKey]+1)}
		}
	}
	return joined, nil
}

// checkVaries refuses a term whose data are the same in all the batches, while others differ.
func (r *rewrite) checkVaries(batches []obs.Row, like standata.Data) error {
	set, varied := r.plan.Sets[0], flow.Set{}
	for c, v := range set.Data {
		start, end := r.text.Real[0].Span(c, like)
		if slices.ContainsFunc(batches, func(b obs.Row) bool { return !slices.Equal(b.Vals[start:end], batches[0].Vals[start:end]) }) {
			varied[v] = true
		}
	}
	for _, term := range set.Terms {
		for _, part := range term.Parts() {
			behind := r.plan.Backward(append(r.plan.Reads(part), r.plan.ControlReads(term.Step)...)...)
			data := flow.Filter(set.Data, func(v *flow.Var) bool { return behind[v] })
			if len(varied) == 0 || len(data) == 0 || varied.Any(data) || !r.plan.Varying.Any(r.plan.Reads(part)) {
				continue
			}
			others := flow.Filter(set.Data, func(v *flow.Var) bool { return !behind[v] })
			return problem.Hint(r.plan.Errorf(part, "the data of this term (%s) have stayed the same while others changed, so it may be a prior, which must count only once", strings.Join(flow.Names(data), ", ")),
				"say which it is in a config. If it is a prior, fit again with\nobserved: [%s]\nIf it was observed again, pass\nobserved: [%s]",
				strings.Join(flow.Names(others), ", "), strings.Join(r.Observed, ", "))
		}
	}
	return nil
}
