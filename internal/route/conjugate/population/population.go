// Package population holds the mathematics of virtual groups: it fits a conjugate virtual group to
// what the data say about a real one, estimates a group's marginal likelihood from joint draws, and
// weighs point atoms. It knows nothing of Stan.
//
// A group has d effects z, drawn from a population p(z | x) with hyperparameters x.
package population

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Family is an exponential family of populations. One population is given by a law: d first
// parameters, and then a d × d matrix with the second ones.
type Family interface {
	// statistics and natural are such that log p(z) = natural(law) · (1, statistics(z)...).
	statistics(z []float64) []float64
	natural(law []float64, d int) []float64

	// LogLik returns a virtual group's log likelihood at the effects z, up to a constant.
	LogLik(group, z []float64) float64

	// marginal is the log of a virtual group's likelihood, averaged over the population.
	marginal(law, group []float64, d int) float64

	// fit returns the virtual group nearest to a log likelihood known at some draws of the
	// effects, and its log likelihood at them, up to a constant.
	fit(effects [][]float64, logLik []float64) (group, fitted []float64, err error)

	// Perturb returns a virtual group of d effects that is like the given one.
	Perturb(group []float64, d int, random *rand.Rand) []float64
}

// maxReach is the most that Perturb moves a group, in its own sds or on the log scale. Copies that
// lie further out give the solver more choice, and are less like any real group.
const maxReach = 0.7

// Fit returns the virtual group nearest to a log likelihood that is known at draws of the effects,
// and the true minus the virtual log likelihood at each draw, centred.
func Fit(f Family, effects [][]float64, logLik []float64) (group, residual []float64, err error) {
	group, residual, err = f.fit(effects, logLik)
	if err != nil {
		return nil, nil, err
	}
	floats.SubTo(residual, logLik, residual)
	floats.AddConst(-stat.Mean(residual, nil), residual)
	return group, residual, nil
}

// InSupport reports whether every population of the family gives z a finite log density.
func InSupport(f Family, z []float64) bool { return finite(f.statistics(z)) }

func finite(xs []float64) bool {
	return !slices.ContainsFunc(xs, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}

// Laws are the populations at some values of the hyperparameters.
type Laws struct {
	family  Family
	laws    [][]float64
	d       int
	natural *mat.Dense
}

// NewLaws prepares populations of d effects for evaluation. There must be at least one.
func NewLaws(f Family, laws [][]float64, d int) *Laws {
	natural := mat.NewDense(len(laws), len(f.natural(laws[0], d)), nil)
	for s, law := range laws {
		natural.SetRow(s, f.natural(law, d))
	}
	return &Laws{f, laws, d, natural}
}

// LogMarginal returns a virtual group's log marginal likelihood under each law, up to a constant.
func (l *Laws) LogMarginal(group []float64) []float64 {
	return slicex.Map(l.laws, func(law []float64) float64 { return l.family.marginal(law, group, l.d) })
}

// LogDensity returns the laws × atoms matrix of log densities.
func (l *Laws) LogDensity(atoms [][]float64) *mat.Dense {
	_, width := l.natural.Dims()
	statistics := mat.NewDense(width, len(atoms), nil)
	for t, z := range atoms {
		statistics.SetCol(t, append([]float64{1}, l.family.statistics(z)...))
	}
	var out mat.Dense
	out.Mul(l.natural, statistics)
	return &out
}

var errTooFewDraws = errors.New("there are too few distinct draws of its effects")

// regress returns the least-squares coefficients of y on the features of each point and an
// intercept, which it leaves out.
func regress(points [][]float64, features func([]float64) []float64, y []float64) ([]float64, error) {
	const pointsPerCoefficient = 2 // with fewer, a small residual would not show that the form fits
	width := 1 + len(features(points[0]))
	if len(points) < pointsPerCoefficient*width {
		return nil, errTooFewDraws
	}
	design := mat.NewDense(len(points), width, nil)
	for t, z := range points {
		design.SetRow(t, append([]float64{1}, features(z)...))
	}
	var coefficients mat.VecDense
	if err := coefficients.SolveVec(design, mat.NewVecDense(len(y), y)); err != nil || !finite(coefficients.RawVector().Data) {
		return nil, errTooFewDraws
	}
	return coefficients.RawVector().Data[1:], nil
}
