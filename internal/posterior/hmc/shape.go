// Package hmc samples a posterior whose geometry is roughly known, with a few gradients for each draw.
//
// [Learn] finds a [Shape] from some draws and the gradients at them, and a [Chain] is Hamiltonian Monte Carlo in the
// coordinates in which that shape is a standard normal. A poor shape makes the chain slow, and never wrong.
// All points are on Stan's unconstrained scale.
package hmc

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
)

// MostDirections bounds the time of [Learn], which grows with the cube of their number.
const MostDirections = 128

// Shape is a normal distribution near a posterior: a scale for each coordinate, and a few directions in which the
// scaled posterior is narrower or wider than in all the others.
type Shape struct {
	Centre, Scale []float64
	Directions    [][]float64 // orthonormal, and padded with zeros to the length that the package linalg takes
	Stretch       []float64   // the sd along each

	// Frequency is that of the oscillation which best explains the gradients. It is 1 for a normal posterior,
	// and less for any other. Slowest is the lowest in any one direction.
	Frequency, Slowest float64
}

// stretch multiplies x by the stretches, or divides it by them if inverse is set.
func (s *Shape) stretch(x []float64, inverse bool) {
	var dots [MostDirections / 4][4]float64
	var shares [MostDirections]float64
	x, n := x[:linalg.Pad(len(x))], len(s.Directions)
	for k := 0; k < n; k += 4 {
		linalg.Dots(dots[k/4:], s.Directions[k:min(k+4, n)], [][]float64{x})
	}
	for k, factor := range s.Stretch {
		if inverse {
			factor = 1 / factor
		}
		shares[k] = (factor - 1) * dots[k/4][k%4]
	}
	linalg.Combine(x, shares[:n], s.Directions)
}

// vector returns d zeros, with room after them for the kernels of stretch. Every vector that is whitened needs that.
func vector(d int) []float64 { return make([]float64, d, linalg.Pad(d)) }

// whiten puts a point in the shape's coordinates, in place.
func (s *Shape) whiten(point []float64) {
	floats.Sub(point, s.Centre)
	floats.Div(point, s.Scale)
	s.stretch(point, true)
}

// colour undoes whiten.
func (s *Shape) colour(x []float64) {
	s.stretch(x, false)
	floats.Mul(x, s.Scale)
	floats.Add(x, s.Centre)
}

// whitenGradient is whiten for a gradient.
func (s *Shape) whitenGradient(gradient []float64) {
	floats.Mul(gradient, s.Scale)
	s.stretch(gradient, false)
}

// Diagonal returns the squares of the scales, as a diagonal inverse metric of Stan's.
func (s *Shape) Diagonal() []float64 {
	return floats.MulTo(make([]float64, len(s.Scale)), s.Scale, s.Scale)
}

// Dense returns the covariance by rows, as a dense inverse metric of Stan's.
func (s *Shape) Dense() []float64 {
	d := len(s.Scale)
	cov := mat.NewSymDense(d, nil)
	for i, variance := range s.Diagonal() {
		cov.SetSym(i, i, variance)
	}
	for k, direction := range s.Directions {
		scaled := floats.MulTo(make([]float64, d), direction[:d], s.Scale)
		cov.SymRankOne(cov, s.Stretch[k]*s.Stretch[k]-1, mat.NewVecDense(d, scaled))
	}
	return mat.DenseCopyOf(cov).RawMatrix().Data
}
