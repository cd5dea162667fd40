// Package wvo finds weighted virtual observations: a few candidates whose
// weighted log likelihood differs from a target by no more than a constant,
// and which therefore give the same posterior.
//
// With A the candidates' log likelihoods at posterior draws and t the target,
// the weights minimise
//
//	KL(w) = log mean exp(r) − mean r,  r = Aw − t,  w ≥ 0,  Σw = Total,
//
// an estimate of the divergence of the reconstructed posterior from the true
// one. [Solve] chooses few candidates from a large pool; [Weigh] uses all it is
// given. Results are identical on any number of cores, and with or without
// vector instructions.
package wvo

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// Problem is a pool of candidates and the log likelihood they should match.
//
// A candidate that is not finite at some posterior draw is skipped. Points on
// the rungs may hold any values: those that cannot be used are left out.
type Problem struct {
	// LogLik is points × candidates. It stays unmodified.
	LogLik *mat.Dense
	// Target is the log likelihood of everything, at each point.
	Target []float64
	// Total is what the weights sum to.
	Total float64
	// Rungs says that the last rows are not posterior draws but points on a ladder
	// of scales, rung after rung. They make the match hold far from the draws, so
	// that it survives a move of the posterior, and enter no KL.
	Rungs []Rung
}

// Rung is some points that lie Scale times as far from the posterior's mean as
// its draws do.
type Rung struct {
	Points int
	Scale  float64
}

// Options limit Solve. The zero value is ready to use.
type Options struct {
	// Size is the most candidates to keep; 0 means no limit.
	Size int
	// Tolerance is the KL to reach; 0 means 1e-5.
	Tolerance float64
	// LadderSize is the most candidates to keep for the sake of the rungs. They may
	// always have half as many again as the draws need, within Size.
	LadderSize int
}

// Result holds the candidates kept and their weights.
type Result struct {
	Index  []int     // columns of LogLik, ascending
	Weight []float64 // positive; the sum is Total to rounding
	KL     float64   // on the given draws, so a little optimistic
	Status Status
	// Path[k] is the approximate KL, var(r)/2 on the posterior draws, when
	// Solve first held k+1 candidates. Solve goes a little too far and then
	// prunes, so Path can be longer than Index, and KL below the value that
	// Path has for that size. It need not fall at every step. Weigh leaves it nil.
	Path []float64
	// LeftOut is the number of points on the rungs that could not be used.
	LeftOut int
}

// Status says why the solver stopped.
type Status int

const (
	// Converged means that Solve reached the tolerance, or Weigh the optimum.
	Converged Status = iota
	// SizeLimit means that the tolerance needs more than Size candidates.
	SizeLimit
	// Stalled means that no candidate helps any more: try a larger pool.
	Stalled
	// TooFewDraws means that there are not two draws for every candidate
	// needed, so that going on would fit noise: try more draws.
	TooFewDraws
)

// String returns the status in a few lowercase words.
func (s Status) String() string {
	switch s {
	case Converged:
		return "converged"
	case SizeLimit:
		return "size limit"
	case Stalled:
		return "stalled"
	case TooFewDraws:
		return "too few draws"
	}
	return fmt.Sprintf("Status(%d)", int(s))
}

// defaultTolerance is about 0.004 sd in a mean, below any sampler's own error.
const defaultTolerance = 1e-5

// Solve chooses as few candidates as reach the tolerance, or the best it can
// find within the size limit, and gives them the weights that minimise KL.
// Where a candidate or two more make the match exact, it keeps them.
//
// With rungs, it then adds candidates and moves the weights until the match holds
// on those too. That may cost the draws up to twice their KL, or the tolerance.
func Solve(ctx context.Context, p Problem, opt Options) (Result, error) {
	if opt.Size < 0 {
		return Result{}, fmt.Errorf("wvo: size is %d; it must not be negative", opt.Size)
	}
	if !(opt.Tolerance >= 0) || math.IsInf(opt.Tolerance, 0) {
		return Result{}, fmt.Errorf("wvo: tolerance is %g; it must be finite and not negative", opt.Tolerance)
	}
	if opt.Tolerance == 0 {
		opt.Tolerance = defaultTolerance
	}
	usable, err := p.usable()
	if err != nil {
		return Result{}, err
	}
	s := newSearch(p, opt)
	res := s.drawsOnly(ctx, usable)
	res.Path = s.path
	if len(p.Rungs) > 0 {
		res = s.withLadder(ctx, res, usable, opt)
	}
	return checked(ctx, res)
}

// Weigh minimises KL over the weights of all the candidates, as Algorithm 1 of
// the paper does. It ignores the rungs, and leaves out of the result the
// candidates whose weight is zero. Where several weightings are equally good,
// as with duplicates, it returns one with few candidates.
func Weigh(ctx context.Context, p Problem) (Result, error) {
	usable, err := p.usable()
	if err != nil {
		return Result{}, err
	}
	start := newPursuit(p.errors(usable, nil))
	start.grow(ctx, len(usable), 0, anyGain)
	res := p.polish(ctx, usable, start.weights())
	if len(res.Index) > p.capacity() {
		res.Status = TooFewDraws
	}
	return checked(ctx, res)
}

// checked withholds a result that was cut short or lost to overflow.
func checked(ctx context.Context, res Result) (Result, error) {
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	if len(res.Index) == 0 || !finite(res.KL) {
		return Result{}, errors.New("wvo: the log likelihoods are too large to weigh")
	}
	return res, nil
}

// KL returns log mean exp(r) − mean r, where r holds the virtual minus the true
// log likelihood at posterior draws. It is accurate however small, and +Inf if
// r is empty or holds a value that is not finite.
func KL(r []float64) float64 {
	if len(r) == 0 {
		return math.Inf(1)
	}
	n := float64(len(r))
	mean, largest := 0.0, 0.0 // both relative to r[0]
	for _, v := range r {
		mean += (v - r[0]) / n
		largest = max(largest, v-r[0])
	}
	if math.IsNaN(mean) || math.IsInf(mean, 0) {
		return math.Inf(1)
	}
	sum := 0.0
	const largestExponent = 500 // exp overflows at 709, and its sum a little sooner
	if largest-mean > largestExponent {
		for _, v := range r {
			sum += exp(v - r[0] - largest)
		}
		return largest - mean + math.Log(sum/n)
	}
	for _, v := range r {
		sum += expTail(v - r[0] - mean)
	}
	return math.Log1p(sum / n)
}

// exp returns eˣ to within 1e-16 of max(eˣ, 1). Unlike math.Exp, it rounds in
// the same way whether or not the processor has fused multiply-adds.
func exp(x float64) float64 { return 1 + math.Expm1(x) }

// expTail returns exp(x) − 1 − x without cancellation.
func expTail(x float64) float64 {
	const seriesReach = 0.01 // within it, the terms left out are lost in rounding
	if math.Abs(x) > seriesReach {
		return math.Expm1(x) - x
	}
	return x * x * (1.0/2 + x*(1.0/6+x*(1.0/24+x*(1.0/120+x*(1.0/720+x/5040)))))
}
