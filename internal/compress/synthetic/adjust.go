package synthetic

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

const (
	// maxFall is the most of its weight that a row may lose, so that every weight stays positive.
	maxFall = 0.95
	// One draw in judgedShare is held out to choose the ridge. More would choose better, and leave fewer to fit.
	judgedShare = 4
)

// ridgeShares are the strengths to try, as shares of the kernel's mean diagonal. They run from next
// to no ridge to one that leaves the weights much as they were.
var ridgeShares = []float64{1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1}

// Adjust corrects the weights of all the candidates of a problem, by ridge regression towards those
// given. The ridge is what allows more rows than draws. Its strength is the one that predicts a
// quarter of the draws best from the others.
func Adjust(p wvo.Problem, weights []float64) (wvo.Result, error) {
	n, rows := p.LogLik.Dims()
	weights = floats.ScaleTo(make([]float64, rows), p.Total/floats.Sum(weights), weights)
	// effects has what it does at each draw to double a row's weight at the cost of the others.
	effects, gap := mat.DenseCopyOf(p.LogLik), make([]float64, n)
	mean := make([]float64, rows)
	for s := range n {
		line := effects.RawRowView(s)
		virtual := floats.Dot(line, weights)
		gap[s] = p.Target[s] - virtual
		floats.AddConst(-virtual/p.Total, line)
		floats.Mul(line, weights)
		floats.AddScaled(mean, 1/float64(n), line)
	}
	if sum := floats.Sum(gap); math.IsNaN(sum) || math.IsInf(sum, 0) {
		return wvo.Result{}, errors.New("some synthetic rows have no finite log likelihood")
	}
	floats.AddConst(-stat.Mean(gap, nil), gap)
	for s := range n {
		floats.Sub(effects.RawRowView(s), mean)
	}
	kernel := product(effects, effects.T())

	result := wvo.Result{Index: slicex.Indices(rows), Weight: weights, Status: wvo.SizeLimit}
	for _, ridge := range ridgesByMerit(kernel, gap) {
		var change mat.VecDense
		change.MulVec(effects.T(), solveRidge(kernel, gap, ridge))
		factors := change.RawVector().Data
		floats.AddConst(1-stat.Mean(factors, weights), factors)
		if floats.Min(factors) > 1-maxFall {
			result.Weight = floats.MulTo(factors, factors, weights)
			break
		}
	}
	return result, nil
}

// ridgesByMerit returns some strengths of the ridge, the best first.
func ridgesByMerit(kernel *mat.Dense, gap []float64) (ridges []float64) {
	n := len(gap)
	fitted, missed := n-n/judgedShare, map[float64]float64{}
	for _, share := range ridgeShares {
		ridge := share * mat.Trace(kernel) / float64(n)
		var miss mat.VecDense
		miss.MulVec(kernel.Slice(fitted, n, 0, fitted), solveRidge(kernel.Slice(0, fitted, 0, fitted), gap[:fitted], ridge))
		miss.SubVec(&miss, mat.NewVecDense(n-fitted, gap[fitted:]))
		ridges, missed[ridge] = append(ridges, ridge), stat.Variance(miss.RawVector().Data, nil)
	}
	slices.SortStableFunc(ridges, func(a, b float64) int { return cmp.Compare(missed[a], missed[b]) })
	return ridges
}

// solveRidge returns (kernel + ridge I)⁻¹ y, or zeros if there is no such inverse.
func solveRidge(kernel mat.Matrix, y []float64, ridge float64) *mat.VecDense {
	x := mat.NewVecDense(len(y), nil)
	var root mat.Cholesky
	if root.Factorize(ridged(kernel, ridge)) {
		_ = root.SolveVecTo(x, mat.NewVecDense(len(y), y)) // it only warns of a poor condition, which the held-out draws would show
	}
	return x
}
