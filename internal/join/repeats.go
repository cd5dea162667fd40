package join

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/overlap"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/coding"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/space"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Arrival is a batch on its way into a belief.
type Arrival struct {
	model.Evidence
	Rewrite   route.Rewrite
	Coding    coding.Coding // of the batch
	Parent    *belief.Belief
	File, Dir string // the names of the batch and of the parent
}

const (
	// A batch is looked for by its fingerprint inside another only if it has this many different
	// rows, so that it cannot be there by chance.
	distinctive = 20
	// plausible is the probability above which a batch that comes again is put down to chance.
	plausible = 0.001
	// chancePoints is the number of points over which that probability is averaged.
	chancePoints = 40
)

const hintRepeat = "counting the same rows twice would overstate the evidence; if they really were observed again, pass --allow-repeat"

// CheckNew refuses a batch that holds rows which the belief has absorbed. It only warns where chance
// could explain the likeness.
func (a Arrival) CheckNew(ctx context.Context) (warnings []string, err error) {
	batch := a.Model.Text.Real.Table(a.Batch)
	if batch.Len() == 0 {
		return nil, nil
	}
	whole := batch.Fingerprint(0, batch.Len())
	same := func(s belief.Step) bool { return s.Batch != nil && s.Batch.Fingerprint == whole }
	if i := slices.IndexFunc(a.Parent.History, same); i >= 0 {
		refusal := problem.Hint(fmt.Errorf("%s has already absorbed the rows of %s, in step %d", a.Dir, a.File, i+1), hintRepeat)
		p, err := a.probability(ctx)
		// Among many small batches some are bound to be equal. But a file that is given twice in a row
		// is the usual mistake, and only counts and a series come again so by chance.
		chances := float64(len(flow.Filter(a.Parent.History, func(s belief.Step) bool { return s.Batch != nil && s.Batch.Rows == batch.Len() })))
		if virtual, real := a.Rewrite.Units(); same(a.Parent.History[len(a.Parent.History)-1]) {
			if chances = 1; virtual == real && !a.Model.Plan.Discrete() {
				chances = 0
			}
		}
		if err != nil || !(p*chances > plausible) {
			return nil, cmp.Or(err, refusal)
		}
		return []string{fmt.Sprintf("%s has the same rows as step %d. The belief gives them a probability of %.2g, so they are taken as new; "+
			"if it is the same file again, run `stanwvo undo`", a.File, i+1, p)}, nil
	}
	sketches := sketchesOf(a.Parent, len(a.Model.Text.Real))
	for s, rows := range hashRows(a.Model, a.Coding, a.Batch) {
		if found := sketches[s].Check(rows); found != nil {
			return nil, a.refusal(s, found)
		}
		if found := sketches[s].Suspect(rows); found != nil {
			warnings = append(warnings, fmt.Sprintf("%s may hold %s again, but they are too few to be sure, so they are taken as new; "+
				"if they are old, run `stanwvo undo`", a.File, found))
		}
	}
	return warnings, a.checkEnds(batch)
}

const hintAppended = "pass only the new rows or, if the file begins with the old ones, --new-rows-only; if they really were observed again, pass --allow-repeat"

func (a Arrival) refusal(set int, found *overlap.Finding) error {
	layout := a.Model.Text.Real
	err := fmt.Errorf("%s includes %s, which %s has already absorbed", a.File, map[bool]string{true: "the "}[found.Exact]+found.String(), a.Dir)
	switch size := layout[set].Sizes[0]; {
	case found.Kind == overlap.Same && len(layout) > 1 && len(a.Model.Plan.Transient) == 0:
		return problem.Hint(fmt.Errorf("%w: they are its %s rows", err, size),
			"rows that stand in every file, such as historical controls, count once: give %s as 0, with empty columns; if they really were observed again, pass --allow-repeat", size)
	case found.Kind == overlap.Cumulative:
		return problem.Hint(err, hintAppended)
	}
	return problem.Hint(err, "pass only the new rows; if the others really were observed again, pass --allow-repeat")
}

// probability returns the belief's probability for the batch's outcomes, with real ones taken to be
// rounded as they are written.
func (a Arrival) probability(ctx context.Context) (float64, error) {
	m, rounding := a.Model, 0.0
	if !m.Plan.Discrete() {
		observed := slices.Compact(slices.Sorted(slices.Values(m.Plan.Observed())))
		for _, name := range observed {
			rounding -= float64(len(a.Batch[name].Vals)*decimals(a.Batch[name].Vals)) * math.Ln10
		}
		if len(observed) == 0 {
			return 0, nil
		}
	}
	starts := space.Grow(m.Sized, m.Base, a.Parent.Starts.Table())
	points := space.New(m.Sized, m.Base, starts.Names).Blend(starts, chancePoints, rand.New(rand.NewPCG(1, 0)))
	ll, err := a.Rewrite.LogLikelihood(ctx, a.Evidence, points)
	if ll = slices.DeleteFunc(ll, math.IsNaN); len(ll) == 0 || m.Plan.Discrete() && floats.Max(ll) > 0 {
		return 0, err
	}
	return min(1, math.Exp(rounding+floats.LogSumExp(ll))/float64(len(ll))), nil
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

// checkEnds refuses a batch that begins or ends with one that was absorbed. It goes by fingerprints,
// which are all that is known of the batches of format 1, and of those that a sketch has let go.
func (a Arrival) checkEnds(batch obs.Table) error {
	n, ends := batch.Len(), map[int][2]string{}
	if batch.CountDistinct(distinctive) < distinctive {
		return nil
	}
	for i, step := range a.Parent.History {
		old := step.Batch
		if old == nil || old.Rows < distinctive || old.Rows >= n {
			continue
		}
		if _, ok := ends[old.Rows]; !ok {
			ends[old.Rows] = [2]string{batch.Fingerprint(0, old.Rows), batch.Fingerprint(n-old.Rows, n)}
		}
		if end := ends[old.Rows]; end[0] == old.Fingerprint || end[1] == old.Fingerprint {
			return problem.Hint(fmt.Errorf("%s includes the %d rows that %s has already absorbed, in step %d", a.File, old.Rows, a.Dir, i+1), hintAppended)
		}
	}
	return nil
}

// CheckSeparate refuses two beliefs that share rows.
func CheckSeparate(a, b *belief.Belief, nameA, nameB string) error {
	for _, step := range b.History {
		if step.Batch != nil && slices.ContainsFunc(a.History, func(o belief.Step) bool {
			return o.Batch != nil && o.Batch.Fingerprint == step.Batch.Fingerprint
		}) {
			return problem.Hint(fmt.Errorf("%s and %s have both absorbed the same batch of %d rows", nameA, nameB, step.Batch.Rows), hintRepeat)
		}
	}
	for s := range min(len(a.Sketches), len(b.Sketches)) {
		if found := overlap.Between(a.Sketches[s], b.Sketches[s]); found != nil {
			return problem.Hint(fmt.Errorf("%s has also absorbed %s of %s", nameB, found, nameA), hintRepeat)
		}
	}
	return nil
}
