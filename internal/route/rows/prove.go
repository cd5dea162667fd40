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
)

// Prove compares the rewrite with the user's program on a first batch. On a later one it tests only
// a reading that the analysis could not follow, since that batch may take another branch.
func (r *rewrite) Prove(ctx context.Context, t route.Trial) error {
	switch {
	case !t.Proven:
		return equivalence(ctx, t.Model, t.Batch, t.Points, t.Random)
	case r.plan.RestsOnTrial() && r.Count(t.Batch) > 0:
		return additive(ctx, t.Model, t.Batch, t.Old, t.Points, t.Random)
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
// The error wraps check.ErrNotEquivalent if it does not, or if Stan rejects the rearranged rows.
func equivalence(ctx context.Context, m *model.Model, data standata.Data, points *draws.Table, random *rand.Rand) error {
	err := newTrial(m, data, random).run(ctx, points)
	return check.BlameRewrite(err)
}

// trial is one arrangement of the rows, which are given by their numbers.
type trial struct {
	model    *model.Model
	data     standata.Data
	repeated []int // for the user's program
	fresh    []int // passed as new data
	virtual  []evidence.Row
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

func newTrial(m *model.Model, data standata.Data, random *rand.Rand) *trial {
	const heaviest = 3 // the weights take turns from 1 to this, so that one which is ignored or misplaced shows
	t, table := &trial{model: m, data: data}, m.Text.Real.Table(data)
	for k, i := range pickRows(m, data, random) {
		if k%2 == 0 {
			t.fresh, t.repeated = append(t.fresh, i), append(t.repeated, i)
			continue
		}
		row := table.At(i)
		row.Weight = float64(1 + (k/2+1)%heaviest)
		t.virtual, t.repeated = append(t.virtual, row), append(t.repeated, slices.Repeat([]int{i}, int(row.Weight))...)
	}
	slices.Sort(t.fresh)
	slices.Sort(t.repeated)
	return t
}

func (t *trial) run(ctx context.Context, points *draws.Table) error {
	whole := t.model.Text.Whole
	original := whole.Take(t.data, t.repeated)
	want, err := t.model.Reference.LogDensity(ctx, original, points)
	if err != nil {
		return err
	}
	m, err := t.model.Hold(ctx, original)
	if err != nil {
		return err
	}
	split := m.WorkingData(whole.Take(t.data, t.fresh), t.virtual)
	allVirtual := m.WorkingData(nil, slices.Concat(t.virtual, m.Text.Real.Table(t.data).Pick(t.fresh)))
	weighted := make(chan error)
	go func() { weighted <- check.Agree(ctx, want, points, m.Weighted, split, allVirtual) }()
	return cmp.Or(check.Agree(ctx, want, points, m.Working, split), <-weighted)
}

// additive repeats on a later batch what equivalence tested on the first, which may not have
// reached every branch of the program. The batch's rows, with some old ones, must give the same log
// density as new data and as virtual rows. It needs no build of the user's program.
//
// The error is check.ErrNotEquivalent if they do not. The batch must have a row.
func additive(ctx context.Context, m *model.Model, batch standata.Data, old []evidence.Row, points *draws.Table, random *rand.Rand) error {
	picked := pickRows(m, batch, random)
	slices.Sort(picked)
	trial := m.Text.Real.Table(batch).Pick(picked)

	// An old row takes the columns that the likelihood does not read from a new row of its set.
	var lent []evidence.Row
	for _, row := range old {
		if i := slices.IndexFunc(trial, func(r evidence.Row) bool { return r.Set == row.Set }); i >= 0 && len(lent) < maxTrialRows {
			row.Weight = 1
			picked, lent = append(picked, picked[i]), append(lent, row)
		}
	}
	trial = append(trial, lent...)
	asNew := m.Text.Real.Write(m.Text.Whole.Take(batch, picked), trial)
	want, err := m.Working.LogDensity(ctx, m.WorkingData(asNew, nil), points)
	if model.Rejected(err) && len(lent) > 0 { // the borrowed columns broke a declared bound
		return additive(ctx, m, batch, nil, points, random)
	}
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(want, func(lp float64) bool { return !math.IsNaN(lp) }) && len(lent) > 0 {
		return additive(ctx, m, batch, nil, points, random)
	}
	random.Shuffle(len(trial), func(i, j int) { trial[i], trial[j] = trial[j], trial[i] })
	return check.Agree(ctx, want, points, m.Working, m.WorkingData(nil, trial))
}
