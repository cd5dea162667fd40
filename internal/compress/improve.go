package compress

import (
	"cmp"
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
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/wvo"
)

// maxRefinements bounds the rounds of Refine. Each is like a step of Newton's method, so few are needed.
const maxRefinements = 4

// Refine turns approximate draws into good ones without sampling the batch: it matches the data roughly
// around them and samples the result, until the real rows' likelihood agrees at the new draws. It
// returns nil if that does not happen, or if compressing would not pay and is not insisted on.
func (j Job) Refine(ctx context.Context, rough *sample.Fit, insist bool) (*sample.Fit, error) {
	const probes = 60 // few, since each is a pass over all the rows
	m := j.Model
	if !m.Plan.Units.Exchangeable { // then the rows themselves must be sampled
		return nil, nil
	}
	problem, err := j.Rewrite.Problem(ctx, j.input(Posterior{All: rough, Lasting: rough, Rough: insist}))
	if err != nil || problem.Futile() != nil {
		return nil, err
	}
	for range maxRefinements {
		in := j.input(Posterior{All: rough, Lasting: rough, Rough: true})
		in.Draft = true
		if problem, err = j.Rewrite.Problem(ctx, in); err != nil {
			return nil, err
		}
		found, err := find(ctx, problem)
		if _, vain := errors.AsType[match.InVain](err); vain {
			return nil, nil
		}
		if err != nil {
			return nil, err
		}
		draft := model.Evidence{Model: m, Parts: evidence.Parts{{Rows: found.Rows}}}
		if rough, err = j.Sampler.Posterior(ctx, draft, rough.Warm()); err != nil {
			return nil, err
		}
		residual, err := found.ResidualAt(ctx, draws.Stack(rough.Points(sample.TrialPoints), rough.Points(probes)))
		if err != nil {
			return nil, err
		}
		if wvo.KL(residual) <= match.NearEnough && rough.Verdict.Passed() {
			floats.Sub(rough.LogDensity, residual[:sample.TrialPoints])
			return rough, nil
		}
	}
	return nil, nil
}

// PilotRows returns the number of rows for a pilot, if a batch is tall enough for one to save time, and else 0.
func (j Job) PilotRows() int {
	// With rowsEach for a parameter the pilot's posterior has about the right shape. It is sampled more briefly than
	// the batch would be, so with one row in share it takes a tenth of the time, although its rows are weighted.
	const fewest, rowsEach, share = 2000, 40, 5
	m, s := j.Model, j.Sampler
	parameters, known := space.Columns(m.Sized, m.Data(j.Batch, nil), m.ParameterNames())
	n := max(fewest, rowsEach*len(parameters))
	if !m.Plan.Units.Exchangeable || !known || j.OwnDraws || s.Size > 0 || s.Method == match.Paper || j.KeepWhole != "" ||
		m.Text.Real.Table(j.Batch).CountDistinct(share*n) < share*n {
		return 0
	}
	return n
}

// Pilot returns rough draws from n rows of the batch, which are weighted to stand for all of it. The
// draws then have about the right spread, and the ladder reaches from them to the right place.
func (j Job) Pilot(ctx context.Context, n int, warm sample.Warm) (*sample.Fit, error) {
	const warmup, samples = 300, 250
	m, batch, brief := j.Model, j.Model.Text.Real.Table(j.Batch), j.Sampler
	picked := j.Sampler.Random(sample.ForSampling).Perm(batch.Len())[:n]
	slices.Sort(picked)
	some := evidence.Part{Rows: evidence.Scaled(batch.Pick(picked), float64(batch.Len())/float64(n))}
	brief.IterWarmup, brief.IterSampling = cmp.Or(brief.Given.IterWarmup, min(brief.IterWarmup, warmup)), min(brief.IterSampling, samples)
	return brief.Posterior(ctx, model.Evidence{Model: m, Parts: append(slices.Clip(j.Parts), some)}, warm)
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
