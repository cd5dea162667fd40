package compress

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
)

// regionDraws give the quartiles of a posterior, and its correlations.
const regionDraws = 1000

// matched returns the region in which the old virtual observations hold.
func (j Job) matched(ctx context.Context) (all region.Region, err error) {
	for _, parent := range j.Parents {
		own := parent.Region
		if own == nil {
			if own, err = j.presumed(ctx, parent); err != nil {
				return all, err
			}
		}
		all = all.Overlap(*own)
	}
	return all, nil
}

// presumed returns the region of a belief of format 1 or 2, which stores none. It samples that belief,
// and lays out the points that its last step was matched at: the first rung, or in format 2 all the ladder.
func (j Job) presumed(ctx context.Context, parent *belief.Belief) (*region.Region, error) {
	const chains, samples, points = 2, 250, 100
	m := j.Model.Carrying(parent.Data)
	rows := m.Text.Virtual.Table(parent.Data).All()
	if parent.Loss() == 0 && len(parent.Virtual.Real) == len(rows) { // they are the data
		return &region.Region{}, nil
	}
	data, opts := m.WorkingData(nil, rows), j.Sampler.Options(sample.ForRefit)
	opts.Chains, opts.Warmup, opts.Samples = chains, sample.WarmWarmup, samples
	opts.Inits = space.Grow(m.Sized, data, parent.Starts.Table()).Points()
	fit, err := j.Sampler.Run(ctx, "finding where the earlier belief was matched", m, data, opts)
	if err != nil {
		return nil, err
	}
	fit = fit.Lasting(m)
	in := j.input(Posterior{All: fit, Lasting: fit})
	probes := match.Probes(in, parent.Virtual.Weight, points)
	if parent.Twin == nil {
		probes = probes[:2]
	}
	return new(region.Region{}.Within(j.Model.Free(match.Stacked(probes)), j.Model.Free(fit.Points(regionDraws)))), nil
}

// narrowed returns the region in which a result holds, given that of the old observations.
func (j Job) narrowed(ctx context.Context, old region.Region, posterior *draws.Table, result *Outcome) (region.Region, error) {
	old = old.Faded(posterior, j.discount())
	reach, err := result.Reach(ctx, result.Twin.Rows)
	if reach == nil || err != nil {
		return old.Around(posterior), err
	}
	return old.Within(j.Model.Free(reach), posterior).Around(posterior), nil
}
