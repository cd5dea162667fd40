package wvo

import (
	"cmp"
	"math"
	"slices"
)

// wideWeight is what an error at a widened point counts for, against the same
// error at a draw. Errors grow with about the fourth power of the distance, so
// these points lead the choice. A larger weight keeps more candidates, and loses
// less over a long series of updates.
const wideWeight = 0.4

// wideBudget is how many candidates the widened points may call for, as a
// multiple of the number at which the draws were matched.
const wideBudget = 2

// Tripling a draw's distance multiplies its fall from the mode by 9. So the
// target falls by wideFall times its variance on average, and two sds of that
// fall are wideSpread of the target's own.
const wideFall, wideSpread = 9 - 1, 2 * 9

// One in lostShare of the candidates may fail at a point that is used, and as
// large a share of the points may be given up to keep candidates. Lost points
// weaken the match far out, and lost candidates narrow the choice.
const lostShare = 4

// widePoint is a row of the problem and the factor on its error.
type widePoint struct {
	row    int
	weight float64
}

// widened returns the widened points to use, and those of cols that are finite
// at all of them.
//
// Under a normal posterior with d parameters the target has variance d/2, and
// tripling a draw's distance lowers it by about 4d. A point that falls much
// further lies where no later posterior will go, and where errors are huge, so
// its weight falls faster than they grow.
func (p Problem) widened(cols []int) ([]widePoint, []int) {
	rows, cols := p.finiteWide(cols)
	mean, variance := p.targetMoments()
	usual := 1 + wideFall*variance + wideSpread*math.Sqrt(variance)
	points := make([]widePoint, len(rows))
	for i, s := range rows {
		excess := max(1, math.Abs(p.Target[s]-mean)/usual)
		points[i] = widePoint{s, wideWeight / math.Sqrt(float64(len(rows))) / (excess * excess)}
	}
	return points, cols
}

// targetMoments returns the mean and the variance of the target over the draws.
func (p Problem) targetMoments() (mean, variance float64) {
	for s, t := range p.Target[:p.draws()] { // Welford's recurrence
		d := t - mean
		mean += d / float64(s+1)
		variance += d * (t - mean) / float64(p.draws())
	}
	return mean, variance
}

// finiteWide returns widened rows and candidates between which every value is
// finite. It gives up the rows at which the target or many candidates fail,
// then up to a quarter of the rest, and only then candidates.
func (p Problem) finiteWide(cols []int) (rows, kept []int) {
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
