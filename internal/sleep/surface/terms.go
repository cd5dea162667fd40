package surface

import "slices"

// Quantity describes one coordinate of the points.
type Quantity struct {
	Positive bool
	// These are set if it belongs to one level of a factor, as a school's effect does.
	Factor string
	Number int
	Nested bool // no group has two of the factor's levels, so no term needs to
}

// Form is a kind of polynomial: its degree, and the most different quantities that a term above the second degree has.
type Form struct{ Degree, Distinct int }

// forms are ever richer.
var forms = []Form{{2, 2}, {3, 2}, {3, 3}, {4, 4}, {5, 5}, {6, 6}}

const (
	// A polynomial of usualTerms costs little. One of MostTerms takes seconds to fit, and thousands of points.
	usualTerms, MostTerms = 220, 1500
	// A fit needs pointsPerTerm for each term. heldOut more are kept to judge it, which gives a variance to a quarter of itself.
	pointsPerTerm, heldOut = 1.5, 32
)

// terms lists the quantities that each term of a form multiplies. It returns nil if there are more than MostTerms.
func (f Form) terms(quantities []Quantity) (all [][]int) {
	all = [][]int{nil}
	for i := 0; i < len(all); i++ {
		shorter, from := all[i], 0
		if shorter != nil {
			from = shorter[len(shorter)-1]
		}
		for j := from; j < len(quantities) && len(shorter) < f.Degree; j++ {
			if term := append(slices.Clip(shorter), j); f.allows(term, quantities) {
				all = append(all, term)
			}
		}
		if len(all) > MostTerms {
			return nil
		}
	}
	return all
}

// allows tells of a term, given that it allows the same without its last quantity. Two levels of one factor meet only
// through what a group's effects make of both, so beyond the second degree they are left apart.
func (f Form) allows(term []int, quantities []Quantity) bool {
	for i, j := range term {
		for _, k := range term[:i] {
			if a, b := quantities[j], quantities[k]; a.Factor == b.Factor && a.Number != b.Number && (a.Nested || len(term) > 2) {
				return false
			}
		}
	}
	return len(term) <= 2 || len(slices.Compact(slices.Clone(term))) <= f.Distinct
}

// Sizes returns the numbers of points that are worth trying in turn. It passes over a form if a richer one costs little,
// or less than twice as much. It returns none if there are too many quantities even for a quadratic.
func Sizes(quantities []Quantity) (sizes []int) {
	last := 0
	for _, f := range forms {
		n := len(f.terms(quantities))
		if n == 0 {
			break
		}
		if sizes != nil && (n <= usualTerms || n < 2*last) {
			sizes = sizes[:len(sizes)-1]
		} else {
			last = n
		}
		sizes = append(sizes, pointsFor(n))
	}
	return sizes
}

func pointsFor(terms int) int { return int(pointsPerTerm*float64(terms)) + heldOut }

// richest returns the most terms that so many points can fit.
func richest(quantities []Quantity, points int) (best [][]int) {
	for _, f := range forms {
		if terms := f.terms(quantities); len(terms) > len(best) && pointsFor(len(terms)) <= points {
			best = terms
		}
	}
	return best
}
