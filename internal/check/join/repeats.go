package join

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/identifiers"
	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Arrival is a batch on its way into a belief.
type Arrival struct {
	model.Evidence
	Rewrite   route.Rewrite
	File      File              // that the batch came from
	Coding    codebook.Codebook // of the batch
	Parent    *belief.Belief    // nil for a first fit, which has only its dates checked
	Path, Dir string            // the names of the file and of the parent
	Answers   question.Answers
}

const (
	// A batch is looked for by its fingerprint inside another only if it has this many different
	// rows, so that it cannot be there by chance.
	distinctive = 20
	// A batch that comes again is put down to chance if its probability is ordinary, or if it is
	// plausible and the batch has new ids or dates.
	ordinary, plausible = 0.05, 0.001
	// chancePoints is the number of points over which that probability is averaged.
	chancePoints = 40
)

var (
	observedAgain = question.Choice{If: "they really were observed again", Word: "new"}
	allAtHand     = question.Choice{If: "you have all the data as they now stand", Remedy: "give them to `stanwvo sync`"}
)

// CheckNew asks about a batch that may hold rows which the belief has absorbed. The note tells of a
// likeness that chance explains.
func (a Arrival) CheckNew(ctx context.Context) (note string, err error) {
	batch := a.Model.Text.Real.Table(a.Batch)
	if batch.Len() == 0 || a.Answers.Word(question.Repeat, "") == observedAgain.Word || a.settledAsTotals() {
		return "", nil
	}
	whole := batch.Fingerprint(0, batch.Len())
	same := func(s belief.Step) bool { return s.Batch != nil && s.Batch.Fingerprint == whole }
	if i := slices.IndexFunc(a.Parent.History, same); i >= 0 {
		p, err := a.probability(ctx)
		if err != nil {
			return "", err
		}
		if !a.byChance(p, batch.Len(), same(a.Parent.History[len(a.Parent.History)-1])) {
			return "", a.askWhole(fmt.Errorf("%s has already absorbed the rows of %s, in step %d", a.Dir, a.Path, i+1))
		}
		note = fmt.Sprintf("%s has the same rows as step %d; the belief gives them a probability of %.2g, so that is put down to chance", a.Path, i+1, p)
	}
	if first, cause := a.signOfOldRows(note == ""); cause != nil {
		return "", a.ask(cause, first...)
	}
	return note, nil
}

// Suspected reports whether the batch shows any sign of old rows.
func (a Arrival) Suspected() bool {
	_, cause := a.signOfOldRows(true)
	return cause != nil
}

// signOfOldRows words the first sign that ids, fingerprints or, if bySketch is set, sketches give, with any
// choices that it adds to the question. cause is nil if there is none.
func (a Arrival) signOfOldRows(bySketch bool) (first []question.Choice, cause error) {
	sketches := sketchesOf(a.Parent, len(a.Model.Text.Real))
	for s, rows := range hashRows(a.Model, a.Coding, a.Batch) {
		if found := a.repeatsByID(s, rows); found != nil {
			return correction(found[0].Changed > 0), a.repeatedIDs(found[0])
		}
		if !bySketch {
			continue
		}
		if found := sketches[s].Suspect(rows); found != nil {
			return a.describeOverlap(s, found)
		}
	}
	if i := a.oldEnd(a.Model.Text.Real.Table(a.Batch)); i >= 0 {
		return nil, fmt.Errorf("%s includes the %d rows that %s has already absorbed, in step %d", a.Path, a.Parent.History[i].Batch.Rows, a.Dir, i+1)
	}
	return nil, nil
}

// byChance reports whether a batch with probability p may well equal an earlier one. Among many small
// batches some are bound to. But a file that is given twice in a row is the usual mistake, and only
// counts and a series come again so by chance.
func (a Arrival) byChance(p float64, rows int, latest bool) bool {
	chances := batchesOf(a.Parent, rows)
	if latest {
		chances = 1
	}
	if p*float64(chances) > plausible && a.goesOn() {
		return true
	}
	return p*float64(chances) >= ordinary && (!latest || a.Model.Plan.Units.Sequential || a.Model.Plan.Discrete())
}

// settledAsTotals reports whether the answer about totals covers a repeat too: they are running ones, or
// this very batch has been said to be new.
func (a Arrival) settledAsTotals() bool {
	word := a.Answers.Word(question.Totals, "")
	return isWhole(a.Model.Text.Real[0]) && (word == "running" || word != a.Parent.Answers.Word(question.Totals, ""))
}

// batchesOf returns the number of a belief's batches that had so many rows.
func batchesOf(b *belief.Belief, rows int) int {
	return slicex.Count(b.History, func(s belief.Step) bool { return s.Batch != nil && s.Batch.Rows == rows })
}

// goesOn reports whether the batch has ids or dates, and none that came before.
func (a Arrival) goesOn() bool {
	if dated, earlier, ok := a.dates(); ok && earlier.Readings != nil {
		breaks, _ := dated.After(earlier)
		return breaks == nil
	}
	ledger := ledgersOf(a.Parent, len(a.Model.Text.Real))[0]
	return slices.ContainsFunc(a.File.columnsOf(0).Known(ledger), func(key identifiers.Key) bool { return ledger.Returning(key.Key) == nil })
}

// ErrNothingNew says that all the rows of a batch are old, and are to be left out.
var ErrNothingNew = errors.New("the file has no new rows")

// askWhole asks about a batch that is an earlier one.
func (a Arrival) askWhole(cause error) error {
	_, err := a.Answers.Ask(question.Question{Kind: question.Repeat, Cause: cause,
		Choices: []question.Choice{{If: "it is the same file again, and should change nothing", Word: "skip"}, observedAgain, allAtHand}})
	return cmp.Or(err, ErrNothingNew)
}

// ask returns the question about some old rows. It offers to leave them out if they can be told exactly.
func (a Arrival) ask(cause error, first ...question.Choice) error {
	old := question.Choice{If: "they are old, and must count only once", Remedy: "pass only the new rows"}
	if _, err := a.NewRows(true); err == nil {
		old = question.Choice{If: "they are old, and only the rest should be taken", Word: "skip"}
	}
	return question.Question{Kind: question.Repeat, Cause: cause, Choices: append(first, old, observedAgain, allAtHand)}.Unanswered()
}

func correction(changed bool) []question.Choice {
	if !changed {
		return nil
	}
	return []question.Choice{{If: "this file corrects them", Remedy: "go back to before them with `stanwvo undo --to STEP`, and give it in their place"}}
}

func (a Arrival) describeOverlap(set int, found *overlap.Finding) (first []question.Choice, cause error) {
	layout, includes, rows := a.Model.Text.Real, "includes", found.String()
	if !found.Sure() {
		includes = "may include"
	}
	if found.Exact {
		rows = "the " + rows
	}
	cause = fmt.Errorf("%s %s %s, which %s has already absorbed", a.Path, includes, rows, a.Dir)
	if found.Kind == overlap.Same && len(layout) > 1 && !a.Model.Plan.Units.Nested {
		size := layout[set].Sizes[0]
		return []question.Choice{{If: "they stand in every file, as historical controls do", Remedy: "give " + size + " as 0, with empty columns"}},
			fmt.Errorf("%w: they are its %s rows", cause, size)
	}
	return correction(found.Kind == overlap.Corrected), cause
}

// probability returns the belief's probability for the batch's outcomes, with real ones taken to be
// rounded as they are written.
func (a Arrival) probability(ctx context.Context) (float64, error) {
	m, rounding := a.Model, -float64(Places(a.Model.Plan, a.Batch))*math.Ln10
	if !m.Plan.Discrete() && len(m.Plan.Observed()) == 0 {
		return 0, nil
	}
	starts := space.Grow(m.Sized, m.Base, a.Parent.Starts.Table())
	if a.Parent.Asleep != nil {
		starts = space.Extend(m.Sized, m.Base, starts, rand.New(rand.NewPCG(2, 0)))
	}
	points := space.New(m.Sized, m.Base, starts.Names).Blend(starts, chancePoints, rand.New(rand.NewPCG(1, 0)))
	ll, err := a.Rewrite.LogLikelihood(ctx, a.Evidence, points)
	if ll = slices.DeleteFunc(ll, math.IsNaN); len(ll) == 0 || m.Plan.Discrete() && floats.Max(ll) > 0 {
		return 0, err
	}
	return min(1, math.Exp(rounding+floats.LogSumExp(ll))/float64(len(ll))), nil
}

// Places returns the number of decimal places in all the outcomes of a batch.
func Places(plan *analysis.Plan, batch standata.Data) (places int) {
	for _, name := range slicex.Union(plan.Observed()) {
		places += len(batch[name].Vals) * decimals(batch[name].Vals)
	}
	return places
}

// decimals returns the most decimal places that any of the values has. It passes over the error of
// arithmetic, so that 58.1 / 10 has two, though it comes out as 5.8100000000000005.
func decimals(values []float64) (most int) {
	const soundDigits = 14
	for _, x := range values {
		x = float64(belief.Round(x, soundDigits))
		_, fraction, _ := strings.Cut(strconv.FormatFloat(x, 'f', -1, 64), ".")
		most = max(most, len(fraction))
	}
	return most
}

// oldEnd returns the step whose batch this one begins or ends with, or -1. It goes by fingerprints,
// which are all that is known of the batches of format 1, and of those that a sketch has let go.
func (a Arrival) oldEnd(batch evidence.View) int {
	n, ends := batch.Len(), map[int][2]string{}
	if batch.CountDistinct(distinctive) < distinctive {
		return -1
	}
	return slices.IndexFunc(a.Parent.History, func(step belief.Step) bool {
		old := step.Batch
		if old == nil || old.Rows < distinctive || old.Rows >= n {
			return false
		}
		if _, ok := ends[old.Rows]; !ok {
			ends[old.Rows] = [2]string{batch.Fingerprint(0, old.Rows), batch.Fingerprint(n-old.Rows, n)}
		}
		return ends[old.Rows][0] == old.Fingerprint || ends[old.Rows][1] == old.Fingerprint
	})
}
