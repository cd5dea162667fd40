package compress

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
)

// Inherited is the error that the old virtual observations bring to today's posterior, as a KL.
type Inherited struct {
	// Apart is the KL between them and their twin.
	Apart float64
	// Local and Bias are what the earlier steps measured themselves, as in belief.Twin.
	Local, Bias float64
	Partial     bool // some steps had no twin
	Random      bool // the two were drawn at random, as in the paper, and so share no error
	// Region is where all that can be known. Outside it the error may be of any size.
	Region region.Region
}

// twinDraws gives a KL to within about a fifth of itself.
const twinDraws = 200

// inherited measures that error at a fit's draws.
func (j Job) inherited(ctx context.Context, fit *sample.Fit) (in Inherited, err error) {
	// An error in the slope of a log likelihood costs less as the posterior narrows, in proportion to
	// the weight of the data. A discount also scales the error itself.
	old, discount := evidence.Total(j.Old), j.discount()
	for _, parent := range j.Parents {
		share := parent.Virtual.Weight / (old + float64(j.Rewrite.Count(j.Batch))) * (discount * discount)
		if !(share >= 0 && share <= 1) {
			share = 1
		}
		if in.Partial = in.Partial || parent.Partial(); parent.Twin == nil {
			in.Local += share * parent.Loss()
			continue
		}
		in.Local += share * float64(parent.Twin.Local)
		in.Bias = addUp(in.Bias, share*float64(parent.Twin.Bias))
	}
	in.Random = j.Sampler.Method == match.Paper
	if in.Region, err = j.matched(ctx); err != nil || j.Twin == nil && discount == 1 {
		return in, err
	}
	points := fit.Points(twinDraws)
	sums, err := j.Model.Sums(ctx, [][]evidence.Row{j.Old, j.Twin}, points)
	if err != nil {
		return in, err
	}
	if discount < 1 && stat.Variance(sums.Weighted([]int{0}, []float64{1}), nil)/2 < check.NotableKL {
		in.Region = region.Region{} // the old data have faded so far that they have no say
	}
	if j.Twin == nil {
		return in, nil
	}
	// The variance serves better than the KL itself, which a few draws make up once it is large.
	// A KL is about half the variance.
	if in.Apart = stat.Variance(sums.Weighted([]int{0, 1}, []float64{1, -1}), nil) / 2; math.IsNaN(in.Apart) {
		in.Apart = math.Inf(1)
	}
	return in, nil
}

// discount returns the factor by which the old weights have been multiplied in this step.
func (j Job) discount() float64 {
	const rounding = 1e-9 // a belief's weight is stored to ten digits
	var before float64
	for _, parent := range j.Parents {
		before += parent.Virtual.Weight
	}
	if discount := evidence.Total(j.Old) / before; discount < 1-rounding {
		return discount
	}
	return 1
}

// addUp returns the KL of two errors that point the same way.
func addUp(a, b float64) float64 { return math.Pow(math.Sqrt(a)+math.Sqrt(b), 2) }

// total returns the inherited KL, given the bias that today's step adds.
//
// Where they were made, the old observations and their twin are wrong in unrelated ways, so each has
// half of Apart, which is about Local. What a move adds to that is all laid on the old observations:
// far out the two also share an error, which Apart cannot show.
func (in Inherited) total(bias float64) float64 {
	own := in.Apart - in.Local
	if in.Random {
		own = in.Apart / 2
	}
	return max(own, in.Local) + addUp(in.Bias, bias)
}
