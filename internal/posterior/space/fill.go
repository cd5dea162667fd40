package space

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// filler makes up new elements for one variable at one point.
type filler struct {
	random      *rand.Rand
	scale       float64 // of the old elements, so that the new ones are neither lost nor absurd beside them
	least, most float64 // of the old elements; they stand in for bounds that cannot be computed
}

func newFiller(old []float64, random *rand.Rand) filler {
	f := filler{random: random, scale: 1, least: math.Inf(-1), most: math.Inf(1)}
	if len(old) > 0 {
		f.least, f.most = slices.Min(old), slices.Max(old)
		if size := floats.Norm(old, 2) / math.Sqrt(float64(len(old))); size > 0 {
			f.scale = size
		}
	}
	return f
}

func (f filler) signed() float64   { return f.scale * f.random.NormFloat64() }
func (f filler) positive() float64 { return f.scale * (0.5 + f.random.Float64()) }

// fill draws the blank elements of x, which is the piece p. They hold copies of old elements, or zeros.
func (f filler) fill(p piece, x []float64, blank []bool) {
	switch p.base {
	case "cov_matrix", "corr_matrix":
		f.symmetric(p, x, blank)
		return
	case "cholesky_factor_cov", "cholesky_factor_corr":
		f.factor(p, x, blank)
		return
	}
	for k := range x {
		switch ordered := p.base == "ordered" || p.base == "positive_ordered"; {
		case !blank[k]:
		case ordered && k > 0:
			x[k] = x[k-1] + f.positive()
		case p.base == "simplex" || p.base == "positive_ordered":
			x[k] = f.positive()
		default:
			x[k] = f.within(p, x[k])
		}
	}
	if !p.accepts(x) {
		p.repair(x)
	}
}

// within draws a number inside the piece's bounds.
func (f filler) within(p piece, near float64) float64 {
	lower, upper := p.lower, p.upper
	if math.IsNaN(lower) {
		lower = f.least
	}
	if math.IsNaN(upper) {
		upper = f.most
	}
	switch hasLower, hasUpper := !math.IsInf(lower, -1), !math.IsInf(upper, 1); {
	case hasLower && hasUpper:
		const margin = 0.1 // of the interval, at each end, where many densities vanish
		return lower + (upper-lower)*(margin+(1-2*margin)*f.random.Float64())
	case hasLower:
		return lower + f.positive()
	case hasUpper:
		return upper - f.positive()
	}
	return near + f.signed()
}

// factor fills a Cholesky factor. Its old rows gain only zeros, and so keep their length.
func (f filler) factor(p piece, x []float64, blank []bool) {
	for k := range x {
		switch row, column := k%p.rows, k/p.rows; {
		case !blank[k]:
		case row < column:
			x[k] = 0
		case row == column:
			x[k] = f.positive()
		default:
			x[k] = f.signed()
		}
	}
	if p.base == "cholesky_factor_corr" || p.base == "corr_matrix" {
		for row := range p.rows {
			if blank[row] {
				normaliseRow(x, p.rows, row)
			}
		}
	}
}

// symmetric fills a positive definite matrix, by extending the Cholesky factor of its old part.
func (f filler) symmetric(p piece, x []float64, blank []bool) {
	n, old := p.rows, slices.Index(blank, true)
	if old < 0 {
		return
	}
	factor := make([]float64, len(x))
	var c mat.Cholesky
	if old > 0 && c.Factorize(mat.NewSymDense(n, x).SliceSym(0, old)) {
		// The rows of the upper factor are the columns of the lower.
		mat.NewDense(n, n, factor).Slice(0, old, 0, old).(*mat.Dense).Copy(c.RawU())
	}
	f.scale = math.Sqrt(f.scale)
	f.factor(p, factor, blank)
	var whole mat.SymDense
	whole.SymOuterK(1, mat.NewDense(n, n, factor).T())
	for k := range x {
		switch row, column := k%n, k/n; {
		case !blank[k]:
		case row == column && p.base == "corr_matrix":
			x[k] = 1
		default:
			x[k] = whole.At(row, column)
		}
	}
}
