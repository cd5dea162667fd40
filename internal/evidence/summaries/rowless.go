package summaries

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// AskRowless asks what each term without rows is, now that a second batch makes it matter.
func AskRowless(plan *analysis.Plan, answers question.Answers, parents []*belief.Belief) error {
	for _, term := range plan.Rowless {
		word, err := answers.Ask(question.Question{Kind: question.Term, Subject: term.Subject,
			Cause: plan.Errorf(term.At, "%s reads %s but no rows, so it may count once, like a prior, or once for each batch", plan.Brief(term.At), term.Subject),
			Choices: []question.Choice{
				{If: term.Subject + " is one constant for all batches", Word: "constant"},
				{If: "each batch has its own " + term.Subject, Word: "per-batch"},
			}})
		if err != nil {
			return err
		}
		countedOnce := func(b *belief.Belief) bool {
			return len(b.History) > 1 && b.Answers.Word(question.Term, term.Subject) != word
		}
		if word == "per-batch" && slices.ContainsFunc(parents, countedOnce) {
			return problem.Hint(plan.Errorf(term.At, "the belief has several batches, and has counted %s only once", plan.Brief(term.At)),
				"fit again from the first batch, with that answer")
		}
	}
	return nil
}

// EarlierBatches returns the model with what the parents' batches give the terms that count for each batch.
// The program's own data are those of the new batch or, in a merge, of the first parent's latest.
// A discount of 0 means none.
func EarlierBatches(m *model.Model, parents []*belief.Belief, discount float64) *model.Model {
	layout := m.Text.Earlier
	if layout == nil {
		return m
	}
	var batches []evidence.Row
	for i, parent := range parents {
		batches = append(batches, layout.Table(m.WithEarlier(parent.Data)).All()...)
		if i > 0 || len(parents) == 1 {
			latest := evidence.Row{Weight: 1}
			for _, v := range m.Plan.PerBatchData {
				latest.Vals = append(latest.Vals, parent.Data[v.Name].Vals...)
			}
			batches = append(batches, latest)
		}
	}
	if discount != 0 {
		batches = evidence.Scaled(batches, discount)
	}
	return m.With(layout.Write(m.Base, evidence.Sorted(evidence.Distinct(batches))))
}
