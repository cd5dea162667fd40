// Package match finds the virtual observations. A route states a [Problem]: the log likelihood of its
// batch, and a search among its candidates. [Compress] gives that search a [Matcher], which weighs
// candidates at posterior draws and on a ladder of points far beyond them, and judges the result on
// draws that it kept apart. It then runs the search again for the twin.
//
// [Observations] is the whole problem for a route whose virtual observations are like its real ones.
package match

import (
	"context"
	"math/rand/v2"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// The values of the settings Method and Candidates, and of Result.Source.
const (
	Auto       = "auto"
	Paper      = "paper"
	Predictive = "predictive"
	Data       = "data"
	Synthetic  = "synthetic"
	Kept       = "kept"    // the rows as they were
	Earlier    = "earlier" // virtual observations of earlier steps
)

// Input is a posterior, everything that it rests on, and the user's choices.
type Input struct {
	model.Evidence
	setting.Settings
	Chains  []*draws.Table // draws of the parameters
	Lasting []*draws.Table // draws of those that are not transient, which may come from a better fit
	Seed    uint32
}

// Target gives a log likelihood at each point.
type Target func(ctx context.Context, points *draws.Table) ([]float64, error)

// Problem is what a route brings to a compression.
type Problem struct {
	Batch  Target  // nil if there is no batch
	Weight float64 // of the batch: the number of its rows, groups or windows
	// Search returns the choices for a Compression. It may be called twice, with other Matchers.
	Search func(context.Context, *Matcher) ([]*Proposal, error)
	// Whole, if it is not nil, returns the observations as they are, with a note of why.
	Whole  func(ctx context.Context, m *Matcher, why string) (*Proposal, error)
	Random *rand.Rand
	// Room, if it is not nil, replaces Matcher.Room for observations that cost more than a row does.
	Room *int
	// Top, if it is not 0, is the largest scale at which Batch can be trusted. The ladder ends there, and so
	// does the reach of the result.
	Top float64
	// Correction, if it is not nil, estimates what Batch lacks at each point. The reach may then go beyond Top.
	Correction Target
}

// Compression is what a route offers in place of the evidence.
type Compression struct {
	// Choices are to be checked in turn, until one passes.
	Choices []*Proposal
	// Whole, if it is not nil, returns the observations as they are, with a note of why.
	Whole func(ctx context.Context, why string) (*Proposal, error)
	// Otherwise, if it is not nil, returns an exact compression to take in place of this one, if Stan cannot
	// run the choices or none passes.
	Otherwise func(ctx context.Context, why string) (*Compression, error)
	// Twin returns a second and independent answer beside a chosen one, or nil if it would be the same.
	// One call may run while the choices are checked.
	Twin func(context.Context, *Proposal) ([]evidence.Row, error)
	// Noise and Bias are the KL that is lost because the target is itself not exact: by chance, as an
	// estimate is, or in the same way in every batch, as a quadrature is. Held-out draws cannot show
	// them, and nor can the twin.
	Noise, Bias float64
	// NoiseRemedy says what to try if Noise is too large.
	NoiseRemedy string
	// Costly is set if sampling the choices takes about as long as sampling the batch did.
	Costly bool
	// Failure, if it is not nil, is a reason of the route's own not to trust any choice.
	Failure *check.Failure
}

// Unrunnable is the reason to keep observations whole when Stan rejects the code for anything less.
const Unrunnable = "the engine cannot run the code that stanwvo wrote to compress them"

// Proposal is the virtual observations, in a canonical order.
type Proposal struct {
	Rows     []evidence.Row
	Source   string    // where the candidates came from
	Whole    bool      // they are the old ones and the batch's, as they were
	Residual []float64 // virtual minus true log likelihood, at held-out draws
	Path     []float64 // the KL that the solver had reached at each size, from 1
	LeftOut  int       // points of the ladder at which the likelihood was not finite
	Notes    []string
	// Carried has new values for Programs.Carried, which hold Tail real units. It is nil if they stay.
	Carried standata.Data
	Tail    int
	// Lost names the generated quantities that the carried units are too few to give.
	Lost []string

	matcher *Matcher
}

// ResidualAt returns the virtual minus the true log likelihood at each point.
func (r *Proposal) ResidualAt(ctx context.Context, points *draws.Table) ([]float64, error) {
	return r.matcher.residual(ctx, r.Rows, points)
}

// sufficientKL is a held-out KL that only rounding explains. The virtual observations may then be
// sufficient statistics.
const sufficientKL = 1e-13

// HugeKL stands for a KL that is not finite, where one must be stored and added to.
const HugeKL = 1e100

// The streams of random numbers that one seed gives. Each use has its own, so that none shifts another's.
const (
	SearchStream = iota + 1
	SurveyStream // for a route that looks at the draws before its search
	twinStream
	probeStream
	summaryStream
)

// Stream returns one of those streams.
func (in Input) Stream(stream uint64) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(in.Seed), stream))
}

// Compress solves a problem. It returns the best that it finds, good or not: the caller must check it.
func Compress(ctx context.Context, in Input, p Problem) (*Compression, error) {
	main := newMatcher(in, p)
	if in.KeepWhole != "" && p.Whole != nil {
		p.Search = func(ctx context.Context, m *Matcher) ([]*Proposal, error) {
			whole, err := p.Whole(ctx, m, in.KeepWhole)
			return []*Proposal{whole}, err
		}
	}
	choices, err := p.Search(ctx, main)
	if err != nil {
		return nil, err
	}
	out := &Compression{Choices: choices}
	if p.Whole != nil && !choices[0].Whole {
		out.Whole = func(ctx context.Context, why string) (*Proposal, error) { return p.Whole(ctx, main, why) }
	}
	out.Twin = func(ctx context.Context, chosen *Proposal) ([]evidence.Row, error) {
		if in.Twin == nil && !chosen.Whole {
			if same, err := chosen.sufficient(ctx); same || err != nil {
				return nil, err
			}
		}
		switch twin := main.twin(); {
		case chosen.Whole && p.Batch == nil && p.Whole == nil:
			return in.Twin, nil
		case in.Twin == nil && chosen.Whole:
			return nil, nil
		case chosen.Whole && p.Whole != nil:
			whole, err := p.Whole(ctx, twin, "")
			if err != nil {
				return nil, err
			}
			return whole.Rows, nil
		default:
			choices, err := p.Search(ctx, twin)
			if err != nil {
				return nil, err
			}
			return choices[0].Rows, nil
		}
	}
	return out, nil
}
