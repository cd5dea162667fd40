// Package surface fits a polynomial to a log likelihood that is known at some points, and says how far it can be
// trusted. It knows nothing of Stan. [Sizes] tells how many points to take, and [Fit] is the entry point.
package surface

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Surface is a polynomial in u = Whiten·(z − Centre). z is x, but log(x + Shift) where that is positive by nature.
type Surface struct {
	Shift, Centre []float64
	Whiten        *mat.Dense
	Terms         [][]int // the elements of u that each multiplies
	Coefficients  []float64
	// Ceiling has the coefficients of a quadratic that lies well above every value. The surface is the lower of the two, since a
	// polynomial of a high degree may swing up between the outer points, and make a false mode there.
	Ceiling []float64
	// Nothing is known beyond a squared length of u of Radius. Within it the values span Range.
	Radius, Range float64
	// Loss is about the KL that its error costs a posterior as wide as the points. It is measured on held-out ones.
	Loss float64

	quantities []Quantity
	spread     mat.Cholesky // of the points' u
}

// ErrFew says that the points are too few, or too alike, to fit anything.
var ErrFew = errors.New("the points do not span the parameters")

// Fit returns the richest polynomial that the points allow. quantities has one for each coordinate.
func Fit(points [][]float64, values []float64, quantities []Quantity) (*Surface, error) {
	s := &Surface{Range: floats.Max(values) - floats.Min(values), quantities: quantities}
	s.Shift = slicex.Map(slicex.Indices(len(quantities)), func(j int) float64 { return shift(points, j) })
	quantities = s.whiten(slicex.Map(points, s.logged))
	if s.Terms = richest(quantities, len(points)); len(quantities) == 0 || s.Terms == nil {
		return nil, ErrFew
	}
	u, design := mat.NewDense(len(points), len(quantities), nil), mat.NewDense(len(points), len(s.Terms), nil)
	for i, point := range points {
		row := s.whitened(point)
		u.SetRow(i, row)
		s.Radius = max(s.Radius, floats.Dot(row, row))
		design.SetRow(i, s.monomials(row))
	}
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, u, nil)
	if !s.spread.Factorize(withRidge(&covariance)) {
		return nil, ErrFew
	}
	n, centred := len(points)-heldOut, slices.Clone(values)
	floats.AddConst(-stat.Mean(values, nil), centred)
	if s.Coefficients = leastSquares(design.Slice(0, n, 0, len(s.Terms)), centred[:n]); s.Coefficients == nil {
		return nil, ErrFew
	}
	misses := make([]float64, heldOut)
	for i := range misses {
		misses[i] = floats.Dot(design.RawRowView(n+i), s.Coefficients) - centred[n+i]
	}
	s.Loss = stat.Variance(misses, nil) / 2
	if s.Ceiling = s.ceiling(design, centred); s.Ceiling == nil {
		return nil, ErrFew
	}
	return s, nil
}

// ceiling returns the best quadratic, raised by one more than twice what any value exceeds it by.
func (s *Surface) ceiling(design *mat.Dense, values []float64) []float64 {
	quadratic := design.Slice(0, len(values), 0, len(slicex.Filter(s.Terms, func(term []int) bool { return len(term) <= 2 }))) // they come first
	coefficients := leastSquares(quadratic, values)
	if coefficients == nil {
		return nil
	}
	var left mat.VecDense
	left.MulVec(quadratic, mat.NewVecDense(len(coefficients), coefficients))
	left.SubVec(mat.NewVecDense(len(values), values), &left)
	coefficients[0] += 1 + 2*mat.Max(&left)
	return append(coefficients, make([]float64, len(s.Terms)-len(coefficients))...)
}

// shift returns what to add to a positive coordinate before its log is taken. A likelihood levels off towards a scale of
// zero, so there the log must too.
func shift(points [][]float64, j int) float64 {
	const nearZero = 0.25
	xs := slices.Sorted(slices.Values(slicex.Map(points, func(point []float64) float64 { return point[j] })))
	if median := xs[len(xs)/2]; xs[0] < nearZero*median {
		return median
	}
	return 0
}

func (s *Surface) logged(point []float64) []float64 {
	z := slices.Clone(point)
	for j, quantity := range s.quantities {
		if quantity.Positive {
			z[j] = math.Log(z[j] + s.Shift[j])
		}
	}
	return z
}

// whiten sets Centre and Whiten, and returns what each element of u is. First come the principal axes of the quantities that
// belong to no level, without those along which nothing varies. Each of the others follows, less what those axes tell of it.
// So a term can keep to one level, and a school's effect stands for its sum with the intercept, which is what the data know.
func (s *Surface) whiten(points [][]float64) (kept []Quantity) {
	const flat = 1e-11 // a share of a variance that is all rounding
	m := len(s.quantities)
	x := mat.NewDense(len(points), m, slices.Concat(points...))
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, x, nil)
	s.Centre = slicex.Map(slicex.Indices(m), func(j int) float64 { return stat.Mean(mat.Col(nil, j, x), nil) })
	sd := func(j int) float64 { return math.Sqrt(covariance.At(j, j)) }
	varying := slicex.Filter(slicex.Indices(m), func(j int) bool { return sd(j) > flat*math.Abs(s.Centre[j]) })
	mixed := slicex.Filter(varying, func(j int) bool { return s.quantities[j].Factor == "" })
	var rows [][]float64
	add := func(row []float64, q Quantity) {
		v := mat.NewVecDense(m, row)
		if variance := mat.Inner(v, &covariance, v); variance > flat {
			rows, kept = append(rows, floats.ScaleTo(row, 1/math.Sqrt(variance), row)), append(kept, q)
		}
	}
	for _, axis := range principalAxes(&covariance, mixed) {
		add(axis, Quantity{})
	}
	axes := slices.Clone(rows)
	for _, j := range slicex.Filter(varying, func(j int) bool { return s.quantities[j].Factor != "" }) {
		row := make([]float64, m)
		row[j] = 1 / sd(j)
		for _, axis := range axes {
			floats.AddScaled(row, -floats.Dot(mat.Col(nil, j, &covariance), axis)/sd(j), axis)
		}
		add(row, s.quantities[j])
	}
	if kept != nil {
		s.Whiten = mat.NewDense(len(kept), m, slices.Concat(rows...))
	}
	return kept
}

// principalAxes returns those of the correlations among some coordinates, each as what to multiply all the coordinates by.
func principalAxes(covariance *mat.SymDense, among []int) (axes [][]float64) {
	if len(among) == 0 {
		return nil
	}
	sd := func(j int) float64 { return math.Sqrt(covariance.At(j, j)) }
	correlation := mat.NewSymDense(len(among), nil)
	for a, j := range among {
		for b, k := range among {
			correlation.SetSym(a, b, covariance.At(j, k)/(sd(j)*sd(k)))
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(correlation, true) {
		return nil
	}
	eigen.VectorsTo(&vectors)
	return slicex.Map(slicex.Indices(len(among)), func(k int) []float64 {
		axis := make([]float64, covariance.SymmetricDim())
		for a, j := range among {
			axis[j] = vectors.At(a, k) / sd(j)
		}
		return axis
	})
}

func (s *Surface) whitened(point []float64) []float64 {
	var u mat.VecDense
	u.MulVec(s.Whiten, mat.NewVecDense(len(point), floats.SubTo(make([]float64, len(point)), s.logged(point), s.Centre)))
	return u.RawVector().Data
}

func (s *Surface) monomials(u []float64) []float64 {
	return slicex.Map(s.Terms, func(term []int) float64 {
		product := 1.0
		for _, j := range term {
			product *= u[j]
		}
		return product
	})
}

// withRidge raises a diagonal by enough to outweigh rounding, so that terms which say the same can share their part.
func withRidge(m *mat.SymDense) *mat.SymDense {
	const ridge = 1e-11
	for j := range m.SymmetricDim() {
		m.SetSym(j, j, (1+ridge)*m.At(j, j))
	}
	return m
}

// leastSquares solves the normal equations, and then again for what is left, which takes out the error of rounding and of the ridge.
func leastSquares(x mat.Matrix, y []float64) []float64 {
	const rounds = 3
	var gram mat.SymDense
	var factor mat.Cholesky
	gram.SymOuterK(1, x.T())
	if !factor.Factorize(withRidge(&gram)) {
		return nil
	}
	solution := mat.NewVecDense(gram.SymmetricDim(), nil)
	for range rounds {
		var left, projected, step mat.VecDense
		left.MulVec(x, solution)
		left.SubVec(mat.NewVecDense(len(y), y), &left)
		projected.MulVec(x.T(), &left)
		_ = factor.SolveVecTo(&step, &projected) // the held-out points judge a solution that is ill conditioned
		solution.AddVec(solution, &step)
	}
	return solution.RawVector().Data
}

// Judgement is how a surface serves some posterior.
type Judgement struct {
	KL     float64 // about what its error costs
	Within bool    // the posterior lies among its points
	Scale  float64 // how many times as wide those are
}

// Judge tells that of the posterior which has these draws. Among the points the error is nearly a slope, whose cost falls with the variance.
func (s *Surface) Judge(draws [][]float64) Judgement {
	// The draws may be about as wide as the points, and their mean two of the points' sds from the centre.
	const widest, furthest = 1.3, 2
	k := s.spread.SymmetricDim()
	squared := func(u []float64) float64 {
		var solved mat.VecDense
		_ = s.spread.SolveVecTo(&solved, mat.NewVecDense(k, u)) // it has a ridge
		return floats.Dot(u, solved.RawVector().Data)
	}
	mean, width := make([]float64, k), 0.0
	for _, draw := range draws {
		u := s.whitened(draw)
		floats.AddScaled(mean, 1/float64(len(draws)), u)
		width += squared(u) / float64(k*len(draws))
	}
	return Judgement{KL: s.Loss * width, Within: width <= widest && squared(mean) <= furthest*furthest+float64(k)/heldOut,
		Scale: 1 / math.Sqrt(width-squared(mean)/float64(k))}
}

// Degree returns that of the polynomial.
func (s *Surface) Degree() int { return len(s.Terms[len(s.Terms)-1]) }
