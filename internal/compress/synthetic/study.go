// Package synthetic makes a few rows that stand for many in a regression with many predictors.
//
// Real rows need a weight for each mean and covariance of the parameters. Synthetic rows need only a
// few for each parameter, because their predictors are free too. They begin as a sample of the real
// rows, and are then moved until they have the second moments of all the rows, with each row counted
// by the curvature of its log likelihood. That gives the log likelihood its slope and its curvature in
// the parameters. They move only in directions that leave their own likelihood at the posterior mean
// unchanged, so each keeps its outcome and its linear predictor.
//
// Nothing here knows a family. [Study] learns the directions and the curvatures from log likelihoods
// that Stan computes, and [Design.Rows] makes the rows. The package calibrate then corrects their weights.
package synthetic

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Column describes one value of a row.
type Column struct {
	Lower, Upper float64
	Integer      bool // or in any other way not free to move
	Label        bool // it names a group, and its size means nothing
}

// LogLik returns the log likelihood of each row at the posterior mean.
type LogLik func(rows []evidence.Row) ([]float64, error)

// Design is some rows, and what has been learnt about them.
type Design struct {
	rows    []evidence.Row
	weights []float64 // of the rows
	columns []Column

	free             []int     // the values that may move
	mean, sd         []float64 // of every value
	lowest, highest  []float64
	active           [][]float64 // the directions among the free values in which the likelihood changes
	slope, curvature []float64   // of each row's log likelihood along the first of those
	// derivatives has a line for each row, if there are a few active directions: its slope along each, and then
	// its curvature along each and along the sum of each two.
	derivatives *mat.Dense
	// table has a line for each row: first the features that stay as they are, then the free values,
	// standardised and less their part in the active directions.
	table    *mat.Dense
	features int
	score    []float64 // how much each row matters
}

const (
	probeRows = 32   // on which the directions are measured
	probeStep = 1e-6 // in sds of a column
	// jump is a change in a log likelihood that such a step cannot explain: the program branches there.
	jump = 1e-4
	// A direction is active if its singular value is this share of the first's. Few models have more
	// than maxActive linear predictors.
	activeShare, maxActive = 0.02, 8
	loneShare              = 0.99 // of a column that lies in the active directions, if it is one of them
	maxMeasured            = 4    // active directions for which all the curvatures are measured; their number is about its square
	// curvatureStep is in sds too. A second difference needs a longer step to stand above rounding.
	curvatureStep = 0.01
	// atBoundShare is the share of a column's values at its bounds above which it cannot move, as with
	// dummies that are declared to lie between 0 and 1.
	atBoundShare = 0.1
	// chunk is the most rows that Stan is given at once.
	chunk = 20_000
)

// Study learns how the log likelihood of some weighted rows depends on their values.
func Study(rows []evidence.Row, columns []Column, logLik LogLik, random *rand.Rand) (*Design, error) {
	d := &Design{rows: rows, columns: columns, weights: slicex.Map(rows, func(row evidence.Row) float64 { return row.Weight })}
	d.describeColumns()
	if err := d.findActive(logLik, random); err != nil {
		return nil, err
	}
	if err := d.measureCurvature(logLik); err != nil {
		return nil, err
	}
	d.tabulate()
	d.scoreRows()
	return d, nil
}

func (d *Design) describeColumns() {
	values := make([]float64, len(d.rows))
	for j, c := range d.columns {
		atBound := 0.0
		for i, row := range d.rows {
			values[i] = row.Vals[j]
			if values[i] == c.Lower || values[i] == c.Upper {
				atBound += row.Weight
			}
		}
		mean, sd := stat.PopMeanStdDev(values, d.weights)
		lowest, highest := floats.Min(values), floats.Max(values)
		if lowest == highest || !(sd < math.Inf(1)) {
			sd = 0
		}
		d.mean, d.sd, d.lowest, d.highest = append(d.mean, mean), append(d.sd, sd), append(d.lowest, lowest), append(d.highest, highest)
		if !c.Integer && sd > 0 && atBound <= atBoundShare*floats.Sum(d.weights) {
			d.free = append(d.free, j)
		}
	}
}

// findActive finds the few directions in which the rows' likelihoods change, such as that of the
// coefficients in a regression. It fixes the columns at which they jump.
func (d *Design) findActive(logLik LogLik, random *rand.Rand) error {
	if len(d.free) == 0 {
		return nil
	}
	var probes []evidence.Row
	var steps []float64
	for range probeRows {
		row := d.rows[random.IntN(len(d.rows))]
		probes, steps = append(probes, row), append(steps, 0)
		for _, j := range d.free {
			step := math.Copysign(probeStep, d.mean[j]-row.Vals[j]) // inwards, so within any bounds
			moved := evidence.Row{Set: row.Set, Vals: slices.Clone(row.Vals)}
			moved.Vals[j] += step * d.sd[j]
			probes, steps = append(probes, moved), append(steps, step)
		}
	}
	ll, err := logLik(probes)
	if err != nil {
		return err
	}
	var smooth []int
	var slopes [][]float64 // by columns
	for k, j := range d.free {
		var column []float64
		for at := 0; at < len(ll); at += 1 + len(d.free) {
			if change := ll[at+1+k] - ll[at]; math.Abs(change) < jump*(1+math.Abs(ll[at])) {
				column = append(column, change/steps[at+1+k])
			}
		}
		if len(column) == probeRows {
			smooth, slopes = append(smooth, j), append(slopes, column)
		}
	}
	d.free = smooth
	for len(d.free) > 0 {
		d.active = leadingDirections(mat.DenseCopyOf(ofRows(slopes).T()))
		k := d.loneColumn()
		if k < 0 {
			break
		}
		d.free, slopes = slices.Delete(d.free, k, k+1), slices.Delete(slopes, k, k+1)
	}
	return nil
}

// loneColumn returns the place of a free column that is one of several active directions by itself, or -1.
// An exposure under a logarithm is one, and so is a gamma's outcome. It could not move in any case, and
// would add its own curvature to that of the linear predictor.
func (d *Design) loneColumn() int {
	if len(d.active) < 2 {
		return -1
	}
	directions := ofRows(d.active)
	shares := slicex.Map(slicex.Indices(len(d.free)), func(k int) float64 { return mat.Norm(directions.ColView(k), 2) })
	if floats.Max(shares) < loneShare {
		return -1
	}
	return floats.MaxIdx(shares)
}

// leadingDirections returns the main directions among the rows of slopes, or nil.
func leadingDirections(slopes *mat.Dense) (directions [][]float64) {
	const flat = 1e-6 // a slope that is only rounding error
	for i := range slopes.RawMatrix().Rows {
		row := slopes.RawRowView(i)
		if norm := floats.Norm(row, 2); norm > flat {
			floats.Scale(1/norm, row)
		}
	}
	var svd mat.SVD
	if !svd.Factorize(slopes, mat.SVDThinV) {
		return nil
	}
	var v mat.Dense
	svd.VTo(&v)
	values := svd.Values(nil) // the largest first
	for a, value := range values {
		if a < maxActive && value > activeShare*max(values[0], 1) {
			directions = append(directions, mat.Col(nil, a, &v))
		}
	}
	return directions
}

// The first features are a constant, the slope over the curvature, and the active directions.
const (
	constantFeature = iota
	residualFeature
	firstActive
)

// tabulate fills in the table. A group's label becomes a feature for each level, if those are few.
func (d *Design) tabulate() {
	const maxLevels = 150 // each level widens the table, whose moments cost the cube of its width
	var features []func(i int) float64
	for j, c := range d.columns {
		switch {
		case d.sd[j] == 0 || slices.Contains(d.free, j):
		case !c.Label:
			features = append(features, func(i int) float64 { return (d.rows[i].Vals[j] - d.mean[j]) / d.sd[j] })
			if !c.Integer && d.lowest[j] > 0 { // a logarithm is the usual reason why it cannot move
				features = append(features, func(i int) float64 { return math.Log(d.rows[i].Vals[j] / d.mean[j]) })
			}
		case d.highest[j]-d.lowest[j] <= maxLevels:
			for level := d.lowest[j] + 1; level <= d.highest[j]; level++ {
				features = append(features, func(i int) float64 { return 1 - min(1, math.Abs(d.rows[i].Vals[j]-level)) })
			}
		}
	}
	d.features = firstActive + len(d.active) + len(features)
	d.table = mat.NewDense(len(d.rows), d.features+len(d.free), nil)
	for i, row := range d.rows {
		line := d.table.RawRowView(i)
		line[constantFeature], line[residualFeature] = 1, d.slope[i]/math.Abs(d.curvature[i])
		for f, feature := range features {
			line[firstActive+len(d.active)+f] = feature(i)
		}
		d.encode(line, row.Vals)
	}
}

// encode fills in the parts of a line of the table that come from a row's free values.
func (d *Design) encode(line, vals []float64) {
	z := line[d.features:]
	for k, j := range d.free {
		z[k] = (vals[j] - d.mean[j]) / d.sd[j]
	}
	for a, direction := range d.active {
		line[firstActive+a] = floats.Dot(z, direction)
		floats.AddScaled(z, -line[firstActive+a], direction)
	}
}

// decode undoes encode.
func (d *Design) decode(vals, line []float64) {
	for k, j := range d.free {
		z := line[d.features+k]
		for a, direction := range d.active {
			z += line[firstActive+a] * direction[k]
		}
		vals[j] = d.mean[j] + d.sd[j]*z
	}
}

// scoreRows scores each row by its leverage, so that those of rare levels are sure to be sampled,
// and by its weight, so that the sample is typical too.
func (d *Design) scoreRows() {
	const typical = 0.3 // the share of the score that goes by weight; it bounds the weight of a sampled row
	mass := d.masses(slicex.Indices(len(d.rows)), d.weights)
	white := product(d.table, power(gram(d.table, mass), -0.5))
	d.score = make([]float64, len(d.rows))
	for i := range d.score {
		d.score[i] = mass[i] * floats.Dot(white.RawRowView(i), white.RawRowView(i))
	}
	floats.Scale((1-typical)/floats.Sum(d.score), d.score)
	floats.AddScaled(d.score, typical/floats.Sum(d.weights), d.weights)
}
