package space

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// free moves x to an unconstrained scale, in place.
func (p piece) free(x []float64) {
	switch p.base {
	case "ordered", "positive_ordered":
		for k := len(x) - 1; k > 0; k-- {
			x[k] = math.Log(x[k] - x[k-1])
		}
		if p.base == "positive_ordered" {
			x[0] = math.Log(x[0])
		}
	case "simplex":
		for k := range x {
			x[k] = math.Log(x[k])
		}
	default:
		x[0] = p.unbound(x[0])
	}
}

// unbound is free for one number between the piece's bounds.
func (p piece) unbound(x float64) float64 {
	switch hasLower, hasUpper := p.lower > math.Inf(-1), p.upper < math.Inf(1); {
	case hasLower && hasUpper:
		return math.Log((x - p.lower) / (p.upper - x))
	case hasLower:
		return math.Log(x - p.lower)
	case hasUpper:
		return math.Log(p.upper - x)
	}
	return x
}

// constrain undoes free, in place.
func (p piece) constrain(x []float64) {
	switch hasLower, hasUpper := !math.IsInf(p.lower, -1), !math.IsInf(p.upper, 1); {
	case p.base == "ordered" || p.base == "positive_ordered":
		if p.base == "positive_ordered" {
			x[0] = math.Exp(x[0])
		}
		for k := 1; k < len(x); k++ {
			x[k] = x[k-1] + math.Exp(x[k])
		}
	case p.base == "simplex":
		total := floats.LogSumExp(x)
		for k := range x {
			x[k] = math.Exp(x[k] - total)
		}
	case p.base == "sum_to_zero_vector":
		floats.AddConst(-floats.Sum(x)/float64(len(x)), x)
	case p.base == "sum_to_zero_matrix":
		mean := make([]float64, p.rows) // of the columns, once each is centred
		for column := range slices.Chunk(x, p.rows) {
			floats.AddConst(-floats.Sum(column)/float64(p.rows), column)
			floats.AddScaled(mean, float64(p.rows)/float64(len(x)), column)
		}
		for column := range slices.Chunk(x, p.rows) {
			floats.Sub(column, mean)
		}
	case hasLower && hasUpper:
		x[0] = p.lower + (p.upper-p.lower)/(1+math.Exp(-x[0]))
	case hasLower:
		x[0] = p.lower + math.Exp(x[0])
	case hasUpper:
		x[0] = p.upper - math.Exp(x[0])
	}
}

// inside reports whether x is strictly within the piece's constraints, even after rounding.
func (p piece) inside(x []float64) bool {
	x = slices.Clone(x)
	p.free(x)
	return !slices.ContainsFunc(x, func(u float64) bool { return math.IsNaN(u) || math.IsInf(u, 0) })
}
