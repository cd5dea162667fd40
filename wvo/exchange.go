package wvo

import (
	"cmp"
	"context"
	"math"
	"slices"
)

const (
	// removalTries is how many of the cheapest columns are tried for one whose
	// removal leaves the other weights positive.
	removalTries = 24
	// exchangeWork is the work, some tens of milliseconds, that an exchange may
	// always spend.
	exchangeWork = 1 << 30
	// After a longer search it may spend one part in exchangeShare of that.
	exchangeShare = 4
	// A move is kept if it brings the loss below worthwhile times the best. A
	// smaller gain would only keep the exchange going.
	worthwhile = 0.999
	// The first move adds leastExtra columns, and one more for each extraShare
	// that are held. Large moves reach further, and small ones follow.
	leastExtra, extraShare = 4, 4
	// copyPasses is about how often a copy of the state reads a column's length
	// for each column.
	copyPasses = 4
	// An element of the diagonal that falls to cancelled of itself has lost too
	// many digits to be updated further.
	cancelled = 1e-6
)

// shrink removes the least useful columns: down to size at any cost, and
// beyond that while the loss stays within goal.
func (p *pursuit) shrink(size int, goal float64) {
	// The squared residual at which the loss equals goal.
	limit := 2 * goal / (1 + 2*goal/(p.rho*p.rho))
	var diag []float64 // of the inverse Gram matrix
	for len(p.chosen) > 1 {
		if len(diag) != len(p.chosen) {
			diag = p.qr.InverseDiagonal()
		}
		forced, budget := len(p.chosen) > size, limit-p.rss()
		if forced {
			budget = math.Inf(1)
		}
		i, inverse, safe := p.cheapest(diag, budget)
		if !safe && !forced {
			return
		}
		p.drop(i)
		p.settle()
		diag = downdate(diag, inverse, i)
	}
}

// cheapest returns the chosen column whose removal raises the squared residual
// least, within budget, and leaves the other weights positive, together with
// its column of the inverse Gram matrix. If there is none it returns just the
// cheapest, and false.
func (p *pursuit) cheapest(diag []float64, budget float64) (i int, inverse []float64, safe bool) {
	cost := make([]float64, len(diag))
	for i, x := range p.x {
		cost[i] = x * x / diag[i]
	}
	order := upTo(len(cost))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(cost[a], cost[b]) })
	for _, i := range order[:min(len(order), removalTries)] {
		if cost[i] > budget {
			break
		}
		inverse, safe = p.qr.InverseColumn(i), true
		for j, x := range p.x {
			safe = safe && (j == i || x > p.x[i]*inverse[j]/inverse[i])
		}
		if safe {
			return i, inverse, true
		}
	}
	return order[0], nil, false
}

// downdate returns the diagonal of an inverse Gram matrix once column i is
// gone, or nil if it must be computed afresh.
func downdate(diag, inverse []float64, i int) []float64 {
	if inverse == nil {
		return nil
	}
	for j, d := range diag {
		diag[j] -= inverse[j] * inverse[j] / inverse[i]
		if j != i && !(diag[j] > cancelled*d) {
			return nil
		}
	}
	return slices.Delete(diag, i, i+1)
}

// exchange lowers the loss of size columns by local search, in a fraction of the
// time it took to choose them. It has two moves: add some columns and remove as
// many of the least useful, and remove one and add the best. It never holds more
// than most columns.
func (p *pursuit) exchange(ctx context.Context, size, most int, goal float64) {
	deadline := p.work + max(p.work/exchangeShare, exchangeWork)
	best, least := p.clone(), p.loss()
	began := p.work // when the last move began; the next is taken to cost as much
	try := func(move func()) bool {
		if p.work+(p.work-began) > deadline || least <= goal || ctx.Err() != nil {
			return false
		}
		began = p.work
		move()
		p.grow(ctx, size, goal, usefulGain)
		p.work += copyPasses * readCost * size * len(p.residual) // the copy below
		if p.loss() < worthwhile*least {
			best, least = p.clone(), p.loss()
			return true
		}
		p.state = best.clone()
		return false
	}
	for improved := true; improved; {
		improved = false
		for extra := min(leastExtra+size/extraShare, most-size); extra > 0; extra /= 2 {
			for try(func() { p.grow(ctx, size+extra, 0, usefulGain); p.shrink(size, 0) }) {
				improved = true
			}
		}
		for i := 0; i < len(p.chosen); i++ {
			// A column that enters goes last, so the oldest are tried first.
			if try(func() { p.drop(i); p.settle() }) {
				improved = true
				i--
			}
		}
	}
}
