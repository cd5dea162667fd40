package grid

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// cell is the values from lo up to hi, or the one value lo if they are equal. Integers leave out hi.
type cell struct {
	lo, hi  float64
	density []float64 // the log density at each pilot point, or nil until that is known
}

// value returns where the cell's density is taken.
func (c cell) value(integer bool) float64 {
	if integer {
		return math.Floor((c.lo + c.hi) / 2)
	}
	return (c.lo + c.hi) / 2
}

// weight returns what the density is multiplied by to give the cell's mass.
func (c cell) weight() float64 {
	if c.lo == c.hi {
		return 1
	}
	return c.hi - c.lo
}

func (c cell) within(integer bool, random *rand.Rand) float64 {
	x := c.lo + random.Float64()*(c.hi-c.lo)
	if integer {
		return math.Floor(x)
	}
	return x
}

// row is the cells of one row, in order and without gaps.
type row struct {
	lower, upper float64
	cells        []cell
	atoms        []cell // bounds of a real outcome that have a probability of their own
}

const (
	// roughness is the most that a cell's share of the mass, times the change in the log density to its
	// neighbour, may be. It gives a normal about 50 cells, and quantiles within 0.01 sd.
	roughness = 0.008
	// steep is a change in the log density beyond which one value says nothing of its neighbourhood.
	steep = 3
	// negligible is the share of the mass that a cell may have at every pilot point and still be left out.
	negligible = 1e-7
	// openEnd is the share of the mass in a last cell above which the tail must be followed further.
	openEnd = 1e-5
)

// logMasses returns the log of the row's mass at each pilot point.
func (r *row) logMasses() []float64 {
	all := slices.Concat(r.cells, r.atoms)
	totals, terms := make([]float64, len(all[0].density)), make([]float64, len(all))
	for s := range totals {
		for k, c := range all {
			terms[k] = math.Log(c.weight()) + c.density[s]
		}
		totals[s] = floats.LogSumExp(terms)
	}
	return totals
}

func (r *row) masses() []float64 { return slicex.Map(r.logMasses(), math.Exp) }

// share returns the largest part of the mass that a cell has at any pilot point.
func (c cell) share(logMasses []float64) (most float64) {
	for s, total := range logMasses {
		if part := c.weight() * math.Exp(c.density[s]-total); part > most {
			most = part
		}
	}
	return most
}

func (r *row) worthKeeping() []cell {
	totals := r.logMasses()
	return slices.DeleteFunc(slices.Concat(r.cells, r.atoms), func(c cell) bool { return c.share(totals) < negligible })
}

// refine halves the cells in which the density is not nearly constant, and follows the tails. Until
// the mass is whole it also halves those around every peak, since one may hide a narrow mode.
func (r *row) refine(integer bool) {
	totals, searching := r.logMasses(), misfit(r.masses()) > massTolerance/2
	halve := make([]bool, len(r.cells))
	for k := 1; k < len(r.cells); k++ {
		a, b := r.cells[k-1], r.cells[k]
		for s, total := range totals {
			change, high := min(steep, math.Abs(a.density[s]-b.density[s])), math.Exp(max(a.density[s], b.density[s])-total)
			peak := searching && change == steep && (r.isPeak(k-1, s) || r.isPeak(k, s))
			halve[k-1] = halve[k-1] || peak || change*high*a.weight() > roughness
			halve[k] = halve[k] || peak || change*high*b.weight() > roughness
		}
	}
	var cells []cell
	if first := r.cells[0]; first.lo > r.lower && first.share(totals) > openEnd {
		cells = append(cells, cell{lo: max(r.lower, first.lo-4*first.weight()), hi: first.lo})
	}
	for k, c := range r.cells {
		if middle := c.value(integer); halve[k] && c.lo < middle && middle < c.hi {
			cells = append(cells, cell{lo: c.lo, hi: middle}, cell{lo: middle, hi: c.hi})
		} else {
			cells = append(cells, c)
		}
	}
	if last := r.cells[len(r.cells)-1]; !integer && last.hi < r.upper && last.share(totals) > openEnd {
		cells = append(cells, cell{lo: last.hi, hi: min(r.upper, last.hi+4*last.weight())})
	}
	r.cells = cells
}

// isPeak reports whether a cell's density at a pilot point is above those of both its neighbours.
func (r *row) isPeak(k, s int) bool {
	here := r.cells[k].density[s]
	return 0 < k && k < len(r.cells)-1 && here > r.cells[k-1].density[s] && here > r.cells[k+1].density[s]
}
