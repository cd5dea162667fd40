package wvo

import (
	"context"
	"slices"
)

// exactShare is the share of the tolerance below which a match counts as exact.
const exactShare = 1e-8

const (
	// undershoot lowers a goal a little more than the KL's excess calls for, so
	// that the next try does not just miss again.
	undershoot = 0.9
	// A stalled search drops the columns without which its loss rises by no more
	// than the factor harmlessRise.
	harmlessRise = 1.001
	// A search that has reached its goal goes on for overshoot columns, and one
	// more for each overshootShare that it holds. More would take longer to prune.
	overshoot, overshootShare = 3, 8
	// exactGain is the gain of a column that completes an exact match: nearly all
	// that is left.
	exactGain = 0.99
)

// search chooses candidates by least squares, which near zero is the KL.
type search struct {
	Problem
	tolerance float64
	size      int    // the most candidates to keep
	whenFull  Status // what set size
	path      []float64
}

func newSearch(p Problem, opt Options) *search {
	if opt.Size > 0 && opt.Size <= p.capacity() {
		return &search{Problem: p, tolerance: opt.Tolerance, size: opt.Size, whenFull: SizeLimit}
	}
	return &search{Problem: p, tolerance: opt.Tolerance, size: p.capacity(), whenFull: TooFewDraws}
}

// drawsOnly chooses among cols to match the draws, and records its progress in s.path.
func (s *search) drawsOnly(ctx context.Context, cols []int) Result {
	p := newPursuit(s.errors(cols, nil))
	p.added = func() {
		for len(s.path) < min(len(p.chosen), s.size) {
			s.path = append(s.path, p.lossOver(s.draws()))
		}
	}
	for goal := s.tolerance; ; {
		status := s.reach(ctx, p, goal)
		if status == SizeLimit {
			p.exchange(ctx, s.size, s.draws()-1, goal)
		}
		res := s.finish(ctx, cols, p)
		if res.KL <= s.tolerance && status != TooFewDraws {
			return res
		}
		res.Status = status
		if status != Converged {
			return res
		}
		// Skewed errors put the KL above its least-squares estimate.
		if goal = undershoot * p.loss() * s.tolerance / res.KL; !(goal > 0) {
			res.Status = Stalled
			return res
		}
	}
}

// reach brings the loss of p down to goal with few columns, or says why not.
func (s *search) reach(ctx context.Context, p *pursuit, goal float64) Status {
	if !p.grow(ctx, s.size, goal, usefulGain) {
		p.shrink(s.size, harmlessRise*p.loss())
		return Stalled
	}
	if p.loss() > goal {
		if len(p.chosen) == len(p.cols) {
			return Stalled
		}
		return s.whenFull
	}
	// Going a little too far shows whether an exact match is near, and gives
	// the pruning a choice.
	k := len(p.chosen)
	p.grow(ctx, min(s.size, k+overshoot+k/overshootShare), exactShare*goal, usefulGain)
	if p.loss() <= exactShare*goal {
		goal *= exactShare
		p.grow(ctx, min(s.size, len(p.chosen)+1), exactShare*goal, exactGain)
		goal = max(p.loss(), exactShare*goal)
	}
	p.shrink(s.size, goal)
	return Converged
}

// finish gives the columns that p chose their best weights.
func (s *search) finish(ctx context.Context, cols []int, p *pursuit) Result {
	at := slices.Sorted(slices.Values(p.chosen))
	res := s.polish(ctx, pick(cols, at), pick(p.weights(), at))
	res.Status = Converged
	return res
}
