package oracle

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
)

// Normal is a normal distribution of points. The zero value stands for the families' prior.
type Normal struct {
	Mean      []float64
	Precision *mat.SymDense
}

func (n Normal) orPrior(size int) Normal {
	if n.Mean == nil {
		n = Normal{make([]float64, size), mat.NewSymDense(size, nil)}
		for j := range size {
			n.Precision.SetSym(j, j, 1.0/(PriorSD*PriorSD))
		}
	}
	return n
}

// LogDensity returns the log density at a point, up to a constant.
func (n Normal) LogDensity(point []float64) float64 {
	n = n.orPrior(len(point))
	d := mat.NewVecDense(len(point), floats.SubTo(make([]float64, len(point)), point, n.Mean))
	return -mat.Inner(d, n.Precision, d) / 2
}

// Draws returns count draws.
func (n Normal) Draws(random *rand.Rand, count int) [][]float64 {
	normal, _ := distmv.NewNormalPrecision(n.Mean, n.Precision, random)
	points := make([][]float64, count)
	for i := range points {
		points[i] = normal.Rand(nil)
	}
	return points
}

// Laplace returns the Laplace approximation to the posterior of some rows without weights, under a
// normal prior. It finds the mode by Newton's method, damped where the density is not concave.
func (f Family) Laplace(prior Normal, rows Rows) Normal {
	// The search ends when a step's squared length, in sds, is below settled. The damping rises by
	// factor after a step that fails, and falls by it after one that gains.
	const settled, factor = 1e-7, 10
	size := rows.K + 1 + min(len(f.Scale), 1)
	prior = prior.orPrior(size)
	at, objective := slices.Clone(prior.Mean), func(x []float64) float64 { return f.LogLik(rows, x) + prior.LogDensity(x) }
	for damping := 0.0; ; {
		slope, curvature := f.derivatives(rows, at)
		var pull, step mat.VecDense
		pull.MulVec(prior.Precision, mat.NewVecDense(size, floats.SubTo(make([]float64, size), at, prior.Mean)))
		slope.SubVec(slope, &pull)
		curvature.AddSym(curvature, prior.Precision)
		for before := objective(at); ; damping = factor*damping + 1 {
			damped := mat.NewSymDense(size, nil)
			damped.CopySym(curvature)
			for j := range size {
				damped.SetSym(j, j, curvature.At(j, j)+damping)
			}
			var root mat.Cholesky
			if !root.Factorize(damped) || root.SolveVecTo(&step, slope) != nil {
				continue
			}
			if mat.Dot(&step, slope) < settled {
				return Normal{at, curvature}
			}
			if next := floats.AddTo(make([]float64, size), at, step.RawVector().Data); objective(next) > before {
				at, damping = next, math.Floor(damping/factor)
				break
			}
		}
	}
}

// derivatives returns the slope of the log likelihood, and minus its second derivatives. Those of
// each row, in its linear predictor and the logarithm of the scale, are by central differences.
func (f Family) derivatives(rows Rows, at []float64) (*mat.VecDense, *mat.SymDense) {
	const h = 1e-3 // a shorter step would lose a second difference in rounding
	size, k := len(at), rows.K+1
	slope, curvature := mat.NewVecDense(size, nil), mat.NewSymDense(size, nil)
	x, last := mat.NewVecDense(size, nil), mat.NewVecDense(size, nil)
	x.SetVec(0, 1)
	last.SetVec(size-1, 1)
	for i, y := range rows.Y {
		copy(x.RawVector().Data[1:k], rows.X[i*rows.K:])
		eta := rows.eta(i, at)
		l := func(a, b float64) float64 { return f.logLik(y, eta+a*h, math.Exp(at[size-1]+b*h)) }
		slope.AddScaledVec(slope, (l(1, 0)-l(-1, 0))/(2*h), x)
		curvature.SymRankOne(curvature, (2*l(0, 0)-l(1, 0)-l(-1, 0))/(h*h), x)
		if size > k {
			slope.AddScaledVec(slope, (l(0, 1)-l(0, -1))/(2*h), last)
			curvature.SymRankOne(curvature, (2*l(0, 0)-l(0, 1)-l(0, -1))/(h*h), last)
			curvature.RankTwo(curvature, (l(1, -1)+l(-1, 1)-l(1, 1)-l(-1, -1))/(4*h*h), x, last)
		}
	}
	return slope, curvature
}
