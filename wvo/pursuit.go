package wvo

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
)

// The least gain, as a share of the squared residual, for which a column is
// added: when looking for few columns, and when looking for the optimum.
const (
	usefulGain = 1e-7
	anyGain    = 1e-15
)

// How linalg.Blocks shares columns among the cores. None of these changes a result.
const (
	// A block has so many columns: more where each takes less work, so that
	// handing one out costs little beside it.
	fillBlock, dotBlock, sumBlock = 32, 64, 1024
	// fillCost is about the operations that go into one element of an error vector.
	fillCost = 4
)

// pursuit looks for a short convex combination Bu of few columns of B.
//
// It appends a constant ρ to every column and solves the non-negative least
// squares problem min |Bx|² + ρ²(1 − Σx)². Scaling x scales Bx, so x/Σx is the
// exact constrained optimum whatever ρ is, and ρ can be chosen for numerical
// comfort. The method is Lawson and Hanson's, except that the column to enter
// is the one that gains most once made orthogonal to those chosen.
type pursuit struct {
	cols   [][]float64
	square []float64 // squared length of each column
	rho    float64
	work   int    // multiplications spent on scoring, a clock that is the same everywhere
	added  func() // if not nil, called after grow adds a column
	state
}

// state is the part of a pursuit that changes.
type state struct {
	chosen   []int
	x        []float64 // positive, parallel to chosen
	qr       linalg.QR // of the chosen columns
	residual []float64 // of the target (0, …, 0, ρ)
	pool     scores    // of every column, as of before changes
	changes  []change
}

// newPursuit starts with nothing chosen. It overwrites the last element of
// each column, which must be spare.
func newPursuit(cols [][]float64) *pursuit {
	n, m := len(cols), len(cols[0])
	p := &pursuit{cols: cols, square: make([]float64, n), rho: 1}
	linalg.Blocks(n, dotBlock, m, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			p.square[j] = linalg.Dot(cols[j], cols[j])
		}
	})
	// A typical length, unless most columns are so long that it would drown the rest.
	const maxSquareRatio = 1e8 // to the shortest column, which leaves that half of its digits
	if median := slices.Sorted(slices.Values(p.square))[n/2]; median > 0 {
		p.rho = math.Sqrt(min(median, maxSquareRatio*max(1, slices.Min(p.square))))
	}
	for j, col := range cols {
		col[m-1] = p.rho
		p.square[j] += p.rho * p.rho
	}
	p.residual = make([]float64, m)
	p.residual[m-1] = p.rho
	p.pool = scores{index: upTo(n), free: slices.Clone(p.square), gain: make([]float64, n)}
	return p
}

func (s *state) clone() state {
	return state{
		chosen:   slices.Clone(s.chosen),
		x:        slices.Clone(s.x),
		qr:       s.qr.Clone(),
		residual: slices.Clone(s.residual),
		pool:     s.pool.subset(s.pool.index),
		changes:  slices.Clone(s.changes),
	}
}

// rss returns the squared length of the residual.
func (p *pursuit) rss() float64 { return linalg.Dot(p.residual, p.residual) }

// loss returns |Bu|²/2.
func (p *pursuit) loss() float64 {
	if len(p.chosen) == 0 {
		return math.Inf(1)
	}
	return p.rss() / linalg.Sum(p.x) / 2 // at the optimum, rss = |Bu|²·Σx
}

// lossOver returns the part of the loss that lies in the first n elements.
func (p *pursuit) lossOver(n int) float64 {
	whole, total := n&^3, linalg.Sum(p.x)
	rss := linalg.Dot(p.residual[:whole], p.residual[:whole])
	for _, v := range p.residual[whole:n] {
		rss = math.FMA(v, v, rss)
	}
	return rss / total / total / 2
}

// weights returns u, with an element for every column.
func (p *pursuit) weights() []float64 {
	u, total := make([]float64, len(p.cols)), linalg.Sum(p.x)
	for i, j := range p.chosen {
		u[j] = p.x[i] / total
	}
	return u
}

// load starts from the columns to which u gives weight.
func (p *pursuit) load(u []float64) {
	for j, v := range u {
		if v > 0 {
			p.push(j, v)
		}
	}
	p.settle()
}

// grow adds columns until there are size of them or the loss is down to goal.
// It returns false if it stopped because no column gains minGain.
//
// A pass over the pool is slow for the memory it reads, so one pass serves
// several additions, made from a shortlist whose scores are kept current.
func (p *pursuit) grow(ctx context.Context, size int, goal, minGain float64) bool {
	done := func() bool { return len(p.chosen) >= size || p.loss() <= goal }
	refused := map[int]bool{} // columns that promised a gain and did not deliver
	// The loss falls at every step, so this bound only guards against rounding.
	const spareSteps, stepsPerColumn = 100, 50
	for steps := spareSteps + stepsPerColumn*min(size, len(p.residual)); !done(); {
		list := p.shortlist(refused, minGain)
		if len(list.index) == 0 || steps <= 0 || ctx.Err() != nil {
			return false
		}
		for range batch(len(p.chosen)) {
			j := p.best(&list, refused, minGain)
			if j < 0 {
				break
			}
			steps--
			if !p.add(j) {
				refused[j] = true
			}
			if p.added != nil {
				p.added()
			}
			if done() {
				break
			}
		}
	}
	return true
}

// add brings column j in, and reports whether that helped.
func (p *pursuit) add(j int) bool {
	before := p.rss()
	if !p.push(j, 0) {
		return false
	}
	p.settle()
	return p.rss() <= before && slices.Contains(p.chosen, j)
}

// push appends column j with weight x, unless it depends on those chosen.
func (p *pursuit) push(j int, x float64) bool {
	if !p.qr.Append(p.cols[j]) {
		return false
	}
	q := p.qr.Q[len(p.chosen)]
	p.chosen, p.x = append(p.chosen, j), append(p.x, x)
	floats.AddScaled(p.residual, -linalg.Dot(q, p.residual), q)
	p.changes = append(p.changes, change{slices.Clone(q), -1})
	return true
}

// drop removes the i-th chosen column. The weights then need settling.
func (p *pursuit) drop(i int) {
	q := p.qr.Delete(i)
	p.chosen, p.x = slices.Delete(p.chosen, i, i+1), slices.Delete(p.x, i, i+1)
	floats.AddScaled(p.residual, p.rho*q[len(q)-1], q)
	p.changes = append(p.changes, change{q, 1})
}

// settle moves x towards the least-squares weights of the chosen columns,
// dropping each column whose weight reaches zero on the way.
func (p *pursuit) settle() {
	for {
		z := p.leastSquares()
		first, step := -1, math.Inf(1)
		for i, x := range p.x {
			if z[i] > 0 {
				continue
			}
			t := 0.0
			if x > 0 && z[i] <= 0 {
				t = x / (x - z[i])
			}
			if t < step {
				first, step = i, t
			}
		}
		if first < 0 {
			p.x = z
			return
		}
		for i := range p.x {
			p.x[i] += step * (z[i] - p.x[i])
		}
		p.drop(first)
	}
}

// leastSquares returns the best weights, of any sign, for the chosen columns.
func (p *pursuit) leastSquares() []float64 {
	z := make([]float64, len(p.chosen))
	for i, q := range p.qr.Q {
		z[i] = p.rho * q[len(q)-1]
	}
	p.qr.Solve(z)
	return z
}
