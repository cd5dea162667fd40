package grid

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// maxRounds bounds the refinements. So many halvings take a cell to the precision of its numbers.
	maxRounds = 52
	// counted is how many integers are tried one at a time, so that none lies beyond the last category.
	counted = 64
	// whole is the mass at which the counting stops.
	whole = 1 - 1e-5
	// maxSearches bounds the calls that look for the probes which cannot be computed.
	maxSearches = 400
	// largestCount is the largest integer that is tried: Stan's have 32 bits.
	largestCount = 1 << 30
)

// ErrUncomputable reports that too many of the values that were tried could not be computed.
var ErrUncomputable = errors.New("Stan rejects too many of the values that were tried for it") //nolint:staticcheck // Stan is a name

// layer lays out the cells of some rows.
type layer struct {
	Rows
	rows     []*row
	searches int
}

// lay returns the cells of each row, refined at the pilot points.
func lay(p Rows) ([]*row, error) {
	l := &layer{Rows: p}
	for i := range p.Lower {
		l.rows = append(l.rows, &row{lower: p.Lower[i], upper: p.Upper[i]})
	}
	start := l.startReals
	if p.Integer {
		start = l.startIntegers
	}
	if err := start(); err != nil {
		return nil, err
	}
	for range maxRounds {
		for _, r := range l.rows {
			r.refine(p.Integer)
		}
		if more, err := l.evaluate(); err != nil {
			return nil, err
		} else if !more {
			break
		}
	}
	for i, r := range l.rows {
		if err := l.findAtoms(i); err != nil {
			return nil, err
		}
		if masses := r.masses(); !(slices.Max(masses) > 0) {
			return nil, ErrUncomputable
		} else if misfit(masses) > massTolerance {
			return nil, &MassError{i, stat.Mean(masses, nil)}
		}
	}
	return l.rows, nil
}

// evaluate gives each new cell its density, and reports whether there was any.
func (l *layer) evaluate() (more bool, err error) {
	var probes []Point
	var cells []*cell
	for i, r := range l.rows {
		for k := range r.cells {
			if c := &r.cells[k]; c.density == nil {
				probes, cells = append(probes, Point{i, c.value(l.Integer)}), append(cells, c)
			}
		}
	}
	for start := 0; start < len(probes); start += l.Chunk {
		densities, err := l.densities(probes[start:min(start+l.Chunk, len(probes))])
		if err != nil {
			return false, err
		}
		for k, density := range densities {
			cells[start+k].density = density
		}
	}
	return len(probes) > 0, nil
}

// densities returns those of the probes, as probes × pilot points. A probe that Stan rejects takes
// all the others with it, so it is looked for by halving, and given a density of zero.
func (l *layer) densities(probes []Point) ([][]float64, error) {
	values, err := l.Pilot(probes)
	if err != nil {
		return nil, err
	}
	lost := func(atPoint []float64) bool {
		return !slices.ContainsFunc(atPoint, func(x float64) bool { return !math.IsNaN(x) })
	}
	if half := len(probes) / 2; half > 0 && slices.ContainsFunc(values, lost) {
		if l.searches++; l.searches > maxSearches {
			return nil, ErrUncomputable
		}
		first, err := l.densities(probes[:half])
		if err != nil {
			return nil, err
		}
		second, err := l.densities(probes[half:])
		return append(first, second...), err
	}
	densities := make([][]float64, len(probes))
	for k := range probes {
		for _, atPoint := range values {
			x := atPoint[k]
			if math.IsNaN(x) {
				x = math.Inf(-1)
			}
			densities[k] = append(densities[k], x)
		}
	}
	return densities, nil
}

// possible reports whether the first row can have a value.
func (l *layer) possible(value float64) (bool, error) {
	densities, err := l.densities([]Point{{0, value}})
	return err == nil && slices.Max(densities[0]) > math.Inf(-1), err
}

// startIntegers counts up from the least value until a row's mass is whole, and lays ever wider cells
// over what is left after that.
func (l *layer) startIntegers() error {
	least := 1.0
	if zero, err := l.possible(0); err != nil {
		return err
	} else if zero {
		least = 0
	}
	open := slices.Clone(l.rows)
	for _, r := range open {
		if math.IsInf(r.lower, -1) {
			r.lower = least
		}
	}
	for k := 0.0; k < counted && len(open) > 0; k++ {
		for _, r := range open {
			r.cells = append(r.cells, cell{lo: r.lower + k, hi: r.lower + k + 1})
		}
		if _, err := l.evaluate(); err != nil {
			return err
		}
		open = slices.DeleteFunc(open, func(r *row) bool { return r.lower+k >= r.upper || slices.Min(r.masses()) >= whole })
	}
	for _, r := range open {
		end := min(r.upper+1, largestCount)
		for lo := r.lower + counted; lo < end; lo = r.cells[len(r.cells)-1].hi {
			r.cells = append(r.cells, cell{lo: lo, hi: min(end, lo+math.Ceil((lo-r.lower)/4))})
		}
	}
	_, err := l.evaluate()
	return err
}

// startReals lays cells that are narrow among the values seen, and ever wider away from them.
func (l *layer) startReals() error {
	const reach, step = 5, 0.25 // in the inverse sinh of a distance: to 74 spreads, and a quarter of one at first
	if err := l.findSupport(); err != nil {
		return err
	}
	centre, spread := 0.0, 1.0
	if len(l.Seen) > 0 {
		centre = stat.Mean(l.Seen, nil)
		if stat.StdDev(l.Seen, nil) > 0 {
			spread = stat.StdDev(l.Seen, nil)
		}
	}
	for _, r := range l.rows {
		var edges []float64
		for u := -float64(reach); u <= reach; u += step {
			edges = append(edges, min(r.upper, max(r.lower, min(r.upper, max(r.lower, centre))+min(spread, r.upper-r.lower)*math.Sinh(u))))
		}
		edges = slices.Compact(edges)
		for k := 1; k < len(edges); k++ {
			r.cells = append(r.cells, cell{lo: edges[k-1], hi: edges[k]})
		}
		if r.cells == nil {
			return ErrUncomputable
		}
	}
	_, err := l.evaluate()
	return err
}

// findSupport finds the bounds that a declaration often leaves out: those of a positive outcome, and
// of a proportion.
func (l *layer) findSupport() error {
	for _, beyond := range []float64{-0.5, 1.5} {
		if slices.ContainsFunc(l.Seen, func(x float64) bool { return x < 0 || beyond > 1 && x > 1 }) {
			return nil
		}
		if can, err := l.possible(beyond); can || err != nil {
			return err
		}
		for _, r := range l.rows {
			r.lower = max(r.lower, 0)
			if beyond > 1 {
				r.upper = min(r.upper, 1)
			}
		}
	}
	return nil
}

// findAtoms looks for the mass that a real outcome lacks at its bounds, where a hurdle or censoring puts it.
// It keeps those bounds, if any, with which the mass comes nearest to 1.
func (l *layer) findAtoms(i int) error {
	r := l.rows[i]
	if l.Integer || misfit(r.masses()) <= massTolerance/2 {
		return nil
	}
	choices := [][]cell{nil}
	for _, bound := range []float64{r.lower, r.upper} {
		if math.IsInf(bound, 0) {
			continue
		}
		densities, err := l.densities([]Point{{i, bound}})
		if err != nil {
			return err
		}
		for _, without := range choices {
			choices = append(choices, slices.Concat(without, []cell{{bound, bound, densities[0]}}))
		}
	}
	misfits := slicex.Map(choices, func(atoms []cell) float64 { return misfit((&row{cells: r.cells, atoms: atoms}).masses()) })
	r.atoms = choices[floats.MinIdx(misfits)]
	return nil
}
