package integral

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Conditional is the distribution of the groups' effects at one point.
type Conditional struct {
	// Log is the log density with the effects integrated out, up to a constant for each group.
	Log float64

	grid      grid
	sites     sites
	residuals []float64 // of each group at each node
	moments   []float64 // the mean and the sd of each effect, in the units of its site
	sound     bool      // the nodes cover every group's mass
}

func newConditional(g grid, s *search, values []Value) *Conditional {
	// Two nodes cannot show that a site is off, but from fewestToJudge on it may be rough. A group's mass must then lie
	// within a share of the nodes' reach, and be no narrower than they can see.
	const fewestToJudge, share, narrowest = 5, 0.5, 0.3
	d, n := s.d, len(g.points)
	c := &Conditional{Log: values[n/2].Log + s.logVolume(), grid: g, sites: s.sites, sound: s.done || len(g.nodes) >= fewestToJudge,
		residuals: make([]float64, n*len(s.trust)), moments: make([]float64, 2*len(s.centres))}
	slopes := slicex.Map(slicex.Indices(d), func(int) []float64 { return make([]float64, n) })
	for group := range s.trust {
		residuals, moments := c.residuals[group*n:][:n], c.moments[2*group*d:][:2*d]
		for k, x := range g.points {
			for j := range d {
				slopes[j][k] = s.slope(values[k].Gradient, group, j) + x[j]
			}
		}
		g.residuals(residuals, slopes)
		total := 0.0
		for k, x := range g.points {
			mass := g.mass[k] * math.Exp(residuals[k])
			total += mass
			for j := range d {
				moments[2*j], moments[2*j+1] = moments[2*j]+mass*x[j], moments[2*j+1]+mass*x[j]*x[j]
			}
		}
		c.Log += math.Log(total)
		for pair := range slices.Chunk(moments, 2) {
			pair[0] /= total
			pair[1] = math.Sqrt(pair[1]/total - pair[0]*pair[0])
			if n == 1 {
				pair[1] = 1
			}
			c.sound = c.sound && pair[1] > narrowest && math.Abs(pair[0])+pair[1] < share*g.reach
		}
	}
	c.sound = c.sound && !math.IsInf(c.Log, 0) && !slices.ContainsFunc(values, func(v Value) bool { return math.IsNaN(v.Log) })
	return c
}

// Draw returns the effects of all the groups, given a uniform number for each effect. It takes a group's first effect from
// its margin, the second given the first, and so on.
func (c *Conditional) Draw(uniforms []float64) []float64 {
	g, d, n := c.grid, c.sites.d, len(c.grid.points)
	effects, x := slices.Clone(c.sites.centres), make([]float64, d)
	residuals, margin, room := make([]float64, n), make([]float64, len(g.nodes)), make([]float64, len(g.cells))
	for group := range len(effects) / d {
		left := residuals[:copy(residuals, c.residuals[group*n:][:n])]
		for j := range x {
			if n == 1 {
				x[j] = distuv.UnitNormal.Quantile(uniforms[group*d+j])
				continue
			}
			stride := len(left) / len(margin)
			copy(margin, left)
			for k := 0; k < len(margin) && stride > 1; k++ {
				mass := 0.0
				for i, r := range left[k*stride:][:stride] {
					mass += g.mass[i] * math.Exp(r) // the first weights of the grid are those of its last effects, times a constant
				}
				margin[k] = math.Log(mass / g.mass[stride/2])
			}
			x[j] = g.quantile(margin, uniforms[group*d+j], room)
			if stride > 1 {
				given := g.at(x[j], len(g.cells[0].shares))
				left = slicex.Map(slicex.Indices(stride), func(i int) float64 { return given.of(left[i:], stride) })
			}
		}
		for k := group * d; k < (group+1)*d; k++ {
			effects[k] += floats.Dot(c.sites.roots[k*d:][:d], x)
		}
	}
	return effects
}
