package population

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// A group's marginal likelihood is m(x) = ∫ p(y | z) p(z | x) dz. Given draws z[t] of its effects
// from the joint posterior, m(x) ∝ Σₜ u[t]·p(z[t] | x), where 1/u[t] = Σₛ p(z[t] | x[s]) / m(x[s])
// over draws x[s] of the hyperparameters. Below, a density is the points × draws matrix of
// log p(z[t] | x[s]).

// LogWeights returns log u, given log m at the density's points, which are posterior draws. 1/u is
// itself a mixture, over the points and with the weights 1/m.
func LogWeights(density *mat.Dense, logMarginal []float64) []float64 {
	negate := func(x float64) float64 { return -x }
	return slicex.Map(Mixture(density.T(), slicex.Map(logMarginal, negate)), negate)
}

// SelfConsistent returns log u without knowing m, by solving the two equations together. The
// density's points must be the draws that the effects were drawn with.
func SelfConsistent(density *mat.Dense) []float64 {
	// A relative change of settled is far below the Monte Carlo error of the weights. The rounds bound
	// the time where the draws overlap little, and the iteration is slow.
	const rounds, settled = 2000, 1e-6
	points, atoms := density.Dims()
	// Sinkhorn's iteration, on a kernel that one round on the log scale has already balanced.
	logU := LogWeights(density, make([]float64, points))
	logM := Mixture(density, logU)
	kernel := mat.NewDense(points, atoms, nil)
	kernel.Apply(func(s, t int, x float64) float64 { return math.Exp(x + logU[t] - logM[s]) }, density)
	u := mat.NewVecDense(atoms, slices.Repeat([]float64{1}, atoms))
	m, column := mat.NewVecDense(points, nil), mat.NewVecDense(atoms, nil)
	for round, change := 0, 1.0; round < rounds && change > settled; round++ {
		m.MulVec(kernel, u)
		for s := range points {
			m.SetVec(s, 1/m.AtVec(s))
		}
		column.MulVec(kernel.T(), m)
		change = 0
		for t := range atoms {
			next := float64(points) / float64(atoms) / column.AtVec(t)
			change = max(change, math.Abs(next/u.AtVec(t)-1))
			u.SetVec(t, next)
		}
	}
	return floats.AddTo(logU, logU, logs(u.RawVector().Data))
}

// Mixture returns log Σₜ u[t]·p(z[t] | x) at each of the density's points.
func Mixture(density mat.Matrix, logU []float64) []float64 {
	points, _ := density.Dims()
	out, row := make([]float64, points), make([]float64, len(logU))
	for s := range out {
		out[s] = floats.LogSumExp(floats.AddTo(row, mat.Row(row, s, density), logU))
	}
	return out
}

// Correction returns, at each of the density's points, the log of the true marginal likelihood over
// that of a virtual group, given the true minus the virtual log likelihood at each draw. Both are
// estimated from the same draws, so most of their error cancels.
func Correction(density *mat.Dense, logU, residual []float64) []float64 {
	const negligible = -40 // the log of a share that is lost in rounding when it is added to 1
	points, _ := density.Dims()
	out, row := make([]float64, points), make([]float64, len(logU))
	ratios := slicex.Map(residual, func(r float64) float64 { return math.Exp(-r) })
	for s := range out {
		largest := floats.Max(floats.AddTo(row, density.RawRowView(s), logU))
		var exact, virtual float64
		for t, x := range row {
			if x-largest > negligible {
				p := math.Exp(x - largest)
				exact, virtual = exact+p, virtual+p*ratios[t]
			}
		}
		out[s] = math.Log(exact / virtual)
	}
	return out
}
