package conjugate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/conjugate/population"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// realGroup is a group of the batch, with what the joint draws say about it.
type realGroup struct {
	*Group
	own     *draws.Table // one valid value of its parameters
	effects [][]float64  // at the joint draws where they and logLik are finite
	logLik  []float64

	// For a conjugate population: its virtual group, and the true minus the virtual log likelihood.
	virtual  evidence.Row
	residual []float64
}

func (g *realGroup) exact() bool {
	return g.residual != nil && floats.Norm(g.residual, math.Inf(1)) < exactResidual*(1+floats.Norm(g.logLik, math.Inf(1))/largeLogLik)
}

// survey inspects each of the batch's groups at the joint draws. For a group that turns out to be
// conjugate a few are enough, unless its marginal likelihood is to be estimated from them.
func (j *groupJob) survey(ctx context.Context, marginal string) error {
	each, err := j.bound.Groups(j.Batch)
	if err != nil {
		return err
	}
	j.groups = make([]*realGroup, len(each))
	return parallel.Each(ctx, len(each), func(ctx context.Context, k int) (err error) {
		if j.bound.Family() != nil && marginal != groups.SelfConsistent && len(j.joint.Rows) > conjugateDraws {
			if j.groups[k], err = j.inspect(ctx, each[k], j.joint.First(conjugateDraws)); err == nil && j.groups[k].exact() {
				return nil
			}
		}
		j.groups[k], err = j.inspect(ctx, each[k], j.joint)
		return err
	})
}

func (j *groupJob) inspect(ctx context.Context, group *Group, joint *draws.Table) (*realGroup, error) {
	own, family := group.Own(joint), j.bound.Family()
	at, err := group.Inspect(ctx, joint, own)
	if err != nil {
		return nil, err
	}
	g := &realGroup{Group: group}
	for t, row := range at {
		if z := row[FirstEffect:]; !slices.ContainsFunc(row, match.NotFinite) && (family == nil || population.InSupport(family, z)) {
			if g.own == nil {
				g.own = own.Pick([]int{t})
			}
			g.effects, g.logLik = append(g.effects, z), append(g.logLik, row[LikelihoodTerm])
		}
	}
	if 2*len(g.effects) < len(at) {
		return nil, problem.Hint(fmt.Errorf("group %d has no finite log likelihood at most of the posterior draws", g.Number),
			"look for a reject() or an overflow in the likelihood")
	}
	if family == nil {
		return g, nil
	}
	vals, residual, err := population.Fit(family, g.effects, g.logLik)
	if err != nil {
		return nil, problem.Hint(fmt.Errorf("group %d: %w", g.Number, err), "raise --iter-sampling")
	}
	g.residual = residual
	g.virtual = evidence.Row{Vals: append(vals, g.Predictors...), Weight: 1, Real: g.exact()}
	return g, nil
}
