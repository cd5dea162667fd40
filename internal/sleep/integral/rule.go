package integral

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// rule is some nodes along one effect, in the units of its site. What is known at them is the residual: the log
// density less that of a standard normal. It is zero for an effect that is normal given its data.
type rule struct {
	nodes   []float64 // in order; the middle one is 0
	weights []float64 // under a standard normal
	// rises has, for the gap after each node, how the slopes at the nodes add up to the rise across it.
	rises []blend
	// cells cut the range that is drawn from into equal parts. Each has how the residual in its middle follows from the nodes.
	cells []blend
	reach float64 // where that range ends
}

// blend is a weighted sum of the values at some consecutive nodes.
type blend struct {
	first  int
	shares []float64
}

// of returns the sum, for values that lie stride apart.
func (b blend) of(values []float64, stride int) (sum float64) {
	for k, share := range b.shares {
		sum += share * values[(b.first+k)*stride]
	}
	return sum
}

// rules are ever finer. Gauss-Hermite's suit a density that is nearly normal, and even grids one with heavy tails or bumps.
var rules = []*rule{hermite(1), hermite(3), hermite(5), hermite(7), hermite(11), even(17, 0.7), even(33, 0.5), even(65, 0.35), even(129, 0.25)}

func hermite(n int) *rule {
	nodes, weights := make([]float64, n), make([]float64, n)
	quad.Hermite{}.FixedLocations(nodes, weights, math.Inf(-1), math.Inf(1))
	floats.Scale(math.Sqrt2, nodes)
	floats.Scale(1/floats.Sum(weights), weights)
	nodes[n/2] = 0
	return newRule(nodes, weights, n)
}

func even(n int, gap float64) *rule {
	const window = 6 // one polynomial through all the nodes would swing wildly near the ends
	nodes := floats.Span(make([]float64, n), -gap*float64(n/2), gap*float64(n/2))
	nodes[n/2] = 0
	return newRule(nodes, slicex.Map(nodes, func(x float64) float64 { return gap * distuv.UnitNormal.Prob(x) }), window)
}

// newRule returns the rule in which polynomials go through so many nodes at a time.
func newRule(nodes, weights []float64, window int) *rule {
	// Cells of that width add a quarter of a percent to an sd, and a normal has 7e-6 of its mass beyond that reach.
	const cellWidth, leastReach = 0.25, 4.5
	r := &rule{nodes: nodes, weights: weights, reach: max(leastReach, nodes[len(nodes)-1])}
	for i := range len(nodes) - 1 {
		rise := r.at((nodes[i]+nodes[i+1])/2, window)
		for k := range rise.shares {
			rise.shares[k] = quad.Fixed(func(x float64) float64 { return r.through(rise.first, window, x).shares[k] }, nodes[i], nodes[i+1], window, quad.Legendre{}, 0)
		}
		r.rises = append(r.rises, rise)
	}
	n := int(math.Ceil(2 * r.reach / cellWidth))
	for c := range n {
		r.cells = append(r.cells, r.at(r.reach*(float64(2*c+1)/float64(n)-1), window))
	}
	return r
}

// at returns the blend that gives the value at x. Beyond the outer nodes that stays as it is there.
func (r *rule) at(x float64, window int) blend {
	after, _ := slices.BinarySearch(r.nodes, x)
	return r.through(min(max(after-window/2, 0), len(r.nodes)-window), window, min(max(x, r.nodes[0]), r.nodes[len(r.nodes)-1]))
}

// through is Lagrange's interpolation through some nodes.
func (r *rule) through(first, window int, x float64) blend {
	b, nodes := blend{first, make([]float64, window)}, r.nodes[first:first+window]
	for k, own := range nodes {
		b.shares[k] = 1
		for _, other := range nodes {
			if other != own {
				b.shares[k] *= (x - other) / (own - other)
			}
		}
	}
	return b
}

// accumulate sets the values along one line of nodes from their slopes and from the middle one.
func (r *rule) accumulate(values, slopes []float64, stride int) {
	middle := len(r.nodes) / 2
	for i := middle; i < len(r.rises); i++ {
		values[(i+1)*stride] = values[i*stride] + r.rises[i].of(slopes, stride)
	}
	for i := middle - 1; i >= 0; i-- {
		values[i*stride] = values[(i+1)*stride] - r.rises[i].of(slopes, stride)
	}
}

// quantile returns that of the effect whose residuals are given. mass is room for the work.
func (r *rule) quantile(residuals []float64, p float64, mass []float64) float64 {
	width, total := 2*r.reach/float64(len(r.cells)), 0.0
	for c, cell := range r.cells {
		x := (float64(c)+0.5)*width - r.reach
		mass[c] = math.Exp(cell.of(residuals, 1) - x*x/2)
		total += mass[c]
	}
	c, left := 0, p*total
	for ; c < len(r.cells)-1 && left > mass[c]; c++ {
		left -= mass[c]
	}
	return (float64(c)+left/mass[c])*width - r.reach
}

// grid is a rule along each of several effects. The last runs fastest through its nodes.
type grid struct {
	*rule
	points [][]float64
	mass   []float64 // the weight of each
}

func newGrid(r *rule, effects int) grid {
	g := grid{rule: r, points: [][]float64{nil}, mass: []float64{1}}
	for range effects {
		var points [][]float64
		var mass []float64
		for i, point := range g.points {
			for k, x := range r.nodes {
				points, mass = append(points, append(slices.Clip(point), x)), append(mass, g.mass[i]*r.weights[k])
			}
		}
		g.points, g.mass = points, mass
	}
	return g
}

// residuals sets the residual at each point of the grid, from its slopes along each effect. It is 0 in the middle. The
// path from there goes along the first effect, then along the second, and so on.
func (g grid) residuals(values []float64, slopes [][]float64) {
	values[len(values)/2] = 0
	block := len(values)
	for _, along := range slopes {
		stride := block / len(g.nodes)
		for start := stride / 2; start < len(values); start += block {
			g.accumulate(values[start:], along[start:], stride)
		}
		block = stride
	}
}
