package engine

import (
	"math"
	"slices"
)

// echoTolerance allows for Stan's trip to the unconstrained scale and back.
const echoTolerance = 1e-7

// echoes reports whether x is the sum of the point's values.
func echoes(x float64, point []float64) bool {
	sum, size := 0.0, 1.0
	for _, v := range point {
		sum, size = sum+v, size+math.Abs(v)
	}
	return x == sum || math.Abs(x-sum) <= echoTolerance*size
}

// blankThrown fills with NaN the rows at which the program threw. Their echo, in the given column
// if that is not negative, is NaN or, in CmdStan 2.28 and 2.29, zero like the rest of the row.
func blankThrown(points, rows [][]float64, echo int) {
	if echo < 0 {
		return
	}
	for i, row := range rows {
		zeros := !slices.ContainsFunc(row, func(x float64) bool { return x != 0 })
		if math.IsNaN(row[echo]) || zeros && !echoes(0, points[i]) {
			rows[i] = nanRow(len(row))
		}
	}
}

// align pairs the rows, of which some are missing, with their points, and puts NaN in the gaps.
// It is certain if the earliest and the latest pairings that fit the echoes agree on every row's
// point. They need not: all simplexes have the same sum.
func align(points, rows [][]float64, echo, width int) (aligned [][]float64, certain bool) {
	earliest, i := make([]int, len(rows)), 0
	for k, row := range rows {
		for i < len(points) && !echoes(row[echo], points[i]) {
			i++
		}
		if i == len(points) {
			return nil, false
		}
		earliest[k] = i
		i++
	}
	aligned, i = make([][]float64, len(points)), len(points)-1
	for k, row := range slices.Backward(rows) {
		for !echoes(row[echo], points[i]) {
			i--
		}
		for _, between := range points[earliest[k]:i] {
			if echoes(row[echo], between) && !slices.Equal(between, points[i]) {
				return nil, false
			}
		}
		aligned[earliest[k]] = row
		i--
	}
	for i, row := range aligned {
		if row == nil {
			aligned[i] = nanRow(width)
		}
	}
	return aligned, true
}
