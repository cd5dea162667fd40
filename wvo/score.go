package wvo

import (
	"cmp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
)

const (
	// shortlistSize is the number of columns followed between passes.
	shortlistSize = 192
	// freeFloor is the share of a column's squared length below which its
	// free part, being found by subtraction, is rounding error.
	freeFloor = 1e-14
	// exactFit is the squared residual, over ρ², that is rounding error.
	exactFit = 1e-29
	// readCost is the time to fetch a number from memory, in multiplications.
	readCost = 8
)

// batch returns how many columns to add per pass when k are chosen. The first
// choices matter most, and get a pass each.
func batch(k int) int {
	// A pass serves one addition for each share columns held. After the most,
	// the shortlist no longer holds the best.
	const share, most = 4, 32
	return min(1+k/share, most)
}

// change records a unit vector that joined (sign −1) or left (+1) the span of
// the chosen columns.
type change struct {
	q    []float64
	sign float64
}

// scores tracks what adding each of some columns would gain.
type scores struct {
	index []int
	free  []float64 // squared length of the part outside the chosen span
	gain  []float64 // fall in the squared residual; 0 if the weight would be negative
	seen  int       // how many of the pursuit's changes these reflect
}

func (s *scores) subset(at []int) scores {
	return scores{index: pick(s.index, at), free: pick(s.free, at), gain: pick(s.gain, at)}
}

// update brings s up to date in one pass over its columns.
func (p *pursuit) update(s *scores) {
	changes := p.changes[s.seen:]
	s.seen = len(p.changes)
	if len(changes) > len(p.chosen) { // starting afresh is quicker
		s.free, changes = pick(p.square, s.index), nil
		for _, q := range p.qr.Q {
			changes = append(changes, change{q, -1})
		}
	}
	vectors := [][]float64{p.residual}
	for _, c := range changes {
		vectors = append(vectors, c.q)
	}
	cols := pick(p.cols, s.index)
	cost := len(p.residual) * (len(vectors) + readCost)
	p.work += cost * len(cols)
	linalg.Blocks(len(cols), dotBlock, cost/readCost, func(lo, hi int) {
		dots := make([][4]float64, len(vectors))
		for ; lo < hi; lo += 4 {
			group := cols[lo:min(lo+4, hi)]
			linalg.Dots(dots, group, vectors)
			for g := range group {
				i := lo + g
				for v, c := range changes {
					s.free[i] += c.sign * dots[v+1][g] * dots[v+1][g]
				}
				match := max(dots[0][g], 0)
				s.gain[i] = match * (match / max(s.free[i], freeFloor*p.square[s.index[i]]))
			}
		}
	})
}

// shortlist scores the whole pool and returns its most promising columns, or
// none if no column gains minGain.
func (p *pursuit) shortlist(refused map[int]bool, minGain float64) scores {
	if len(p.chosen) == len(p.cols) || p.rss() < exactFit*p.rho*p.rho {
		return scores{}
	}
	p.qr.Project(p.residual, nil) // rounding left by larger residuals would pass for gain
	p.update(&p.pool)
	p.changes, p.pool.seen = nil, 0

	gain := p.pool.gain
	for _, j := range p.chosen {
		gain[j] = 0
	}
	var good, rest []int
	least := minGain * p.rss()
	for j, g := range gain {
		switch {
		case refused[j]:
		case g > least:
			good = append(good, j)
		case !slices.Contains(p.chosen, j) && len(rest) < shortlistSize:
			rest = append(rest, j)
		}
	}
	if len(good) == 0 {
		return scores{}
	}
	if len(good) > shortlistSize {
		slices.SortFunc(good, func(a, b int) int { return cmp.Or(cmp.Compare(gain[b], gain[a]), a-b) })
	}
	good = append(good, rest...)
	return p.pool.subset(good[:min(len(good), shortlistSize)])
}

// best takes from list the column that gains most, or returns −1 if none gains
// minGain.
func (p *pursuit) best(list *scores, refused map[int]bool, minGain float64) int {
	if list.seen < len(p.changes) {
		p.update(list)
	}
	best, most := -1, minGain*p.rss()
	for i, j := range list.index {
		if list.gain[i] > most && !refused[j] && !slices.Contains(p.chosen, j) {
			best, most = j, list.gain[i]
		}
	}
	return best
}
