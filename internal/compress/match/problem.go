// Package match finds virtual observations. A route states a [Problem]: the log likelihood of its real
// observations, what they and virtual ones cost the sampler, and its ways to find candidates. A [Matcher]
// weighs those at posterior draws and on a ladder of points far beyond them, and judges the result on
// draws that it kept apart. budget.go has every rule on what is worth its time and its loss.
//
// [Observations] states the problem for a route whose virtual observations are like its real ones.
package match

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/wvo"
)

// The values of the settings Method and Candidates, and of Match.Source.
const (
	Auto       = "auto"
	Paper      = "paper"
	Predictive = "predictive"
	Data       = "data"
	Synthetic  = "synthetic"
	Kept       = "kept"    // there are none: all the observations are as they were
	Earlier    = "earlier" // virtual observations of earlier steps
)

// Input is a posterior, everything that it rests on, and the user's choices.
type Input struct {
	model.Evidence
	setting.Settings
	Chains  []*draws.Table // draws of the parameters
	Lasting []*draws.Table // draws of those that are not transient, which may come from a better fit
	Seed    uint32

	Passes      float64 // the gradients that the sampler took for the draws
	PlainPasses float64 // those that a refit takes, after its warmup
	Inherited   float64 // the KL that earlier steps have lost

	// Draft is set if the match need only show where the posterior is, and will not be kept.
	Draft bool
}

// care is how thoroughly a match is made.
type care struct {
	heldOut, draws int     // the draws that judge it, and the fewest that it is fitted at
	ladder         int     // the most observations that it keeps for the ladder
	ownShare       float64 // the points that the twin does not share, as a part of those that each has
	enough         float64 // a KL that ends the search, whatever the tolerance
}

func (in Input) care() care {
	if in.Draft { // it is judged again at the draws that it leads to, and has no twin
		return care{heldOut: 30, draws: fewDraws, enough: NearEnough / slack}
	}
	return care{heldOut: MaxHeldOut, draws: minDraws, ladder: maxLadder, ownShare: ownShare}
}

// Target gives a log likelihood at each point.
type Target func(ctx context.Context, points *draws.Table) ([]float64, error)

// Strategy is one way to search. If no candidate will serve, its error is an InVain.
type Strategy func(context.Context, *Matcher) (*Match, error)

// Problem is what a route brings to a compression.
type Problem struct {
	// Input is the route's to change. The sampled observations in its Parts join the target and the candidates.
	Input
	Whole *Whole // nil if the evidence may not stay as it is
	Cost  Cost
	// Prepare, if it is not nil, does the costly part of stating the problem: it makes Cost more exact, and may
	// set the fields below. It is called only if Cost leaves some hope, and may return an InVain.
	Prepare func(context.Context) error

	Target Target  // of the real observations that are not in Parts; nil if there are none
	Weight float64 // their number
	Flaw   Flaw
	// Precision is the KL to which Target is known. The solver aims no lower.
	Precision float64
	// Trusted, if it is not 0, is the largest scale at which Target holds. The ladder ends there, and so does
	// the region of the result, unless Correction estimates what Target lacks.
	Trusted    float64
	Correction Target

	Strategies []Strategy                                       // tried in turn, until one gives a match that is worth its loss
	reserve    func(context.Context, *Matcher) (Reserve, error) // nil unless a match should have one
	Random     *rand.Rand
	Tail       evidence.Part // that goes with the virtual observations
	Lost       []string      // the generated quantities that Tail is too short to give
	Remedy     string        // what to try if they fall short, or "" for the usual advice
	Slow       bool          // sampling a few of them takes about as long as sampling the batch did
}

// Whole is the evidence as it stands, which is exact.
type Whole struct {
	// Real returns the pending part and the tail, once the batch has joined them.
	Real func() (evidence.Parts, error)
	Says string // as "the rows are kept as they are"
	Flaw Flaw
}

// Flaw is an error in the target itself, which neither held-out draws nor the twin can show.
type Flaw struct {
	// Noise is the KL that is lost by chance, as by an estimate. Bias is lost in the same way in every batch, as by a quadrature.
	Noise, Bias float64
	NoiseRemedy string         // what to try if Noise is too large
	Failure     *check.Failure // a reason not to trust any result, or nil
}

// InVain is an error that says why the observations had better stay as they are.
type InVain string

func (why InVain) Error() string { return string(why) }

// Match is some weighted observations, and how well they do.
type Match struct {
	Rows     []evidence.Row
	KL       float64
	Residual []float64  // virtual minus true log likelihood, at the held-out draws
	Solved   wvo.Result // the solver's account, if it chose them
	Source   string     // where the candidates came from
	Notes    []string
	// Otherwise is a match to check if this one fails, or nil.
	Otherwise *Match

	matcher  *Matcher
	strategy Strategy
}

// HugeKL stands for a KL that is not finite, where one must be stored and added to.
const HugeKL = 1e100

// The streams of random numbers that one seed gives. Each use has its own, so that none shifts another's.
const (
	SearchStream = iota + 1
	SurveyStream // for a route that looks at the draws before its search
	twinStream
	probeStream
	summaryStream
	reserveStream
)

// Stream returns one of those streams.
func (in Input) Stream(stream uint64) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(in.Seed), stream))
}

// Need returns about how many observations it takes to match a normal posterior.
func (in Input) Need() int { return normalTerms(in.varying()) }

// normalTerms counts the means and covariances of p parameters.
func normalTerms(p int) int { return p * (p + 3) / 2 }

// varying counts the lasting parameters that are not fixed, as half of a Cholesky factor's are.
func (in Input) varying() (n int) {
	rows := draws.Stack(in.Lasting...).Rows
	for j, first := range rows[0] {
		if slices.ContainsFunc(rows, func(row []float64) bool { return row[j] != first }) {
			n++
		}
	}
	return n
}
