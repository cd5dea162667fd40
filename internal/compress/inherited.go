package compress

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/loglik"
)

// inherited is the error that the old virtual observations bring to today's posterior.
type inherited struct {
	evidence.Loss
	apart  float64 // the KL between them and their twin
	random bool    // the two were drawn at random, as in the paper, and so share no error
	// region is where all that can be known. Outside it the error may be of any size. reserve is the same for the reserve.
	region, reserve region.Region
}

const (
	twinDraws   = 200  // give a KL to within about a fifth of itself
	regionDraws = 1000 // give the quartiles of a posterior, and its correlations
)

// inherit measures that error at a fit's draws.
func (j Job) inherit(ctx context.Context, fit *sample.Fit) (inherited, error) {
	in := inherited{Loss: j.Parts.Loss(evidence.Total(j.Parts.Sampled()) + float64(j.Rewrite.Count(j.Batch))), random: j.Sampler.Method == match.Paper}
	in.region, in.reserve = j.Parts.Regions()
	if j.Woken {
		in.region = in.reserve
	}
	twin := j.Parts.In(evidence.Twin).Rows()
	if twin == nil && j.Discount == 0 {
		return in, nil
	}
	sums, err := j.askTwin(ctx, fit)
	if err != nil {
		return in, err
	}
	// A KL is about half a variance, which serves better: a few draws make up the KL itself once it is large.
	if j.Discount != 0 && stat.Variance(sums.Weighted([]int{0}, []float64{1}), nil)/2 < check.NotableKL {
		in.region, in.reserve = region.Region{}, region.Region{} // the old data have faded so far that they have no say
	}
	if twin != nil {
		in.apart = gap(sums, 0, 1)
	}
	return in, nil
}

// twinSums is the log likelihood of the old virtual observations, and of their twin, at some draws of a fit.
type twinSums struct {
	chain *draws.Table // the fit's first, by which it is known
	sums  loglik.Matrix
}

// askTwin returns those sums.
func (j Job) askTwin(ctx context.Context, fit *sample.Fit) (loglik.Matrix, error) {
	if j.asked.chain == fit.Chains[0] {
		return j.asked.sums, nil
	}
	old := j.Parts.In(evidence.Virtual, evidence.Twin)
	return j.Model.Sums(ctx, [][]evidence.Row{old.Sampled(), old.Twinned().Sampled()}, fit.Points(twinDraws))
}

// gap returns about the KL between two columns of log likelihoods.
func gap(sums loglik.Matrix, a, b int) float64 {
	if kl := stat.Variance(sums.Weighted([]int{a, b}, []float64{1, -1}), nil) / 2; !math.IsNaN(kl) {
		return kl
	}
	return math.Inf(1)
}

// Wake returns the job with its reserve in the place of the virtual observations, if those have lost their accuracy
// where a fit is, or are not known to hold there, and the reserve does better. The fit must then be made again.
func (j Job) Wake(ctx context.Context, fit *sample.Fit) (Job, error) {
	old := j.Parts.In(evidence.Virtual, evidence.Twin)
	if _, some := old.Reserve(); !some || j.OwnDraws || !match.AllowsReserve(j.Sampler.Settings) {
		return j, nil
	}
	if j.onlyReserveHolds(fit) {
		j.Parts, j.Woken = j.Parts.Woken(), true
		return j, nil
	}
	// The twin is cheap to ask, and tells of any error that matters within a factor of a few.
	sums, err := j.askTwin(ctx, fit)
	if err != nil {
		return j, err
	}
	j.asked = twinSums{fit.Chains[0], sums}
	if gap(sums, 0, 1) < match.ReserveKL {
		return j, nil
	}
	woken := old.Woken()
	sums, err = j.Model.Sums(ctx, [][]evidence.Row{old.Sampled(), woken.Sampled(), woken.Twinned().Sampled()}, fit.Points(twinDraws))
	if err == nil && gap(sums, 1, 2) < gap(sums, 0, 1)/2 {
		j.Parts, j.Woken, j.asked = j.Parts.Woken(), true, twinSums{}
	}
	return j, err
}

// onlyReserveHolds reports whether a posterior has left the region of the virtual observations, and not that of their reserve.
func (j Job) onlyReserveHolds(fit *sample.Fit) bool {
	if slices.ContainsFunc(j.Parts.In(evidence.Virtual), func(part evidence.Part) bool { return part.Region == nil }) {
		return false // it comes from a belief of an old format, and is found later
	}
	virtual, reserve := j.Parts.Regions()
	posterior := j.Model.Free(fit.Lasting(j.Model).Points(regionDraws))
	return virtual.Left(posterior) != nil && reserve.Left(posterior) == nil
}

// total returns the inherited KL, given the bias that today's step adds.
//
// Say that the steps measured a loss of 0.001 where they were made. The twin is then as wrong in an unrelated
// way, so the two are 0.002 apart. If they are now 0.005 apart, the excess is all laid on the virtual
// observations, and gives 0.004: far out the two also share an error, which their gap cannot show.
func (in inherited) total(bias float64) float64 {
	own := in.apart - in.Local
	if in.random {
		own = in.apart / 2
	}
	return max(own, in.Local) + in.Add(0, bias).Bias
}

// Region returns the region in which a belief's virtual observations hold. Formats 1 and 2 store none. For those
// it samples the belief, and lays out the points that its last step was matched at: the first rung, or in
// format 2 all the ladder.
func (j Job) Region(ctx context.Context, parent *belief.Belief) (*region.Region, error) {
	const chains, samples, points = 2, 250, 100
	if parent.Region != nil {
		return parent.Region, nil
	}
	if parent.Loss() == 0 && len(parent.Virtual.Real) == parent.Virtual.Count { // they are the data
		return &region.Region{}, nil
	}
	j.Parts, j.Batch = parent.Parts(j.Model), nil
	j.Model = j.Model.Given(j.Parts)
	m, data, opts := j.Model, j.WorkingData(), j.Sampler.Options(sample.ForRefit)
	opts.Chains, opts.Warmup, opts.Samples = chains, sample.WarmWarmup, samples
	opts.Inits = space.Grow(m.Sized, data, parent.Starts.Table()).Points()
	fit, err := j.Sampler.Run(ctx, "finding where the earlier belief was matched", m, data, opts)
	if err != nil {
		return nil, err
	}
	fit = fit.Lasting(m)
	probes := match.Probes(j.input(Posterior{All: fit, Lasting: fit}), 0, points)
	if parent.Twin == nil {
		probes = probes[:2]
	}
	return new(region.Region{}.Within(m.Free(match.Stacked(probes)), m.Free(fit.Points(regionDraws)))), nil
}
