package verify

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// The trial data have between so many rows. Rows are repeated to make up the least.
const minTrialRows, maxTrialRows = 6, 1500

// ErrNotEquivalent means that a rewritten program does not have the user's log density.
var ErrNotEquivalent = errors.New("the rewritten program does not have the original's log density")

// Equivalence tests the rewrite on real rows, at the given points. It passes half the rows as new
// data and the others, shuffled, as virtual rows of weight 1 to 3; and then all of them as virtual
// rows. Either way the log density must differ by one constant from that of the user's program on
// the same rows, repeated as their weights say and in their own order.
//
// The error wraps ErrNotEquivalent if it does not, or if Stan rejects the rearranged rows.
func Equivalence(ctx context.Context, m *model.Model, data standata.Data, points *draws.Table, random *rand.Rand) error {
	err := newTrial(m, data, random).run(ctx, points)
	if model.Rejected(err) {
		return errors.Join(ErrNotEquivalent, err)
	}
	return err
}

// trial is one arrangement of the rows, which are given by their numbers.
type trial struct {
	model    *model.Model
	data     standata.Data
	repeated []int // for the user's program
	fresh    []int // passed as new data
	virtual  []obs.Row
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
	t, table := &trial{model: m, data: data}, m.Text.Real.Table(data)
	for k, i := range pickRows(m, data, random) {
		if k%2 == 0 {
			t.fresh, t.repeated = append(t.fresh, i), append(t.repeated, i)
			continue
		}
		row := table.At(i)
		row.Weight = float64(1 + (k/2+1)%3)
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
	first := slices.IndexFunc(want, func(lp float64) bool { return !math.IsNaN(lp) })
	if first < 0 {
		return ErrNotEquivalent
	}
	held, err := t.model.Summarise(ctx, original, points.Pick([]int{first}))
	if err != nil {
		return err
	}
	m := t.model.Bind(t.data, held)
	split := m.WorkingData(whole.Take(t.data, t.fresh), t.virtual)
	allVirtual := m.WorkingData(nil, slices.Concat(t.virtual, m.Text.Real.Table(t.data).Pick(t.fresh)))
	weighted := make(chan error)
	go func() { weighted <- Agree(ctx, want, points, m.Weighted, split, allVirtual) }()
	return cmp.Or(Agree(ctx, want, points, m.Working, split), <-weighted)
}

// Agree returns ErrNotEquivalent unless, at the points, the program's log density on each of the
// data sets differs from want by one constant.
func Agree(ctx context.Context, want []float64, points *draws.Table, program *model.Program, data ...standata.Data) error {
	for _, d := range data {
		got, err := program.LogDensity(ctx, d, points)
		if err != nil {
			return err
		}
		if !SameUpToConstant(want, got, 0) {
			return ErrNotEquivalent
		}
	}
	return nil
}

// SameUpToConstant reports whether two log densities differ by one constant, to within rounding
// and the given allowance. They must be NaN at the same points, and finite at two or more.
func SameUpToConstant(a, b []float64, allowance float64) bool {
	const absolute, relative = 1e-6, 1e-9
	lowest, highest, finite := math.Inf(1), math.Inf(-1), 0 // of the upper and lower limits on the constant
	for i := range a {
		if math.IsNaN(a[i]) != math.IsNaN(b[i]) {
			return false
		}
		if !math.IsNaN(a[i]) {
			margin := allowance + absolute + relative*(math.Abs(a[i])+math.Abs(b[i]))
			lowest, highest, finite = min(lowest, a[i]-b[i]+margin), max(highest, a[i]-b[i]-margin), finite+1
		}
	}
	return finite >= 2 && highest <= lowest
}
