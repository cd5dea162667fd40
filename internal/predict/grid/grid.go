// Package grid draws from many distributions of one number each, which are known only by their log
// densities. [Draw] is the entry point.
//
// There is a distribution for each row at each point of a posterior. A row's values are cut into
// cells, which are refined at a few pilot points until the density is nearly constant in each. A
// draw is then a cell, chosen by its mass, and a uniform value within it. The masses must add up
// to 1, which shows both that the cells cover the distribution and that it is one.
package grid

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Point is a value to try in a row.
type Point struct {
	Row   int
	Value float64
}

// Density returns the log density of each probe at each of some points, as points × probes. Where a
// probe cannot be computed at a point, all the values at that point may be NaN.
type Density func([]Point) ([][]float64, error)

// Rows is some rows to draw.
type Rows struct {
	Integer bool
	// Lower and Upper are each row's declared bounds, or infinite.
	Lower, Upper []float64
	// Seen has some values like those to be drawn. It may be empty.
	Seen []float64
	// Pilot gives the density at a few points that are spread over the posterior, and All at every point.
	Pilot, All Density
	// Chunk is the most probes that All is given at once.
	Chunk int
	// Progress, if it is not nil, is told how many of them are done.
	Progress func(done, total int)
}

// MassError reports that a row's density does not add up to 1.
type MassError struct {
	Row  int
	Mass float64
}

func (e *MassError) Error() string {
	return fmt.Sprintf("its likelihood adds up to %.3g over its values, and not to 1", e.Mass)
}

// massTolerance is how far from 1 a row's mass may be, on average over the points. The cells alone
// lose less than half of that.
const massTolerance = 0.015

// Draw returns a draw of each row at each point, as rows × points. It is NaN at a point where the
// density cannot be computed.
func Draw(p Rows, random *rand.Rand) ([][]float64, error) {
	rows, err := lay(p)
	if err != nil {
		return nil, err
	}
	var probes []Point
	var cells []cell
	for i, r := range rows {
		for _, c := range r.worthKeeping() {
			probes, cells = append(probes, Point{i, c.value(p.Integer)}), append(cells, c)
		}
	}
	drawn, mass := make([][]float64, len(rows)), make([][]float64, len(rows))
	for start := 0; start < len(probes); start += p.Chunk {
		if p.Progress != nil {
			p.Progress(start, len(probes))
		}
		chunk := probes[start:min(start+p.Chunk, len(probes))]
		densities, err := p.All(chunk)
		if err != nil {
			return nil, err
		}
		for k, probe := range chunk {
			if drawn[probe.Row] == nil {
				drawn[probe.Row], mass[probe.Row] = make([]float64, len(densities)), make([]float64, len(densities))
			}
			c, values, sums := cells[start+k], drawn[probe.Row], mass[probe.Row]
			for s := range densities { // each cell displaces the draw so far by its share of the mass so far
				m := c.weight() * math.Exp(densities[s][k])
				sums[s] += m
				if random.Float64()*sums[s] < m {
					values[s] = c.within(p.Integer, random)
				}
			}
		}
	}
	for i := range rows {
		if err := settle(i, drawn[i], mass[i]); err != nil {
			return nil, err
		}
	}
	return drawn, nil
}

// settle checks a row's masses, and voids its draws at the points that have none.
func settle(row int, drawn, mass []float64) error {
	for s, m := range mass {
		if !(m > 0) {
			drawn[s] = math.NaN()
		}
	}
	if mass = slices.DeleteFunc(mass, math.IsNaN); len(mass) > 0 && misfit(mass) > massTolerance {
		return &MassError{row, stat.Mean(mass, nil)}
	}
	return nil
}

// misfit returns the mean distance of some masses from 1.
func misfit(masses []float64) (mean float64) {
	for _, m := range masses {
		mean += math.Abs(m-1) / float64(len(masses))
	}
	return mean
}
