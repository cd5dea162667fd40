package record

import (
	"cmp"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/report"
)

// move is a scalar in each parent, and now.
type move struct {
	variable string
	before   []*report.Estimate // nil for a parent that lacks it, or in which it is constant
	after    report.Estimate
	sds      float64 // the longest move of its mean, with its sign, in the sds before
	bodily   bool    // its median has left a 90% interval; without that, one draw from a heavy tail may be the cause
}

// compare returns the moves from the parents, the longest first, and the names that no parent has. It
// passes over forecasts, which are about another time after each step.
func compare(parents []*belief.Belief, posterior []belief.Marginal) (moves []move, added []string) {
	olds := make([]map[string]belief.Marginal, len(parents))
	for i, parent := range parents {
		olds[i] = map[string]belief.Marginal{}
		for _, s := range parent.Posterior { // a merge has renumbered them as the groups are now
			olds[i][s.Name] = s
		}
	}
	for _, s := range posterior {
		m, known := move{variable: s.Variable(), before: make([]*report.Estimate, len(parents)), after: estimate(s), sds: math.NaN()}, false
		for i, old := range olds {
			was, has := old[s.Name]
			if known = known || has; !(was.SD > 0) {
				continue
			}
			m.before[i] = new(estimate(was))
			m.bodily = m.bodily || s.Q50 < was.Q5 || s.Q50 > was.Q95
			if sds := float64((s.Mean - was.Mean) / was.SD); !(math.Abs(sds) <= math.Abs(m.sds)) {
				m.sds = sds
			}
		}
		switch {
		case !known:
			added = append(added, m.after.Name)
		case !math.IsNaN(m.sds) && !s.LastRows:
			moves = append(moves, m)
		}
	}
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(math.Abs(b.sds), math.Abs(a.sds)) })
	return moves, added
}

// longest returns n of the moves, in their order. It takes the first of each variable before a second
// of any, so that one long vector does not hide the rest of the model.
func longest(moves []move, n int) (chosen []move) {
	firsts := map[string]int{}
	for i, m := range moves {
		if _, seen := firsts[m.variable]; !seen && len(firsts) < n {
			firsts[m.variable] = i
		}
	}
	spare := n - len(firsts)
	for i, m := range moves {
		if first, has := firsts[m.variable]; has && first == i {
			chosen = append(chosen, m)
		} else if spare > 0 {
			chosen, spare = append(chosen, m), spare-1
		}
	}
	return chosen
}
