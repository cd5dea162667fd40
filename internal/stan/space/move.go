package space

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/stan/draws"
)

// Widen returns the points pushed to factor times their distance from the mean of all, on an
// unconstrained scale. The widened points come in the order of the originals.
func (s *Space) Widen(points *draws.Table, factor float64) *draws.Table {
	return s.move(points, len(points.Rows), func(i int, centred [][]float64, x []float64) {
		floats.AddScaled(x, factor, centred[i])
	})
}

// Blend returns n new points with the mean and covariance of the given ones, each made from two
// of them. They stand in for draws where there are too few.
func (s *Space) Blend(points *draws.Table, n int, random *rand.Rand) *draws.Table {
	partners, angles := make([]int, n), make([]float64, n)
	for i := range n {
		partners[i], angles[i] = random.IntN(len(points.Rows)), 2*math.Pi*random.Float64()
	}
	return s.move(points, n, func(i int, centred [][]float64, x []float64) {
		floats.AddScaled(x, math.Cos(angles[i]), centred[i%len(centred)])
		floats.AddScaled(x, math.Sin(angles[i]), centred[partners[i]])
	})
}

// move makes n points, the i-th from the i-th given, taken cyclically. For each piece, shift
// adds to x, which is the unconstrained mean, given every point's offset from that mean.
func (s *Space) move(points *draws.Table, n int, shift func(i int, centred [][]float64, x []float64)) *draws.Table {
	out := &draws.Table{Names: points.Names, Rows: make([][]float64, n)}
	for i := range out.Rows {
		out.Rows[i] = slices.Clone(points.Rows[i%len(points.Rows)])
	}
	centred := make([][]float64, len(points.Rows))
	for _, p := range s.pieces {
		if !p.movable {
			continue
		}
		mean := make([]float64, len(p.columns))
		for i, point := range points.Rows {
			centred[i] = p.get(point)
			p.free(centred[i])
			floats.AddScaled(mean, 1/float64(len(centred)), centred[i])
		}
		for _, x := range centred {
			floats.Sub(x, mean)
		}
		for i, point := range out.Rows {
			x := slices.Clone(mean)
			shift(i, centred, x)
			if p.constrain(x); p.inside(x) {
				p.set(point, x)
			}
		}
	}
	return out
}

// Repair restores, in place, the constraints that rounding to a few digits breaks: a simplex that
// no longer sums to one, say, or a value that has landed on its bound.
func (s *Space) Repair(points *draws.Table) {
	for _, p := range s.pieces {
		for _, point := range points.Rows {
			x := p.get(point)
			p.repair(x)
			p.set(point, x)
		}
	}
}

func (p piece) repair(x []float64) {
	const nudge = 1e-12
	switch p.base {
	case "simplex", "row_stochastic_matrix":
		for k := range x {
			x[k] = max(x[k], math.SmallestNonzeroFloat32)
		}
		floats.Scale(1/floats.Sum(x), x)
	case "unit_vector", "cholesky_factor_corr":
		floats.Scale(1/floats.Norm(x, 2), x)
	case "sum_to_zero_vector":
		p.constrain(x)
	case "ordered", "positive_ordered":
		for k := 1; k < len(x); k++ {
			if x[k] == x[k-1] {
				x[k] += nudge * max(1, math.Abs(x[k]))
			}
		}
	default:
		switch x[0] {
		case p.lower:
			x[0] += nudge * max(nudge, math.Abs(x[0]))
		case p.upper:
			x[0] -= nudge * max(nudge, math.Abs(x[0]))
		}
	}
}
