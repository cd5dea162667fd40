package loglik

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Matrix holds log likelihoods, with a row for each draw and a column for each observation.
type Matrix struct{ Dense *mat.Dense }

// Totals returns the log likelihood of all the observations at each draw.
func (m Matrix) Totals() []float64 {
	totals := make([]float64, m.Dense.RawMatrix().Rows)
	for s := range totals {
		totals[s] = floats.Sum(m.Dense.RawRowView(s))
	}
	return totals
}

// Weighted returns Σₖ weight[k]·m[s, index[k]] for each draw s.
func (m Matrix) Weighted(index []int, weight []float64) []float64 {
	sums := make([]float64, m.Dense.RawMatrix().Rows)
	for s := range sums {
		row := m.Dense.RawRowView(s)
		for k, j := range index {
			sums[s] += weight[k] * row[j]
		}
	}
	return sums
}
