package belief

import (
	"cmp"
	"math"
	"slices"
)

// Move is a scalar in each parent of a belief, and in the belief.
type Move struct {
	Before []*Marginal // nil for a parent that lacks it, or in which it is constant
	After  Marginal
	SDs    float64 // the longest move of its mean, with its sign, in the sds before
	// Outside is set if its median has left a parent's 90% interval. Without that, one draw from a
	// heavy tail may be what moved the mean.
	Outside bool
}

// Moves returns the moves from the parents, the longest first, and the names that no parent has. It
// passes over forecasts, which are about another time after each step.
func Moves(parents []*Belief, posterior []Marginal) (moves []Move, added []string) {
	olds := make([]map[string]Marginal, len(parents))
	for i, parent := range parents {
		olds[i] = map[string]Marginal{}
		for _, s := range parent.Posterior { // a merge has renumbered them as the groups are now
			olds[i][s.Name] = s
		}
	}
	for _, s := range posterior {
		m, known := Move{Before: make([]*Marginal, len(parents)), After: s, SDs: math.NaN()}, false
		for i, old := range olds {
			was, has := old[s.Name]
			known = known || has
			if !(was.SD > 0) {
				continue
			}
			m.Before[i] = &was
			m.Outside = m.Outside || s.Q50 < was.Q5 || s.Q50 > was.Q95
			if sds := float64((s.Mean - was.Mean) / was.SD); !(math.Abs(sds) <= math.Abs(m.SDs)) {
				m.SDs = sds
			}
		}
		switch {
		case !known:
			added = append(added, s.Shown())
		case !math.IsNaN(m.SDs) && !s.LastRows:
			moves = append(moves, m)
		}
	}
	slices.SortStableFunc(moves, func(a, b Move) int { return cmp.Compare(math.Abs(b.SDs), math.Abs(a.SDs)) })
	return moves, added
}
