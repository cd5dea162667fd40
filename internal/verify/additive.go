package verify

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// Additive repeats on a later batch what Equivalence tested on the first, which may not have
// reached every branch of the program. The batch's rows, with some old ones, must give the same log
// density as new data and as virtual rows. It needs no build of the user's program.
//
// The error is ErrNotEquivalent if they do not. The batch must have a row.
func Additive(ctx context.Context, m *model.Model, batch standata.Data, old []obs.Row, points *draws.Table, random *rand.Rand) error {
	picked := pickRows(m, batch, random)
	slices.Sort(picked)
	trial := m.Text.Real.Table(batch).Pick(picked)

	// An old row takes the columns that the likelihood does not read from a new row of its set.
	var lent []obs.Row
	for _, row := range old {
		if i := slices.IndexFunc(trial, func(r obs.Row) bool { return r.Set == row.Set }); i >= 0 && len(lent) < maxTrialRows {
			row.Weight = 1
			picked, lent = append(picked, picked[i]), append(lent, row)
		}
	}
	trial = append(trial, lent...)
	asNew := m.Text.Real.Write(m.Text.Whole.Take(batch, picked), trial)
	want, err := m.Working.LogDensity(ctx, m.WorkingData(asNew, nil), points)
	if model.Rejected(err) && len(lent) > 0 { // the borrowed columns broke a declared bound
		return Additive(ctx, m, batch, nil, points, random)
	}
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(want, func(lp float64) bool { return !math.IsNaN(lp) }) && len(lent) > 0 {
		return Additive(ctx, m, batch, nil, points, random)
	}
	random.Shuffle(len(trial), func(i, j int) { trial[i], trial[j] = trial[j], trial[i] })
	return Agree(ctx, want, points, m.Working, m.WorkingData(nil, trial))
}
