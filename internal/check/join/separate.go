package join

import (
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
)

// Pair is two beliefs about one program that are to be merged.
type Pair struct {
	A, B         *belief.Belief
	NameA, NameB string
	Plan         *analysis.Plan
	Answers      question.Answers
}

// CheckSeparate asks about rows that both may have absorbed, unless chance explains the likeness.
func (p Pair) CheckSeparate() error {
	cause := p.shared()
	if cause == nil {
		return nil
	}
	_, err := p.Answers.Ask(question.Question{Kind: question.Repeat, Cause: cause, Choices: []question.Choice{
		{If: "they are the same observations, which must count once", Remedy: "update one belief with the rows that only the other has"},
		observedAgain,
	}})
	return err
}

func (p Pair) shared() error {
	for _, theirs := range p.B.History {
		for _, ours := range p.A.History {
			if ours.Batch != nil && theirs.Batch != nil && ours.Batch.Fingerprint == theirs.Batch.Fingerprint && !p.byChance(ours, theirs) {
				return fmt.Errorf("%s and %s have both absorbed the same batch of %s", p.NameA, p.NameB, belief.Count(ours.Batch.Rows, "row"))
			}
		}
	}
	for s := range min(len(p.A.Unread.IDs), len(p.B.Unread.IDs)) {
		if rows := p.A.Unread.IDs[s].Share(p.B.Unread.IDs[s]).Rows; rows > 0 {
			return fmt.Errorf("%s has also absorbed at least %s of %s, with the same ids and the same values", p.NameB, belief.Count(rows, "row"), p.NameA)
		}
	}
	for s := range min(len(p.A.Sketches), len(p.B.Sketches)) {
		switch found := overlap.Between(p.A.Sketches[s], p.B.Sketches[s]); {
		case found == nil:
		case found.Sure():
			return fmt.Errorf("%s has also absorbed %s of %s", p.NameB, found, p.NameA)
		default:
			return fmt.Errorf("%s may also have absorbed %s of %s", p.NameB, found, p.NameA)
		}
	}
	return nil
}

// byChance reports whether two steps may well have had the same rows, by the probability that the
// history gives them. It is no chance if they are one step, which both beliefs come from.
func (p Pair) byChance(ours, theirs belief.Step) bool {
	places := max(ours.Batch.Places, theirs.Batch.Places)
	if ours.LogLik == nil || slices.Equal(ours.From, theirs.From) && slices.Equal(ours.Leading, theirs.Leading) || places == 0 && !p.Plan.Discrete() {
		return false
	}
	chance := math.Exp(float64(*ours.LogLik)*float64(ours.Rows) - float64(places)*math.Ln10)
	return chance*float64(batchesOf(p.A, ours.Batch.Rows)*batchesOf(p.B, ours.Batch.Rows)) >= ordinary
}
