package compress

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/wvo"
)

// maxRefinements bounds the rounds of Refine. Each is like a step of Newton's method, so few are needed.
const maxRefinements = 4

// Refine turns approximate draws into good ones without sampling the batch: it compresses the data
// around them and samples the result, until the real rows' likelihood agrees at the new draws. It
// returns nil if that does not happen.
func (j Job) Refine(ctx context.Context, rough *sample.Fit) (*sample.Fit, error) {
	// A KL of nearEnough is 0.2 sd in a mean, which the last compression and its check can start from.
	// The probes that measure it are few, since each is a pass over all the rows.
	const nearEnough, probes = 0.02, 60
	m, opts := j.Model, j.Sampler.Options(sample.ForSampling)
	if !m.Plan.Units.Exchangeable { // then the rows themselves must be sampled
		return nil, nil
	}
	for range maxRefinements {
		problem, err := j.Rewrite.Problem(ctx, j.input(Posterior{All: rough, Lasting: rough, Rough: true}))
		if err != nil {
			return nil, err
		}
		found, err := find(ctx, problem)
		if _, vain := errors.AsType[match.InVain](err); vain {
			return nil, nil
		}
		if err != nil {
			return nil, err
		}
		opts.Inits = rough.Points(opts.Chains).Points()
		if rough, err = j.Sampler.Healthy(ctx, "sampling the compressed data", m, m.WorkingData(nil, found.Rows), opts); err != nil {
			return nil, err
		}
		points := rough.Points(sample.TrialPoints)
		residual, err := found.ResidualAt(ctx, draws.Stack(points, rough.Points(probes)))
		if err != nil {
			return nil, err
		}
		if wvo.KL(residual) <= nearEnough && rough.Verdict.Passed() {
			if rough.LogDensity, err = m.Working.LogDensity(ctx, m.WorkingData(nil, found.Rows), points); err == nil {
				floats.Sub(rough.LogDensity, residual[:len(points.Rows)])
			}
			return rough, err
		}
	}
	return nil, nil
}

// Pilot returns rough draws from n rows of the batch, which are weighted to stand for all of it. The
// draws then have about the right spread, and the ladder reaches from them to the right place.
func (j Job) Pilot(ctx context.Context, n int) (*sample.Fit, error) {
	m, batch := j.Model, j.Model.Text.Real.Table(j.Batch)
	picked := j.Sampler.Random(sample.ForSampling).Perm(batch.Len())[:n]
	slices.Sort(picked)
	some := evidence.Part{Rows: evidence.Scaled(batch.Pick(picked), float64(batch.Len())/float64(n))}
	return j.Sampler.Posterior(ctx, model.Evidence{Model: m, Parts: append(slices.Clip(j.Parts), some)}, sample.Warm{})
}

// Posterior returns what is to be reconstructed from a fit. It repairs one whose chains did not
// mix, as in the funnel of a centred program, if the route can find exact virtual observations from
// such draws: with the transient parameters integrated out, the others can be sampled again.
func (j Job) Posterior(ctx context.Context, fit *sample.Fit) (Posterior, error) {
	// The observations are known to be exact only near the first draws, so the second fit may be
	// no more than this many sds away.
	const allowance = 1
	m := j.Model
	p := Posterior{All: fit, Lasting: fit.Lasting(m)}
	route, ok := j.Rewrite.(route.Exact)
	if !ok || fit.Verdict.Passed() {
		return p, nil
	}
	exact := route.Exact(ctx, j.input(p))
	if exact == nil {
		return p, ctx.Err()
	}
	opts := j.Sampler.Options(sample.ForSampling)
	opts.Inits = p.Lasting.Points(opts.Chains).Points()
	again, err := j.Sampler.Healthy(ctx, "sampling again, with the batch's own parameters integrated out", m, m.WorkingData(nil, exact), opts)
	if err != nil {
		return p, err
	}
	again = again.Lasting(m)
	if check.Compare(p.Lasting.Parameters(), again.Parameters()).Disagreement(allowance) == "" {
		again.Verdict.Warn("%s; so the belief rests on a second fit with the %ss integrated out exactly, and the saved draws are unreliable",
			fit.Verdict.Failures[0].Problem, m.Plan.Units.Real)
		p.Lasting = again
	}
	return p, nil
}
