package wvo

import (
	"cmp"
	"slices"
)

// One in lostShare of the candidates may fail at a point that is used, and as
// large a share of the points may be given up to keep candidates. Lost points
// weaken the match far out, and lost candidates narrow the choice.
const lostShare = 4

// targetMoments returns the mean and the variance of the target over the draws.
func (p Problem) targetMoments() (mean, variance float64) {
	for s, t := range p.Target[:p.draws()] { // Welford's recurrence
		d := t - mean
		mean += d / float64(s+1)
		variance += d * (t - mean) / float64(p.draws())
	}
	return mean, variance
}

// finiteOnRungs returns rows of the rungs, and candidates, between which every value is
// finite. It gives up the rows at which the target or many candidates fail,
// then up to a quarter of the rest, and only then candidates.
func (p Problem) finiteOnRungs(cols []int) (rows, kept []int) {
	failures := map[int][]int{} // candidate → rows
	for s := p.draws(); s < len(p.Target); s++ {
		var failed []int
		row := p.LogLik.RawRowView(s)
		for _, j := range cols {
			if !finite(row[j]) {
				failed = append(failed, j)
			}
		}
		if !finite(p.Target[s]) || len(failed) > len(cols)/lostShare {
			continue
		}
		rows = append(rows, s)
		for _, j := range failed {
			failures[j] = append(failures[j], s)
		}
	}
	if len(failures) == 0 {
		return rows, cols
	}
	order := slices.Clone(cols)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(len(failures[a]), len(failures[b])) })
	lost := map[int]bool{}
	isLost := func(s int) bool { return lost[s] }
	for _, j := range order {
		more := slices.DeleteFunc(failures[j], isLost)
		if len(lost)+len(more) > len(rows)/lostShare {
			continue
		}
		kept = append(kept, j)
		for _, s := range more {
			lost[s] = true
		}
	}
	slices.Sort(kept)
	return slices.DeleteFunc(rows, isLost), kept
}
