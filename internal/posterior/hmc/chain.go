package hmc

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Density returns the log density at a point, or NaN if it has none, and writes its gradient.
type Density func(point, gradient []float64) float64

// Chain is Hamiltonian Monte Carlo. Each step follows the shape's own oscillation exactly, and adds the force that
// this leaves unexplained as a kick before and after (Shahbaba, Lan, Johnson and Neal, 2014). So the nearer the
// posterior is to a normal, the longer the steps can be, until one gives an independent draw.
type Chain struct {
	StepSize float64
	Steps    float64 // the most that a trajectory may take on average

	shape   *Shape
	density Density
	random  *rand.Rand
	now     state
	next    state
	p       []float64 // the momentum
}

// state is a point and the gradient there, as the density has them and whitened.
type state struct {
	lp                        float64
	point, gradient, x, force []float64
}

func newState(d int) state {
	return state{0, vector(d), vector(d), vector(d), vector(d)}
}

// Transition is the account of one iteration, in Stan's terms.
type Transition struct {
	LogDensity, Accept, StepSize, Energy float64
	Steps                                int
	Divergent                            bool
}

// NewChain starts a chain at a point where the density is finite.
func NewChain(shape *Shape, density Density, start []float64, random *rand.Rand) *Chain {
	d := len(start)
	c := &Chain{shape: shape, density: density, random: random, now: newState(d), next: newState(d), p: make([]float64, d)}
	copy(c.now.x, start)
	shape.whiten(c.now.x)
	copy(c.now.point, start)
	c.evaluate(&c.now)
	return c
}

// Survey returns a copy of where the chain is.
func (c *Chain) Survey() Survey {
	return Survey{[][]float64{slices.Clone(c.now.point)}, [][]float64{slices.Clone(c.now.gradient)}}
}

// Point returns where the chain is. The next iteration overwrites it.
func (c *Chain) Point() []float64 { return c.now.point }

func (c *Chain) evaluate(s *state) {
	s.lp = c.density(s.point, s.gradient)
	copy(s.force, s.gradient)
	c.shape.whitenGradient(s.force)
	floats.AddScaled(s.force, c.shape.Frequency*c.shape.Frequency, s.x)
}

const (
	divergence = 1000 // the error in the energy at which Stan gives a trajectory up
	// Beyond an error of unstable, a trajectory is hardly ever accepted. If it is truly unstable the error
	// multiplies at each step, and probeSteps more take it to a divergence.
	unstable, probeSteps = 10, 6
)

// duration returns how long a trajectory should last. A quarter of a period takes a draw of a normal to an
// independent one. Where the oscillation is slower it is also less regular, and needs more than its quarter.
func (s *Shape) duration() float64 { return math.Pi / 2 / (s.Slowest * s.Slowest) }

// Iterate makes one transition.
func (c *Chain) Iterate() Transition {
	// A trajectory whose length varies cannot keep in time with any oscillation.
	size := c.StepSize * (0.9 + 0.2*c.random.Float64())
	usual := min(c.shape.duration()/c.StepSize, c.Steps)
	steps := max(1, int(math.Round(usual*(0.5+c.random.Float64()))))
	for i := range c.p {
		c.p[i] = c.random.NormFloat64()
	}
	t := Transition{LogDensity: c.now.lp, StepSize: c.StepSize, Energy: c.energy(&c.now)}
	copy(c.next.x, c.now.x)
	copy(c.next.force, c.now.force)
	excess := c.follow(&t, steps, size)
	if t.Divergent {
		return t
	}
	t.Accept = min(1, math.Exp(-excess))
	if c.random.Float64() < t.Accept {
		c.now, c.next = c.next, c.now
		t.LogDensity, t.Energy = c.now.lp, t.Energy+excess
	} else if excess > unstable { // only to see whether it diverges, as one of Stan's longer trajectories would
		c.follow(&t, max(steps, probeSteps), size)
	}
	return t
}

// follow takes so many steps, unless they diverge, and returns the energy that has been gained.
func (c *Chain) follow(t *Transition, steps int, size float64) (excess float64) {
	for i := 0; i < steps && !t.Divergent; i++ {
		c.step(size)
		excess = c.energy(&c.next) - t.Energy
		t.Steps, t.Divergent = t.Steps+1, !(excess < divergence)
	}
	return excess
}

func (c *Chain) energy(s *state) float64 { return floats.Dot(c.p, c.p)/2 - s.lp }

func (c *Chain) step(size float64) {
	s, frequency := &c.next, c.shape.Frequency
	sin, cos := math.Sincos(frequency * size)
	floats.AddScaled(c.p, size/2, s.force)
	for i, x := range s.x {
		s.x[i], c.p[i] = cos*x+sin/frequency*c.p[i], cos*c.p[i]-sin*frequency*x
	}
	copy(s.point, s.x)
	c.shape.colour(s.point)
	c.evaluate(s)
	floats.AddScaled(c.p, size/2, s.force)
}

// Adapt makes so many transitions, and meanwhile moves the step size to where as many are accepted as in Stan
// under this adapt_delta. Stan's sampler rejects about a third of what that allows.
func (c *Chain) Adapt(iterations int, delta float64) {
	const longest = math.Pi / 2
	reject := (1 - delta) / 3
	c.StepSize = min(c.StepSize, longest)
	for i := range iterations {
		// Rejections grow with the square of the step. A single one says little, so the gain is small, and falls.
		miss := min((1-c.Iterate().Accept)/reject, 8) - 1
		c.StepSize = min(c.StepSize*math.Exp(-miss/float64(i+8)), longest)
	}
}
