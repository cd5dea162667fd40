package totals

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// risingKey counts the batches in a row in which no total has fallen.
const risingKey = "rising"

// Join asks whether totals include the earlier ones, and whether a term is a prior. Running totals
// take the place of all that came before.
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
	if r.Count(j.Batch) > 0 {
		running, err := r.isRunning(j)
		if running || err != nil {
			joined.Parts = nil
			return joined, err
		}
		if parent := j.Parents[0]; r.fallen(parent.Data, j.Batch) == "" {
			joined.Counts = map[string]int{risingKey: parent.Counts[risingKey] + 1}
		}
	}
	if r.Stated || len(stated) > 0 {
		return joined, nil
	}
	return joined, r.checkVaries(slices.Concat(j.Parts.Sampled(), r.text.Real.Table(j.Batch).All()), j.Model.Base, j.Answers)
}

// isRunning reports whether a batch has the totals so far. It asks, unless some total has fallen, now or before.
func (r *rewrite) isRunning(j route.Joining) (bool, error) {
	parent, names := j.Parents[0], strings.Join(r.Observed, ", ")
	fallen, word := r.fallen(parent.Data, j.Batch), j.Answers.Word(question.Totals, "")
	same := !slices.ContainsFunc(r.Observed, func(name string) bool { return !j.Batch[name].Equal(parent.Data[name]) })
	alwaysRose := parent.Counts[risingKey] >= len(parent.History)-1
	if word == "" && fallen == "" && alwaysRose && (!same || j.Answers.Word(question.Repeat, "") == "") {
		cause := fmt.Errorf("no total (%s) is less than in the batch before, so these may include the earlier ones", names)
		if same {
			cause = fmt.Errorf("every total (%s) is the same as in the batch before, so these may be the earlier ones again", names)
		}
		_, err := j.Answers.Ask(question.Question{Kind: question.Totals, Cause: cause, Choices: []question.Choice{
			{If: "each file has only its own counts", Word: "new"},
			{If: "each file has the totals so far", Word: "running"},
		}})
		return false, err
	}
	switch {
	case word != "running":
		return false, nil
	case parent.Merged():
		return false, problem.Hint(errors.New("running totals would replace those of every site that this belief has merged"), "update each site's own belief, and merge them again")
	case j.Discounted:
		return false, problem.Hint(errors.New("running totals include the old data, so those cannot be discounted"), "fit again, and give each batch only its own counts")
	case fallen != "":
		_, err := j.Answers.Ask(question.Question{Kind: question.Fallen, Cause: fmt.Errorf("these are running totals, but %s is less than it was", fallen),
			Choices: []question.Choice{
				{If: "the earlier totals were too high", Word: "corrected"},
				{If: "the file has only the new counts", Remedy: "add the earlier totals to them"},
			}})
		return true, err
	}
	return true, nil
}

// fallen names an observation that running totals could not give, or returns "". Beside counts that
// have risen, a real number may be a mean, which can fall.
func (r *rewrite) fallen(before, now standata.Data) string {
	fell := func(name string) bool {
		for i, x := range now[name].Vals {
			if x < before[name].Vals[i] {
				return true
			}
		}
		return false
	}
	counts := slicex.Filter(r.Observed, func(name string) bool { return now[name].Int })
	if !slices.ContainsFunc(counts, func(name string) bool { return !now[name].Equal(before[name]) }) {
		counts = r.Observed
	}
	return slicex.Find(counts, fell)
}

// checkVaries asks about a term whose data are the same in all the batches, while others differ.
func (r *rewrite) checkVaries(batches []evidence.Row, like standata.Data, answers question.Answers) error {
	set, varied := r.plan.Sets[0], flow.Vars{}
	for c, v := range set.Data {
		start, end := r.text.Real[0].Span(c, like)
		if slices.ContainsFunc(batches, func(b evidence.Row) bool { return !slices.Equal(b.Vals[start:end], batches[0].Vals[start:end]) }) {
			varied[v] = true
		}
	}
	for _, term := range set.Terms {
		for _, part := range term.Parts() {
			behind := r.plan.Backward(append(r.plan.Reads(part), r.plan.ControlReads(term.Statement)...)...)
			data := slicex.Filter(set.Data, func(v *flow.Var) bool { return behind[v] })
			if len(varied) == 0 || len(data) == 0 || varied.Any(data) || !r.plan.Varying.Any(r.plan.Reads(part)) {
				continue
			}
			others := slicex.Filter(set.Data, func(v *flow.Var) bool { return !behind[v] })
			_, err := answers.Ask(question.Question{Kind: question.Term, Subject: data[0].Name,
				Cause: r.plan.Errorf(part, "the data of this term (%s) have stayed the same while others changed, so it may be a prior, which must count only once", strings.Join(flow.Names(data), ", ")),
				Choices: []question.Choice{
					{If: "each batch observes them anew", Word: "per-batch"},
					{If: "it is a prior", Remedy: "fit again with `observed: [" + strings.Join(flow.Names(others), ", ") + "]` in a config"},
				}})
			if err != nil {
				return err
			}
		}
	}
	return nil
}
