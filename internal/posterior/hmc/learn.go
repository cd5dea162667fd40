package hmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
)

// Survey is some points in or near a posterior, and the gradient of its log density at each.
type Survey struct {
	Points, Gradients [][]float64
}

// Add appends another survey.
func (s *Survey) Add(other Survey) {
	s.Points, s.Gradients = append(s.Points, other.Points...), append(s.Gradients, other.Gradients...)
}

// pointsPerDirection keeps the directions from fitting the noise of a survey.
const pointsPerDirection = 3

// Learn returns the shape, with at most so many directions, whose gradients are nearest to the survey's. It
// returns nil if some coordinate did not move.
//
// With C the covariance of the points and F that of the gradients, the best covariance is the S for which
// S F S = C. For a normal posterior that is exact from any points, even ones that have not mixed.
func Learn(survey Survey, directions int) *Shape {
	x, centre := centred(survey.Points)
	g, pull := centred(survey.Gradients)
	n, d := x.Dims()
	s := &Shape{Centre: make([]float64, d), Scale: columnDots(x, x)}
	for i, spread := range columnDots(g, g) {
		if s.Scale[i] = math.Sqrt(math.Sqrt(s.Scale[i] / spread)); !(s.Scale[i] > 0) || math.IsInf(s.Scale[i], 0) {
			return nil
		}
	}
	for i := range n {
		s.whiten(x.RawRowView(i))
		s.whitenGradient(g.RawRowView(i))
	}
	s.findDirections(x, g, min(directions, MostDirections, d, n/pointsPerDirection))
	for i := range n {
		s.stretch(x.RawRowView(i), true)
		s.stretch(g.RawRowView(i), false)
	}
	s.findFrequencies(x, g)

	// The mean gradient tells how far the mean of the points is from that of the posterior.
	s.whitenGradient(pull)
	s.Centre = centre
	s.colour(pull)
	s.Centre = pull
	return s
}

// findDirections sets the directions and their stretches, from scaled points and gradients. Where the scales are
// enough a gradient is minus its point, so the sum of the two lies along the directions that are wanted.
func (s *Shape) findDirections(x, g *mat.Dense, most int) {
	var misfit, xIn, gIn, c, f mat.Dense
	misfit.Add(x, g)
	basis := principal(&misfit, most)
	if basis == nil {
		return
	}
	xIn.Mul(x, basis.T())
	gIn.Mul(g, basis.T())
	c.Mul(xIn.T(), &xIn)
	f.Mul(gIn.T(), &gIn)
	var inner, mean, directions mat.Dense
	root, inverseRoot := power(&f, 0.5), power(&f, -0.5)
	inner.Product(root, &c, root)
	mean.Product(inverseRoot, power(&inner, 0.5), inverseRoot)
	variances, vectors := linalg.Eigen(&mean)
	directions.Mul(vectors.T(), basis)
	// A tenth of the variance is not worth a direction's time. With fewer points than coordinates, noise gives more.
	n, d := x.Dims()
	negligible := 0.1 * max(1, float64(d)/float64(n))
	for k, variance := range variances {
		if variance > 0 && math.Abs(math.Log(variance)) > negligible {
			direction := append(vector(d)[:0], directions.RawRowView(k)...)
			s.Directions, s.Stretch = append(s.Directions, direction[:cap(direction)]), append(s.Stretch, math.Sqrt(variance))
		}
	}
}

// findFrequencies regresses whitened gradients on their points: in all directions together, along each coordinate,
// and where the points spread most.
func (s *Shape) findFrequencies(x, g *mat.Dense) {
	const slowest = 0.05 // a regression on few points can give less, or none
	frequency := func(pull, spread float64) float64 { return math.Sqrt(min(max(-pull/spread, slowest*slowest), 1)) }
	pulls, spreads := columnDots(x, g), columnDots(x, x)
	s.Frequency = frequency(floats.Sum(pulls), floats.Sum(spreads))
	var xAlong, gAlong mat.VecDense
	widest := principal(x, 1).RowView(0)
	xAlong.MulVec(x, widest)
	gAlong.MulVec(g, widest)
	s.Slowest = frequency(mat.Dot(&xAlong, &gAlong), mat.Dot(&xAlong, &xAlong))
	for i := range pulls {
		s.Slowest = min(s.Slowest, frequency(pulls[i], spreads[i]))
	}
}

// centred returns the rows less their mean, and that mean.
func centred(rows [][]float64) (_ *mat.Dense, mean []float64) {
	mean = vector(len(rows[0]))
	for _, row := range rows {
		floats.AddScaled(mean, 1/float64(len(rows)), row)
	}
	out := mat.NewDense(len(rows), cap(mean), nil).Slice(0, len(rows), 0, len(mean)).(*mat.Dense)
	for i, row := range rows {
		floats.SubTo(out.RawRowView(i), row, mean)
	}
	return out, mean
}

// columnDots returns the dot product of each column of a with the same of b.
func columnDots(a, b *mat.Dense) []float64 {
	n, d := a.Dims()
	dots := make([]float64, d)
	for i := range n {
		other := b.RawRowView(i)
		for j, x := range a.RawRowView(i) {
			dots[j] += x * other[j]
		}
	}
	return dots
}

// principal returns orthonormal rows that span about the first k principal components of a's rows, or nil if
// those are all zero. A full decomposition would take longer than the sampling that it is to shorten.
func principal(a *mat.Dense, k int) (basis *mat.Dense) {
	const iterations = 3
	n, _ := a.Dims()
	var rows [][]float64
	for i := range k {
		rows = append(rows, slices.Clone(a.RawRowView(i*n/k)))
	}
	basis = orthonormal(rows)
	for i := 0; i < iterations && basis != nil; i++ {
		var scores, next mat.Dense
		scores.Mul(basis, a.T())
		next.Mul(&scores, a)
		rows = rows[:next.RawMatrix().Rows]
		for j := range rows {
			rows[j] = next.RawRowView(j)
		}
		basis = orthonormal(rows)
	}
	return basis
}

// orthonormal returns a basis of the rows, which it overwrites, or nil if they are all zero.
func orthonormal(rows [][]float64) *mat.Dense {
	const dependent = 1e-13 // the share of a row that rounding may leave
	var basis [][]float64
	for _, row := range rows {
		before := floats.Norm(row, 2)
		for range 2 { // once is not enough where the rows are nearly in line
			for _, other := range basis {
				floats.AddScaled(row, -floats.Dot(row, other), other)
			}
		}
		if after := floats.Norm(row, 2); after > dependent*before {
			floats.Scale(1/after, row)
			basis = append(basis, row)
		}
	}
	if basis == nil {
		return nil
	}
	return mat.NewDense(len(basis), len(basis[0]), slices.Concat(basis...))
}

// power raises a covariance matrix to a power. No variance counts as less than rounding leaves.
func power(a *mat.Dense, exponent float64) *mat.Dense {
	const rounding = 1e-15
	return linalg.MapEigen(a, func(value, largest float64) float64 { return math.Pow(max(value, rounding*largest), exponent) })
}
