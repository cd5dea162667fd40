package space

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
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
			p.constrain(x)
			if p.inside(x) {
				p.set(point, x)
			}
		}
	}
	return out
}

// Free returns the columns that Widen can move, on the scale on which it moves them.
func (s *Space) Free(points *draws.Table) *draws.Table {
	out := &draws.Table{Rows: make([][]float64, len(points.Rows))}
	for _, p := range s.pieces {
		if !p.movable {
			continue
		}
		out.Names = append(out.Names, slicex.Pick(points.Names, p.columns)...)
		for i, point := range points.Rows {
			x := p.get(point)
			p.free(x)
			if p.base == "simplex" { // only the differences of its logs are free
				floats.AddConst(-floats.Sum(x)/float64(len(x)), x)
			}
			out.Rows[i] = append(out.Rows[i], x...)
		}
	}
	return out
}
