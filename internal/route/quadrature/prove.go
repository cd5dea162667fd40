package quadrature

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Prove tests that the log density of a batch is that of the program with no data, plus what the
// groups give when each is run alone, as a virtual group is.
func (r *rewrite) Prove(ctx context.Context, t route.Trial) error {
	m := t.Model.Filled(t.Points)
	if r.Count(t.Batch) == 0 {
		return nil
	}
	user, data := m.Reference, t.Batch
	if t.Proven {
		user, data = m.Working, m.WorkingData(t.Batch, nil)
	}
	// The first two points lend their effects, and all of them the other parameters.
	var want, got []float64
	for i := range min(2, len(t.Points.Rows)) {
		points := r.WithEffectsOf(m, t.Points, i)
		virtual, err := r.virtualGroups(m, t.Batch, points.First(1), asGiven, false)
		if err != nil {
			return err
		}
		lp, err := user.LogDensity(ctx, data, points)
		if err != nil {
			return err
		}
		parts, err := r.inParts(ctx, m, t.Batch, virtual, points)
		if err != nil {
			return check.BlameRewrite(err)
		}
		want, got = append(want, lp...), append(got, parts...)
	}
	if !groups.Agree(want, got) {
		return groups.ErrTied
	}
	return nil
}

// inParts returns the log density of the hyperprior, the groups and Stan's multipliers, added up.
func (r *rewrite) inParts(ctx context.Context, m *model.Model, batch standata.Data, virtual []evidence.Row, points *draws.Table) ([]float64, error) {
	sum, err := groups.Hyperprior(ctx, m, points)
	if err != nil {
		return nil, err
	}
	joint, err := total(ctx, m, virtual, points)
	if err != nil {
		return nil, err
	}
	floats.Add(sum, joint)
	if r.multipliers.Output == "" || r.GroupCount == nil { // one group's parameters never go away
		return sum, nil
	}
	logs, err := groups.Evaluate(ctx, m, batch, points, 1, 0, r.multipliers)
	if err != nil {
		return nil, err
	}
	return floats.AddTo(sum, sum, slices.Concat(logs...)), nil
}

// Refusal explains why the groups cannot be dropped.
func (r *rewrite) Refusal(failure error) error {
	at, hint := slices.Concat(r.Prior, r.Likelihood)[0].Stmt, groups.HintKeepGroups
	if len(r.Sets) == 1 {
		hint = "if they are the states of a series, integrate them out, as a Kalman filter or hmm_marginal does; a Gaussian process cannot be carried; otherwise " + hint
	}
	if rejection, ok := errors.AsType[*model.Rejection](failure); ok {
		return problem.Hint(fmt.Errorf("%s: %s; one of them cannot be run alone: %s", rejection.Near(r.Plan, at), r.Tied(), rejection.Message), "%s", hint)
	}
	return problem.Hint(r.Errorf(at, "%s", r.Tied()), "%s", hint)
}
