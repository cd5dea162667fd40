package wvo

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
)

const (
	// stageGrowth is how many times as many candidates each stage of a climb
	// may hold as the one before. Between stages the rungs are weighed afresh.
	// It may hold stageExtra more still, so that a start from few is quick.
	stageGrowth, stageExtra = 1.6, 4
	// A stage ends early at a loss of stageGoal. Each level starts it at about
	// 1, so by then the weights are out of date.
	stageGoal = 0.1
	// fullStages are run at the full size, so that the last has weights that suit it.
	fullStages = 2
	// ladderGrowth is how many times as many candidates as the draws need the
	// rungs may always have. More would hold further out, and slow later fits.
	ladderGrowth = 1.5
	// For the sake of the rungs, the KL at the draws may rise to the tolerance,
	// or to klRise times what it was. The climb aims at one part in klMargin of
	// that, since its loss is only an estimate of the KL.
	klRise, klMargin = 2, 2
	// To get there the draws' weight is multiplied by favour, up to maxFavours
	// times. A smaller factor would take less from the rungs, and more tries.
	favour, maxFavours = 10, 6
	// The target's usual fall on a rung is its mean fall and usualSDs sds more.
	// A point that falls further counts for less.
	usualSDs = 2
	// fewestOnRung is the fewest usable points with which a rung counts.
	fewestOnRung = 8
)

// level is the draws, or one rung, as a part of the error vectors.
//
// Its loss is half the variance of the error over its points, divided by the
// square of its scale. That is about the KL that a posterior would have if it
// moved out there. Long moves are rarer than short ones, so the goal grows with
// the scale: a thousand times the tolerance at scale 100.
type level struct {
	start, end int
	goal       float64
	weight     float64 // by which its part of the vectors is scaled now, squared
}

// climb matches the draws and the rungs together. It minimises the sum of the
// logarithms of their losses, by reweighted least squares, so that a rung that
// cannot be matched does not crowd out those that can.
type climb struct {
	errors [][]float64
	levels []level // the draws first
}

// withLadder extends a first match of the draws to the rungs. It returns the first if that cannot be bettered.
func (s *search) withLadder(ctx context.Context, first Result, usable []int, opt Options) Result {
	rows, cols := s.finiteOnRungs(usable)
	first.LeftOut = len(s.Target) - s.draws() - len(rows)
	most := min(max(opt.LadderSize, int(ladderGrowth*float64(len(first.Index)))), (s.draws()+len(rows))/pointsPerWeight)
	if opt.Size > 0 {
		most = min(most, opt.Size)
	}
	if first.Index == nil || len(first.Index) >= most || len(cols) == 0 || first.Status != Converged && first.Status != Stalled {
		return first
	}
	c, u := s.newClimb(rows, cols), make([]float64, len(cols))
	for i, j := range first.Index {
		if at, ok := slices.BinarySearch(cols, j); ok {
			u[at] = first.Weight[i] / s.Total
		}
	}
	if linalg.Sum(u) > 0 && c.reached(u) {
		return first
	}
	limit := max(s.tolerance, klRise*first.KL)
	u = c.favourDraws(ctx, c.run(ctx, u, len(first.Index), most), limit/klMargin)

	res := first
	res.Index, res.Weight = nil, nil
	for at, share := range u {
		if share > 0 {
			res.Index, res.Weight = append(res.Index, cols[at]), append(res.Weight, s.Total*share)
		}
	}
	if res.KL = s.klOf(res); !(res.KL <= limit) {
		return first
	}
	return res
}

// klOf returns the KL of a result on the draws.
func (p Problem) klOf(res Result) float64 {
	r := make([]float64, p.draws())
	for s := range r {
		r[s] = -p.Target[s]
		for k, j := range res.Index {
			r[s] = math.FMA(res.Weight[k], p.LogLik.At(s, j), r[s])
		}
	}
	return KL(r)
}

// newClimb lays out the errors of cols at the draws and at the given rows of the rungs.
//
// Under a normal posterior with d parameters the target has variance d/2, and is
// lower by about s²d/2 at scale s. A point that falls much further lies where no
// later posterior will go, and where errors are huge, so its weight falls faster
// than they grow.
func (s *search) newClimb(rows, cols []int) *climb {
	mean, variance := s.targetMoments()
	c := &climb{levels: []level{{end: s.draws(), goal: s.tolerance, weight: 1}}}
	var points []int
	var factors [][]float64
	end := s.draws()
	for _, rung := range s.Rungs {
		end += rung.Points
		n, _ := slices.BinarySearch(rows, end)
		on, usual := rows[:n], 1+rung.Scale*rung.Scale*(variance+usualSDs*math.Sqrt(variance))
		rows = rows[n:]
		if n < fewestOnRung {
			continue
		}
		factor := make([]float64, n)
		for i, row := range on {
			excess := max(1, math.Abs(s.Target[row]-mean)/usual)
			factor[i] = 1 / (excess * excess * rung.Scale * math.Sqrt(float64(n)))
		}
		points = append(points, on...)
		start := c.levels[len(c.levels)-1].end
		c.levels, factors = append(c.levels, level{start, start + n, s.tolerance * rung.Scale * math.Sqrt(rung.Scale), 1}), append(factors, factor)
	}
	c.errors = s.errors(cols, points)
	linalg.Blocks(len(cols), fillBlock, fillCost*len(points), func(lo, hi int) {
		for _, col := range c.errors[lo:hi] {
			for k, l := range c.levels[1:] {
				centreAndScale(col[l.start:l.end], factors[k])
			}
		}
	})
	return c
}

// centreAndScale takes from x its mean, weighted by the squares of the factors, and multiplies it by them.
func centreAndScale(x, factors []float64) {
	var mean, total float64
	for i, f := range factors {
		mean, total = math.FMA(f*f, x[i], mean), math.FMA(f, f, total)
	}
	floats.AddConst(-mean/total, x)
	floats.Mul(x, factors)
}

// losses returns the loss of each level under the shares u.
func (c *climb) losses(u []float64) []float64 {
	r := make([]float64, len(c.errors[0]))
	for j, share := range u {
		if share > 0 {
			linalg.Combine(r, u[j:j+1], c.errors[j:j+1])
		}
	}
	losses := make([]float64, len(c.levels))
	for k, l := range c.levels {
		for _, v := range r[l.start:l.end] {
			losses[k] = math.FMA(v, v, losses[k])
		}
		losses[k] /= 2 * l.weight
	}
	return losses
}

func (c *climb) reached(u []float64) bool {
	for k, loss := range c.losses(u) {
		if !(loss <= c.levels[k].goal) {
			return false
		}
	}
	return true
}

// pursue weighs each level as given, and starts a pursuit from the shares u.
func (c *climb) pursue(weight func(k int) float64, u []float64) *pursuit {
	ratios := make([]float64, len(c.levels))
	for k := range c.levels {
		l := &c.levels[k]
		w := weight(k)
		ratios[k], l.weight = math.Sqrt(w/l.weight), w
	}
	for _, col := range c.errors {
		col[len(col)-1] = 0 // where the last pursuit left its constant
		for k, l := range c.levels {
			floats.Scale(ratios[k], col[l.start:l.end])
		}
	}
	p := newPursuit(c.errors)
	p.load(u)
	return p
}

// run goes on from the shares u, which have size candidates, until every level has reached its
// goal or it holds the most.
func (c *climb) run(ctx context.Context, u []float64, size, most int) []float64 {
	for full := 0; full < fullStages && ctx.Err() == nil; {
		size = min(most, int(stageGrowth*float64(size))+stageExtra)
		if size == most {
			full++
		}
		losses := c.losses(u)
		p := c.pursue(func(k int) float64 { return 1 / (losses[k] + c.levels[k].goal) }, u)
		grew := p.grow(ctx, size, stageGoal, usefulGain)
		u = p.weights()
		if c.reached(u) {
			return c.prune(ctx, u, most)
		}
		if !grew { // the pool has no more to give, unless other weights show some
			size, full = most, max(full, 1)
		} else if len(p.chosen) < size && p.loss() <= stageGoal { // it was quick, so the stage does not count
			size, full = len(p.chosen), 0
		}
	}
	return u
}

// prune returns shares that reach the goals with fewer candidates, or exactly with a few more.
func (c *climb) prune(ctx context.Context, u []float64, most int) []float64 {
	p := c.pursue(func(k int) float64 { return 1 / c.levels[k].goal }, u)
	(&search{size: most}).reach(ctx, p, max(1, p.loss()))
	return p.weights()
}

// favourDraws gives the draws more and more weight, until their loss is within the limit.
func (c *climb) favourDraws(ctx context.Context, u []float64, limit float64) []float64 {
	for tries := 0; tries < maxFavours && c.losses(u)[0] > limit; tries++ {
		p := c.pursue(func(k int) float64 {
			if k == 0 {
				return c.levels[k].weight * favour
			}
			return c.levels[k].weight
		}, u)
		p.grow(ctx, len(slices.DeleteFunc(u, func(x float64) bool { return x == 0 })), 0, usefulGain)
		u = p.weights()
	}
	return u
}
