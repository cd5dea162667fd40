package match

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
)

// Cost is what a problem's observations cost the sampler at each gradient. Its unit is one real row.
type Cost struct {
	Refit float64 // all the real data so far
	Whole float64 // the evidence as it stands, with the batch
	New   float64 // the batch alone

	Each   float64 // a virtual observation
	Beside float64 // what is sampled beside the virtual observations, as a tail is
	// Overhead is how many times as much a virtual observation costs as the real rows that it holds, for its
	// run-in or its quadrature.
	Overhead float64

	Fewest, Likely int     // the number of virtual observations, with luck and without
	Spared         int     // the passes over the real rows at a step that has a stand-in, or 0 if none is worth making
	Search         float64 // the work of one search, as Effort.Work gives it
}

func (c Cost) of(virtual int) float64 { return c.Beside + c.Each*float64(virtual) }

// Slowdown returns what a Cost is to charge for virtual observations that take the sampler so many times as long as
// their rows do. A user who asks for them wants few, whatever they cost, and so is charged for their rows alone.
func (in Input) Slowdown(times float64) float64 {
	if in.AtOnce() {
		return 1
	}
	return times
}

// The error budget. --tolerance is the KL that may be given up to save the sampler one row, and --max-kl is
// what all steps together may lose.
const (
	// slack is how many times the solver's own KL that of held-out draws may be, before more draws are worth trying.
	slack = 5
	// A loss of up to negligible times the tolerance is never weighed against anything.
	negligible = 20
	// NearEnough is the KL of draws around which a match can be made and checked. It is 0.2 sd in a mean.
	NearEnough = 0.02
)

// Aim returns the KL at which the solver stops. Each digit costs about a third more observations, so
// costly ones stop sooner.
func (p *Problem) Aim() float64 { return max(p.Tolerance*p.Cost.Overhead, p.Precision) }

// Enough returns the held-out KL that ends a search.
func (p *Problem) Enough() float64 {
	return max(negligible*p.Tolerance, slack*p.Aim(), p.care().enough)
}

// allowed returns the KL that so many virtual observations may lose. Unless the user has set their number,
// it leaves all steps together below the level at which the check warns.
func (p *Problem) allowed(virtual int) float64 {
	if p.Size > 0 && virtual >= p.Size {
		return p.MaxKL
	}
	spare := p.MaxKL/check.WarnShare - p.Inherited
	return max(p.Enough(), min(spare, p.Tolerance*(p.Cost.Whole-p.Cost.of(virtual))))
}

// Declines says why a match is not worth what it costs and loses, or returns nil.
func (p *Problem) Declines(m *Match) error {
	switch n := len(m.Rows); {
	case p.Cost.of(n) >= p.Cost.Whole:
		return InVain("it would take as many virtual ones to stand for them")
	case !(m.KL <= p.allowed(n)):
		return InVain(fmt.Sprintf("the best %s that were found lose %.2g nats", belief.Count(n, "virtual "+p.Model.Plan.Units.Virtual), m.KL))
	}
	return nil
}

// The ladder.
const (
	// ladderPoints points lie on the ladder for each observation that it may call for. With fewer, the
	// choice among thousands of candidates fits their noise.
	ladderPoints = 2.5
	// It has half as many points as there are draws in any case, so these many are free.
	freeLadder = minDraws / 2 / ladderPoints
	// maxLadder bounds the solver's time, which grows with the square of their number.
	maxLadder = 250
	// The virtual observations should cost at most one part in leastGain of a refit.
	leastGain = 4
)

// fullLadder returns the most virtual observations that the ladder has use for: one for each term of a quartic
// in the parameters, which is two orders beyond a normal.
func (p *Problem) fullLadder() int {
	return int(min(max(freeLadder, p.quartic()), maxLadder/p.Cost.Overhead))
}

func (in Input) quartic() float64 {
	const order = 4
	return combin.GeneralizedBinomial(float64(in.varying()+order), order)
}

// ladderSize returns the most that it gets.
func (p *Problem) ladderSize() int {
	return min(p.care().ladder, p.fullLadder(), int(max(0, p.Cost.Refit/leastGain-p.Cost.Beside)/p.Cost.Each))
}

// The work of a compression, in gradients of one row. docs/performance.md says how they were measured.
const (
	fixedWork = 1e7 // loading the programs with other data, some dozens of times
	// targetPoints is about the number of points at which the real observations are evaluated.
	targetPoints = 1300
	// The engine's work on one candidate's row at one point, and the solver's for each observation that it keeps.
	valueWork, solverWork = 4, 0.03
	// The refit takes refitShare as many gradients as the draws did. Each costs the sampler itself stepWork.
	refitShare, stepWork = 0.5, 100
	// A virtual row is weighted on its own, and so takes heldWork where a real one takes 1.
	heldWork = 2
	// Reading, writing and checking a row that waits takes as long as carryWork gradients of it, at each step.
	carryWork = 2000
	// A compression may take one part in refitParts of the time of a refit, whose warmup is half of that.
	refitParts = 4
)

// Work returns that of a round of this effort among candidates that cost each, if it keeps so many.
func (e Effort) Work(each float64, kept int) float64 {
	const withLadder = 1.5
	return withLadder * float64(e.Draws) * float64(e.Candidates) * (valueWork*each + solverWork*float64(kept))
}

// Futile says, from the costs alone, why no search is worth making. It returns nil if one is, or if the evidence
// may not stay as it is.
//
// Let a compression take as long as sampling some number of rows does, its price. If each step adds rows of
// cost b, and they wait until they cost w, then a step on average samples (w - b)/2 old ones and pays b/w of the
// price. Waiting one step more stops lowering that at w·(w + b) = 2·b·price. They also wait until a refit costs
// several times as much as a compression, so that no step comes near one, and after a search in vain until they have doubled.
func (p *Problem) Futile() error {
	if p.Whole == nil {
		return nil
	}
	c, held := p.Cost, 0
	for _, part := range p.Parts.In(evidence.Virtual) {
		held = max(held, len(part.Rows))
	}
	switch {
	case p.KeepWhole != "":
		return InVain(p.KeepWhole)
	case p.Flaw.Failure != nil:
		return InVain(p.Flaw.Failure.Problem)
	case c.of(max(c.Fewest, held+1)) > c.Whole:
		return InVain(fmt.Sprintf("there is too little to gain with %s", belief.Count(p.varying(), "parameter")))
	case p.AtOnce():
		return nil
	}
	after := c.of(max(c.Likely, held, p.fullLadder()))
	price := p.work(c.Search)/(cmp.Or(float64(c.Spared), p.Passes)+carryWork) + refitShare*(heldWork*after+stepWork)
	w, b := c.Whole-after, cmp.Or(c.New, c.Whole)
	if w <= 0 || w*(w+b) < 2*b*price || !p.Affords(c.Search+refitShare*p.Passes*after) || c.Whole < 2*p.Parts.Tried() {
		return InVain("compressing now would cost more time than it saves")
	}
	return nil
}

// work returns that of a compression with a search of so much work, and another for its twin.
func (p *Problem) work(search float64) float64 {
	return fixedWork + 2*search + targetPoints*valueWork*p.Cost.Overhead*p.Cost.Whole
}

// Affords reports whether a search may take so much work, if the evidence can do without one.
func (p *Problem) Affords(search float64) bool {
	return p.AtOnce() || refitParts*p.work(search) <= 2*p.PlainPasses*(p.Cost.Refit+stepWork)
}

// StandInPoints returns the number of draws at which the weights of a stand-in are fitted.
func StandInPoints(parameters int) int { return drawsPerRow * normalTerms(parameters) }

// standInPasses returns how often a stand-in passes over the real rows.
func standInPasses(parameters int) int { return StandInPoints(parameters) + MaxHeldOut }

// WorthStandIn reports whether the virtual rows are likely to stand in for the real ones too, under other weights,
// and whether that would be quicker than sampling those. They need a weight to spare for each two terms of a normal,
// and the real rows must not outweigh them.
func WorthStandIn(e model.Evidence, s setting.Settings, parameters int) bool {
	// The work of a short run of the sampler and of a few loads, and what each virtual row adds to that.
	const fixed, each = 2.5e6, 6000
	virtual, pending, fresh := e.Parts.In(evidence.Virtual).Rows(), e.Parts.In(evidence.Pending).Rows(), 0
	if !e.Model.Plan.Units.Exchangeable || 2*len(virtual) < 3*normalTerms(parameters) {
		return false
	}
	if e.Batch != nil {
		fresh = e.Model.Text.Real.Len(e.Batch)
	}
	saved := (s.Chains*s.IterSampling - standInPasses(parameters)) * (len(pending) + fresh)
	return saved > fixed+each*len(virtual) && evidence.Total(pending)+float64(fresh) <= evidence.Total(virtual)
}
