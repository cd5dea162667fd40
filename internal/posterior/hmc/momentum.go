package hmc

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// overshoot is the correlation by which a new momentum's length opposes the old one's.
const overshoot = 0.8

// scatter draws p from a standard normal.
func scatter(p []float64, random *rand.Rand) {
	for i := range p {
		p[i] = random.NormFloat64()
	}
}

// refresh takes one draw of a standard normal to another, in a new direction. A long one tends to become short, and a
// short one long. The scale of a population can move only as fast as the energy does, and so this up to doubles its ESS.
//
// The cube root of the mean square is nearly normal (Wilson and Hilferty, 1931). It is overrelaxed as if it were, and a
// Metropolis step makes that exact. If the old length or a fresh one is unusual the fresh one is taken, so that a chain
// which falls towards the posterior loses its energy at once.
func refresh(p []float64, random *rand.Rand) {
	const usual = 3 // sds
	d := float64(len(p))
	mean, sd := 1-2/(9*d), math.Sqrt(2/(9*d))
	score := func() float64 { return (math.Cbrt(floats.Dot(p, p)/d) - mean) / sd }
	misfit := func(z float64) float64 { // the log of its true density over the normal one
		u := mean + sd*z
		return (1.5*d-1)*math.Log(u) - d*u*u*u/2 + z*z/2
	}
	z := score()
	scatter(p, random)
	fresh := score()
	if !(math.Abs(z) < usual && math.Abs(fresh) < usual) {
		return
	}
	next := -overshoot*z + math.Sqrt(1-overshoot*overshoot)*random.NormFloat64()
	if math.Abs(next) < usual && mean+sd*next > 0 && random.ExpFloat64() > misfit(z)-misfit(next) {
		z = next
	}
	floats.Scale(math.Pow((mean+sd*z)/(mean+sd*fresh), 1.5), p)
}
