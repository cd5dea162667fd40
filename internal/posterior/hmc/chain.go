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
//
// Where the posterior is too narrow for those steps, the trajectory is tried again with shorter ones, by
// delayed rejection (Modi, Barnett and Carpenter, 2023).
type Chain struct {
	StepSize float64
	Steps    float64 // the most that a trajectory may take on average

	shape   *Shape
	density Density
	random  *rand.Rand
	now     state
	ends    [tries]state // of the trajectories of each try
}

// state is a point and the gradient there, as the density has them and whitened, and the momentum.
type state struct {
	lp                           float64
	point, gradient, x, force, p []float64
}

func newState(d int) state {
	return state{0, vector(d), vector(d), vector(d), vector(d), vector(d)}
}

func (s *state) energy() float64 { return floats.Dot(s.p, s.p)/2 - s.lp }

// Transition is the account of one iteration, in Stan's terms.
type Transition struct {
	LogDensity, Accept, StepSize, Energy float64
	Steps                                int
	Divergent                            bool
	Mended                               bool // it diverged, and was tried again with shorter steps
}

// NewChain starts a chain at a point where the density is finite.
func NewChain(shape *Shape, density Density, start []float64, random *rand.Rand) *Chain {
	d := len(start)
	c := &Chain{shape: shape, density: density, random: random, now: newState(d)}
	for i := range c.ends {
		c.ends[i] = newState(d)
	}
	scatter(c.now.p, random)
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
	// A trajectory that is rejected with an error above coarse is tried again, with finer times as many steps.
	coarse, finer = 3, 4
	tries         = 3
)

// duration returns how long a trajectory should last. A quarter of a period takes a draw of a normal to an
// independent one. Where the oscillation is slower it is also less regular, and needs more than its quarter.
func (s *Shape) duration() float64 { return math.Pi / 2 / (s.Slowest * s.Slowest) }

// path is the steps of a trajectory at its first try.
type path struct {
	steps int
	size  float64
}

func (p path) at(try int) path {
	for range try {
		p = path{p.steps * finer, p.size / finer}
	}
	return p
}

// Iterate makes one transition. Its Accept is that of the first try.
func (c *Chain) Iterate() Transition {
	// A trajectory whose length varies cannot keep in time with any oscillation.
	along := path{size: c.StepSize * (0.9 + 0.2*c.random.Float64())}
	usual := min(c.shape.duration()/c.StepSize, c.Steps)
	along.steps = max(1, int(math.Round(usual*(0.5+c.random.Float64()))))
	refresh(c.now.p, c.random)
	t, reached := Transition{StepSize: c.StepSize}, 1.0
	for try := range tries {
		accept, excess := c.propose(&t, &c.now, along, try, reached)
		if try == 0 {
			t.Accept = accept
		}
		t.Mended, t.Divergent = t.Mended || t.Divergent, false
		if c.random.Float64() < accept {
			c.now, c.ends[try] = c.ends[try], c.now
			break
		}
		t.Divergent = c.diverges(&t, &c.ends[try], along.at(try), excess)
		if excess <= coarse {
			break
		}
		reached *= 1 - accept
	}
	t.LogDensity, t.Energy = c.now.lp, c.now.energy()
	return t
}

// propose follows a trajectory to c.ends[try], and returns the chance of moving there and the error in the energy. A chain
// at the start comes to this try with the chance reached. To keep the balance, one at the end must come to it too.
func (c *Chain) propose(t *Transition, start *state, along path, try int, reached float64) (accept, excess float64) {
	end := &c.ends[try]
	copy(end.x, start.x)
	copy(end.force, start.force)
	copy(end.p, start.p)
	excess = c.follow(t, end, along.at(try), start.energy())
	if excess >= divergence {
		return 0, excess
	}
	back := 1.0
	floats.Scale(-1, end.p)
	for earlier := 0; earlier < try && back > 0; earlier++ {
		accepted, missed := c.propose(t, end, along, earlier, back)
		back *= 1 - accepted
		if missed <= coarse {
			back = 0
		}
	}
	floats.Scale(-1, end.p)
	if back == 0 {
		return 0, excess
	}
	return min(1, math.Exp(-excess)*back/reached), excess
}

// diverges reports whether a rejected trajectory has diverged, or would if it went on as Stan's longer ones do.
func (c *Chain) diverges(t *Transition, end *state, along path, excess float64) bool {
	if unstable < excess && excess < divergence {
		excess = c.follow(t, end, path{max(along.steps, probeSteps), along.size}, c.now.energy())
	}
	return excess >= divergence
}

// follow moves s along a path, unless that diverges, and returns by how much its energy then exceeds the given one.
func (c *Chain) follow(t *Transition, s *state, along path, energy float64) (excess float64) {
	for range along.steps {
		c.step(s, along.size)
		t.Steps++
		excess = s.energy() - energy
		if !(excess < divergence) {
			return math.Inf(1)
		}
	}
	return excess
}

func (c *Chain) step(s *state, size float64) {
	frequency := c.shape.Frequency
	sin, cos := math.Sincos(frequency * size)
	floats.AddScaled(s.p, size/2, s.force)
	for i, x := range s.x {
		s.x[i], s.p[i] = cos*x+sin/frequency*s.p[i], cos*s.p[i]-sin*frequency*x
	}
	copy(s.point, s.x)
	c.shape.colour(s.point)
	c.evaluate(s)
	floats.AddScaled(s.p, size/2, s.force)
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
