package compress

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/calibrate"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/loglik"
	"github.com/stanwvo/stanwvo/wvo"
)

// A sampler passes over the real rows for every draw, although a few rows after many hardly change the posterior. So
// the virtual rows are given other weights, under which they stand in for the real ones too, and are sampled alone.
// Those weights hold only where the posterior is now. They give the draws, and the belief never keeps them.

// standInShare is the most of the draws' own Monte Carlo error, as a KL, that a stand-in may add. It is a tenth in sds.
const standInShare = 0.01

// Sample returns draws of the posterior, from a stand-in if that is quicker and as good.
func (j Job) Sample(ctx context.Context, warm sample.Warm) (*sample.Fit, error) {
	if len(warm.Points) > 0 && match.WorthStandIn(j.Evidence, j.Sampler.Settings, len(warm.Points[0].Names)) {
		if fit, err := j.standIn(ctx, warm); fit != nil || err != nil && !model.Rejected(err) {
			return fit, err
		}
	}
	return j.Sampler.Posterior(ctx, j.Evidence, warm)
}

// standIn returns the draws of a stand-in, or nil if the real rows' likelihood does not agree at them.
func (j Job) standIn(ctx context.Context, warm sample.Warm) (*sample.Fit, error) {
	virtual := j.Parts.In(evidence.Virtual).Rows()
	real := j.Model.Text.Real.Table(j.Batch).With(j.Parts.In(evidence.Pending).Rows())
	weights := slicex.Map(virtual, func(row evidence.Row) float64 { return row.Weight })
	// n independent draws miss a mean by a KL of 1/(2n).
	limit := standInShare / float64(2*j.Sampler.Chains*j.Sampler.IterSampling)
	// at states the problem of matching all the evidence by the virtual rows, at some points.
	at := func(points *draws.Table) (wvo.Problem, error) {
		ll, err := j.Model.LogLik(ctx, virtual, points)
		if err != nil {
			return wvo.Problem{}, err
		}
		target, err := j.Model.Total(ctx, nil, real, points)
		if err != nil {
			return wvo.Problem{}, err
		}
		floats.Add(target, ll.Weighted(slicex.Indices(len(virtual)), weights))
		return wvo.Problem{LogLik: ll.Dense, Target: target, Total: evidence.Total(j.Parts.Sampled()) + float64(j.Model.Text.Real.Len(j.Batch))}, nil
	}

	points, err := j.earlierDraws(ctx, virtual, match.StandInPoints(len(warm.Points[0].Names)), warm)
	if err != nil {
		return nil, err
	}
	problem, err := at(points)
	if err != nil {
		return nil, err
	}
	solved, unusable := calibrate.Weights(problem, weights, calibrate.AnyRidge...)
	if near := unusable == nil && solved.KL <= limit; !near {
		return nil, nil
	}
	fit, err := j.Sampler.Posterior(ctx, j.only(match.Chosen(virtual, solved)), warm)
	if err != nil || !fit.Verdict.Passed() {
		return nil, err
	}
	if problem, err = at(fit.Points(match.MaxHeldOut)); err != nil {
		return nil, err
	}
	residual := loglik.Matrix{Dense: problem.LogLik}.Weighted(solved.Index, solved.Weight)
	floats.Sub(residual, problem.Target)
	if !(wvo.KL(residual) <= limit) {
		return nil, nil
	}
	return j.restated(ctx, fit)
}

// only returns evidence that is nothing but some virtual rows.
func (j Job) only(rows []evidence.Row) model.Evidence {
	return model.Evidence{Model: j.Model, Parts: evidence.Parts{{Rows: rows}}}
}

// earlierDraws returns n rough draws given the virtual rows alone. They have a seed of their own, so that
// the draws which judge the stand-in are not like those that it was fitted at.
func (j Job) earlierDraws(ctx context.Context, virtual []evidence.Row, n int, warm sample.Warm) (*draws.Table, error) {
	const fewest = 4 * check.MinESS // or the sampler would go on for more
	brief := j.Sampler
	brief.Rough, brief.Seed, brief.IterSampling = true, int(brief.SeedFor(sample.ForMatching)), max(n, fewest)/brief.Chains+1
	warm.Effective = 0
	fit, err := brief.Posterior(ctx, j.only(virtual), warm)
	if err != nil {
		return nil, err
	}
	return fit.Points(n), nil
}

// restated returns a stand-in's fit as one of the evidence itself, on which the checks then run. The log density of
// the two differs by a constant.
func (j Job) restated(ctx context.Context, fit *sample.Fit) (_ *sample.Fit, err error) {
	own := stat.Mean(fit.LogDensity, nil)
	for _, data := range []standata.Data{j.Rejoined(), j.WorkingData()} {
		if data == nil {
			continue
		}
		fit.Data = data
		if fit.LogDensity, err = j.Model.Working.LogDensity(ctx, data, fit.Points(sample.TrialPoints)); !model.Rejected(err) {
			break
		}
	}
	if err != nil || slices.ContainsFunc(fit.LogDensity, match.NotFinite) {
		return nil, err
	}
	shift := stat.Mean(fit.LogDensity, nil) - own
	for _, chain := range fit.Chains {
		lp, energy := slices.Index(chain.Names, "lp__"), slices.Index(chain.Names, "energy__")
		for _, row := range chain.Rows {
			row[lp], row[energy] = row[lp]+shift, row[energy]-shift
		}
	}
	return fit, nil
}
