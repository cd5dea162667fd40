package synthetic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// measureCurvature differentiates each row's log likelihood twice along the active directions.
func (d *Design) measureCurvature(logLik LogLik) error {
	d.slope, d.curvature = make([]float64, len(d.rows)), slices.Repeat([]float64{1}, len(d.rows))
	if d.active == nil {
		return nil
	}
	r := len(d.active)
	if r > maxMeasured {
		r = 1
	}
	var slopes, curvatures [][]float64
	for a := range r {
		for b := a; b >= 0; b-- {
			direction := slices.Clone(d.active[a])
			if b < a {
				floats.Add(direction, d.active[b])
			}
			slope, curvature, err := d.along(direction, logLik)
			if err != nil {
				return err
			}
			curvatures = append(curvatures, curvature)
			if a == b {
				slopes = append(slopes, slope)
			}
		}
	}
	if r > 1 {
		d.derivatives = mat.DenseCopyOf(ofRows(slices.Concat(slopes, curvatures)).T())
	}
	d.slope, d.curvature = slopes[0], curvatures[0]
	d.normaliseCurvature()
	return nil
}

// along returns each row's slope and curvature in a direction, or zeros where they are not finite.
func (d *Design) along(direction []float64, logLik LogLik) (slope, curvature []float64, err error) {
	const inside = 1.001 // steps from a bound, so that rounding cannot take the step back across it
	for rows := range slices.Chunk(d.rows, chunk/3) {
		var probes []evidence.Row
		for _, row := range rows {
			for _, step := range []float64{-curvatureStep, 0, curvatureStep} {
				moved := evidence.Row{Set: row.Set, Vals: slices.Clone(row.Vals)}
				for k, j := range d.free { // a row at a bound is measured from just inside it
					margin, c := curvatureStep*math.Abs(direction[k])*d.sd[j]*inside, d.columns[j]
					moved.Vals[j] = min(max(moved.Vals[j], c.Lower+margin), c.Upper-margin) + step*direction[k]*d.sd[j]
				}
				probes = append(probes, moved)
			}
		}
		ll, err := logLik(probes)
		if err != nil {
			return nil, nil, err
		}
		for three := range slices.Chunk(ll, 3) {
			if sum := floats.Sum(three); math.IsNaN(sum) || math.IsInf(sum, 0) {
				clear(three)
			}
			down, here, up := three[0], three[1], three[2]
			slope, curvature = append(slope, (up-down)/(2*curvatureStep)), append(curvature, (2*here-up-down)/(curvatureStep*curvatureStep))
		}
	}
	return slope, curvature, nil
}

// normaliseCurvature gives the curvatures a mean size of 1, and keeps each away from zero.
func (d *Design) normaliseCurvature() {
	// The table divides by each curvature, hence least. A mean size below negligible is rounding error.
	const least, negligible = 1e-3, 1e-7
	size := stat.Mean(slicex.Map(d.curvature, math.Abs), d.weights)
	for i, c := range d.curvature {
		d.curvature[i] = 1
		if size > negligible {
			d.curvature[i] = math.Copysign(max(math.Abs(c)/size, least), c)
		}
	}
}
