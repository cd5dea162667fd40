package compress

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route"
)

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
