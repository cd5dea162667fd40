package conjugate

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The ways in which a reading of a multi-level program can be wrong. Each wraps check.ErrNotEquivalent.
var (
	errLevels     = errors.Join(check.ErrNotEquivalent, errors.New("the terms are not divided between the levels"))
	errEffects    = errors.Join(check.ErrNotEquivalent, errors.New("the effects cannot be computed"))
	errPopulation = errors.Join(check.ErrNotEquivalent, errors.New("the population is not the program's"))
)

// Prove tests the reading of a multi-level program at points that have all its parameters.
func (r *rewrite) Prove(ctx context.Context, trial route.Trial) error {
	m, batch, points := r.bind(trial.Model.Filled(trial.Points)), trial.Batch, trial.Points
	if trial.Proven {
		if r.Count(batch) == 0 || r.GroupCount == nil {
			return nil
		}
		return independence(ctx, m, batch, points)
	}
	return check.BlameRewrite(analysis.InTurn(
		func() error { return levels(ctx, m, batch, points) },
		func() error { return independence(ctx, m, batch, points) },
		func() error { return populations(ctx, m, batch, points) }))
}

// levels tests that, as the hyperparameters vary, the user's log density is that of the weighted
// program with no data plus the groups' terms.
func levels(ctx context.Context, m *bound, batch standata.Data, points *draws.Table) error {
	varied := m.r.WithEffectsOf(m.Model, points, 0)
	want, err := m.Reference.LogDensity(ctx, batch, varied)
	if err != nil {
		return err
	}
	got, err := groups.Hyperprior(ctx, m.Model, varied)
	if err != nil {
		return err
	}
	terms, err := m.Terms(ctx, batch, varied, varied.Select(flow.Names(m.r.Own)...))
	if err != nil {
		return err
	}
	for i := range got {
		got[i] += floats.Sum(terms[i])
		if m.r.GroupCount == nil {
			got[i] -= terms[i][MultiplierTerm] // the one group's parameters never go away
		}
	}
	if !groups.Agree(want, got) {
		return errLevels
	}
	return nil
}

// independence tests that the batch's likelihood and prior are each the sum of what its groups give
// when they are run one at a time.
func independence(ctx context.Context, m *bound, batch standata.Data, points *draws.Table) error {
	if m.r.GroupCount != nil && m.r.Count(batch) == 1 { // one group shows nothing, so it comes twice
		batch = m.twice(batch)
		points = space.Grow(m.Sized, m.Data(batch, nil), points)
	}
	whole, err := m.Terms(ctx, batch, points, points.Select(flow.Names(m.r.Own)...))
	if err != nil {
		return err
	}
	each, err := m.Groups(batch)
	if err != nil {
		return err
	}
	parts := make([][][]float64, len(each))
	err = parallel.Each(ctx, len(each), func(ctx context.Context, k int) (err error) {
		parts[k], err = m.Terms(ctx, each[k].data, points, each[k].Own(points))
		return err
	})
	if model.Finding(err) { // the batch ran, so a group that cannot run alone refers to others
		return groups.ErrTied
	}
	if err != nil {
		return err
	}
	for _, term := range []int{LikelihoodTerm, PriorTerm} {
		want, got := make([]float64, len(whole)), make([]float64, len(whole))
		for i := range whole {
			want[i] = whole[i][term]
			for _, part := range parts {
				got[i] += part[i][term]
			}
		}
		if !groups.Agree(want, got) {
			return groups.ErrTied
		}
	}
	return nil
}

// populations tests those of a few groups, spread over the batch.
func populations(ctx context.Context, m *bound, batch standata.Data, points *draws.Table) error {
	const most = 4
	each, err := m.Groups(batch)
	for k, n := 0, min(len(each), most); err == nil && k < n; k++ {
		err = populationOf(ctx, m, each[k*len(each)/n], points)
	}
	return err
}

// populationOf tests that the population of one group's effects is what its prior implies, by a
// change of variables whose Jacobian is computed numerically.
func populationOf(ctx context.Context, m *bound, g *Group, points *draws.Table) error {
	own := g.Own(points)
	at, err := g.Inspect(ctx, points, own)
	if err != nil {
		return err
	}
	effects := slicex.Map(at, func(row []float64) []float64 { return row[FirstEffect:] })
	want := slicex.Map(at, func(row []float64) float64 { return row[PriorTerm] })
	if !slices.ContainsFunc(effects, func(z []float64) bool { return !math.IsNaN(z[0]) }) {
		return errEffects
	}
	got := make([]float64, len(at))
	if h := m.r; h.Shifted || h.Logged.Any(h.Subjects) || !slices.Equal(h.Subjects, h.Own) {
		if got, err = logJacobians(ctx, g, points, own, effects); err != nil {
			return err
		}
	}
	density, err := m.PopulationAt(points).LogDensity(ctx, g, own, effects)
	if err != nil {
		return err
	}
	for i := range got {
		got[i] += density.At(i, i)
	}
	if !groups.Agree(want, got) {
		return errPopulation
	}
	return nil
}

// logJacobians returns log |∂effects/∂own| at each point, by central differences.
func logJacobians(ctx context.Context, g *Group, points, own *draws.Table, effects [][]float64) ([]float64, error) {
	const step = 1e-3 // relative, so that no value changes its sign
	d := len(own.Names)
	if d != len(effects[0]) {
		return nil, errEffects
	}
	around, moved := &draws.Table{Names: points.Names}, &draws.Table{Names: own.Names}
	for i, row := range own.Rows {
		for j := range 2 * d {
			nudged := slices.Clone(row)
			nudged[j/2] *= 1 + step*float64(2*(j%2)-1)
			around.Rows, moved.Rows = append(around.Rows, points.Rows[i]), append(moved.Rows, nudged)
		}
	}
	at, err := g.Inspect(ctx, around, moved)
	if err != nil {
		return nil, err
	}
	out, jacobian := make([]float64, len(own.Rows)), mat.NewDense(d, d, nil)
	for i, row := range own.Rows {
		for j := range d {
			slope := floats.SubTo(jacobian.RawRowView(j), at[1][FirstEffect:], at[0][FirstEffect:])
			floats.Scale(1/(2*step*row[j]), slope)
			at = at[2:]
		}
		out[i], _ = mat.LogDet(jacobian)
	}
	return out, nil
}
