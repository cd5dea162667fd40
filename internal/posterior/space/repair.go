package space

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

const (
	// nudge is the relative step that takes a value off its bound: far below any rounding of a
	// file, and far above that of a float64.
	nudge = 1e-12

	// slack is how far a sum may be from its required value. Stan allows a hundred times as much.
	slack = 1e-10
)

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
	switch p.base {
	case "simplex":
		for k := range x {
			x[k] = max(x[k], math.SmallestNonzeroFloat32)
		}
		floats.Scale(1/floats.Sum(x), x)
	case "unit_vector":
		floats.Scale(1/floats.Norm(x, 2), x)
	case "cholesky_factor_corr":
		for row := range p.rows {
			normaliseRow(x, p.rows, row)
		}
	case "sum_to_zero_vector", "sum_to_zero_matrix":
		p.constrain(x)
	case "ordered", "positive_ordered":
		for k := 1; k < len(x); k++ {
			if x[k] == x[k-1] {
				x[k] += nudge * max(1, math.Abs(x[k]))
			}
		}
	case "real":
		switch x[0] {
		case p.lower:
			x[0] += nudge * max(nudge, math.Abs(x[0]))
		case p.upper:
			x[0] -= nudge * max(nudge, math.Abs(x[0]))
		}
	}
}

// normaliseRow gives length one to a row of a matrix that is laid out by columns.
func normaliseRow(x []float64, rows, row int) {
	length := 0.0
	for k := row; k < len(x); k += rows {
		length = math.Hypot(length, x[k])
	}
	for k := row; k < len(x); k += rows {
		x[k] /= length
	}
}

// accepts reports whether x is known to meet the piece's constraints. A bound that cannot be
// computed is taken as met.
func (p piece) accepts(x []float64) bool {
	switch p.base {
	case "real":
		return !(x[0] <= p.lower || x[0] >= p.upper)
	case "ordered", "positive_ordered":
		return p.inside(x)
	case "simplex", "unit_vector", "sum_to_zero_vector", "sum_to_zero_matrix":
		repaired := slices.Clone(x)
		p.repair(repaired)
		return floats.Distance(x, repaired, 1) < slack
	}
	return false
}
