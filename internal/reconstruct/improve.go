package reconstruct

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sample"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// Refine turns approximate draws into good ones cheaply: it compresses the data around them, and
// samples the result.
func (j Job) Refine(ctx context.Context, rough *sample.Fit) (*sample.Fit, error) {
	m := j.Model.Filled(rough.Chains[0])
	j.Model = m
	compression, err := j.compress(ctx, Posterior{rough, rough.Lasting(m)})
	if err != nil {
		return nil, err
	}
	data, opts := m.WorkingData(nil, compression.Choices[0].Rows), j.Sampler.Options(sample.ForSampling)
	if len(m.Plan.Transient) > 0 { // those need their own rows, so the draws only say where to start
		data = j.WorkingData()
	}
	opts.Inits = rough.Points(opts.Chains).Points()
	f, err := j.Sampler.Run(ctx, "sampling", m, m.Working, data, opts)
	if err != nil {
		return nil, err
	}
	return f, f.MeasureDensity(ctx, j.Evidence)
}

// Posterior returns what is to be reconstructed from a fit. It repairs one whose chains did not
// mix, as in the funnel of a centred program, if the route can find exact virtual observations from
// such draws: with the transient parameters integrated out, the others can be sampled again.
func (j Job) Posterior(ctx context.Context, fit *sample.Fit) (Posterior, error) {
	// The observations are known to be exact only near the first draws, so the second fit may be
	// no more than this many sds away.
	const allowance = 1
	m := j.Model
	p := Posterior{fit, fit.Lasting(m)}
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
	again, err := j.Sampler.Run(ctx, "sampling again, with the batch's own parameters integrated out", m, m.Weighted, m.Data(nil, exact), opts)
	if err != nil {
		return p, err
	}
	if again = again.Lasting(m); verify.Compare(p.Lasting.Parameters(), again.Parameters()).Disagreement(allowance) == "" {
		_, unit := j.Rewrite.Units()
		again.Verdict.Warn("%s; so the belief rests on a second fit with the %ss integrated out exactly, and the saved draws are unreliable",
			fit.Verdict.Failures[0].Problem, unit)
		p.Lasting = again
	}
	return p, nil
}
