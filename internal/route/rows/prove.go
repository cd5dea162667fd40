package rows

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Prove compares the rewrite with the user's program on a first batch. On a later one it tests only
// a reading that the analysis could not follow, since that batch may take another branch.
func (r *rewrite) Prove(ctx context.Context, t route.Trial) error {
	switch {
	case !t.Proven:
		return check.BlameRewrite(equivalence(ctx, t.Model, t.Batch, t.Points, t.Random))
	case r.plan.RestsOnTrial() && r.Count(t.Batch) > 0:
		return additive(ctx, t.Model, t.Batch, t.Parts.Sampled(), t.Points, t.Random)
	}
	return nil
}

// Refusal explains a failed proof, as well as the analysis can.
func (r *rewrite) Refusal(failure error) error {
	plan := r.plan
	rejection, rejected := errors.AsType[*model.Rejection](failure)
	explained := slices.ContainsFunc(plan.Sets, func(s *analysis.RowSet) bool { return len(s.Model.Dependences)+len(s.Pointwise.Dependences) > 0 })
	if rejected && !explained {
		return problem.Hint(fmt.Errorf("%s: the program cannot be run on its rows once they are split and reordered: %s", rejection.Near(plan, plan.Sets[0].Terms[0].Stmt), rejection.Message),
			"stanwvo needs a program that takes any number of rows, in any order; if the embedded engine lacks a feature, try --engine cmdstan")
	}
	refusal := plan.Refusal()
	if rejected {
		return problem.Hint(refusal, "%s. On a part of the rows, Stan said %q; if the rows are independent after all and that is the embedded engine, try --engine cmdstan",
			problem.HintOf(refusal), rejection.Message)
	}
	return refusal
}

// The trial data have between so many rows. Rows are repeated to make up the least.
const minTrialRows, maxTrialRows = 6, 1500

// equivalence tests the rewrite on real rows, at the given points. It passes half the rows as new
// data and the others, shuffled, as virtual rows of weight 1 to 3; and then all of them as virtual
// rows. Either way the log density must differ by one constant from that of the user's program on
// the same rows, repeated as their weights say and in their own order.
//
// The error is check.ErrNotEquivalent if it does not.
func equivalence(ctx context.Context, m *model.Model, data standata.Data, points *draws.Table, random *rand.Rand) error {
	const heaviest = 3 // the weights take turns from 1 to this, so that one which is ignored or misplaced shows
	whole, table := m.Text.Whole, m.Text.Real.Table(data)
	var fresh, repeated []int // the numbers of the rows that are new data, and of those for the user's program
	var virtual []evidence.Row
	for k, i := range pickRows(m, data, random) {
		if k%2 == 0 {
			fresh, repeated = append(fresh, i), append(repeated, i)
			continue
		}
		row := table.At(i)
		row.Weight = float64(1 + (k/2+1)%heaviest)
		virtual, repeated = append(virtual, row), append(repeated, slices.Repeat([]int{i}, int(row.Weight))...)
	}
	slices.Sort(fresh)
	slices.Sort(repeated)

	original := whole.Take(data, repeated)
	want, err := m.Reference.LogDensity(ctx, original, points)
	if err != nil {
		return err
	}
	if m, err = m.Hold(ctx, original); err != nil {
		return err
	}
	split := m.WorkingData(whole.Take(data, fresh), virtual)
	allVirtual := m.WorkingData(nil, slices.Concat(virtual, table.Pick(fresh)))
	weighted := make(chan error)
	go func() { weighted <- check.Agree(ctx, want, points, m.Weighted, split, allVirtual) }()
	return cmp.Or(check.Agree(ctx, want, points, m.Working, split), <-weighted)
}

// pickRows returns the numbers of the rows to try, in random order. Of many, it takes a sample and
// the extremes of each column.
func pickRows(m *model.Model, data standata.Data, random *rand.Rand) []int {
	picked := random.Perm(m.Text.Real.Len(data))
	if len(picked) > maxTrialRows {
		extremes := m.Text.Whole.Table(data).Extremes(1)
		picked = append(picked[:maxTrialRows], extremes[:min(len(extremes), maxTrialRows)]...)
	}
	for 0 < len(picked) && len(picked) < minTrialRows {
		picked = append(picked, picked...)
	}
	return picked
}

// additive repeats on a later batch what equivalence tested on the first, which may not have
// reached every branch of the program. The batch's rows, with some old ones, must give the same log
// density as new data and as virtual rows. It needs no build of the user's program.
//
// The error is check.ErrNotEquivalent if they do not. The batch must have a row.
func additive(ctx context.Context, m *model.Model, batch standata.Data, old []evidence.Row, points *draws.Table, random *rand.Rand) error {
	picked := pickRows(m, batch, random)
	slices.Sort(picked)
	asNew := m.Text.Whole.Take(batch, picked)
	lent := slicex.Filter(old, func(row evidence.Row) bool { return m.Text.Real[row.Set].Len(asNew) > 0 })
	asNew = m.Text.Whole.Append(asNew, m.Text.Real, lent[:min(len(lent), maxTrialRows)])
	trial := m.Text.Real.Table(asNew).All()
	want, err := m.Working.LogDensity(ctx, m.WorkingData(asNew, nil), points)
	noValue := err == nil && !slices.ContainsFunc(want, func(lp float64) bool { return !math.IsNaN(lp) })
	if len(lent) > 0 && (model.Rejected(err) || noValue) { // the borrowed columns broke a bound
		return additive(ctx, m, batch, nil, points, random)
	}
	if err != nil {
		return err
	}
	random.Shuffle(len(trial), func(i, j int) { trial[i], trial[j] = trial[j], trial[i] })
	return check.Agree(ctx, want, points, m.Working, m.WorkingData(nil, trial))
}
