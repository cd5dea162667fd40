package e2e

import (
	"encoding/json"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// The functions here give a log marginal likelihood of hyperparameters, in closed form or by
// quadrature, and share no code with the product.
type marginal func(x standata.Data) float64

func scalar(x standata.Data, name string) float64 { return x[name].Vals[0] }

// decode reads a JSON file.
func decode[T any](w *workspace, name string) (out T) {
	w.t.Helper()
	w.must(json.Unmarshal([]byte(w.read(name)), &out))
	return out
}

// virtualGroups is the data.json of a belief that has dropped its groups.
type virtualGroups struct {
	Weight     []float64     `json:"wvo_weight"`
	Estimate   [][]float64   `json:"wvo_estimate"`
	Covariance [][][]float64 `json:"wvo_covariance"`
	Successes  [][]float64   `json:"wvo_successes"`
	Failures   [][]float64   `json:"wvo_failures"`
	Count      [][]float64   `json:"wvo_count"`
	Exposure   [][]float64   `json:"wvo_exposure"`
	Atom       [][][]float64 `json:"wvo_atom"`
	AtomWeight [][]float64   `json:"wvo_atom_weight"`
	X          []float64     `json:"wvo_x"`
}

func (w *workspace) virtualGroups(dir string) virtualGroups {
	return decode[virtualGroups](w, dir+"/data.json")
}

// sum weighs each virtual group's log likelihood.
func (v virtualGroups) sum(each func(x standata.Data, k int) float64) marginal {
	return func(x standata.Data) (total float64) {
		for k, weight := range v.Weight {
			total += weight * each(x, k)
		}
		return total
	}
}

// normal is the log likelihood of conjugate groups under a normal population.
func (v virtualGroups) normal(population func(x standata.Data, k int) ([]float64, *mat.SymDense)) marginal {
	return v.sum(func(x standata.Data, k int) float64 {
		mean, covariance := population(x, k)
		covariance.AddSym(covariance, mat.NewSymDense(len(mean), slices.Concat(v.Covariance[k]...)))
		return logNormal(v.Estimate[k], mean, covariance)
	})
}

// atoms is the log likelihood of groups of atoms, given the population's log density.
func (v virtualGroups) atoms(density func(x standata.Data, z []float64) float64) marginal {
	return v.sum(func(x standata.Data, k int) float64 {
		var each []float64
		for i, z := range v.Atom[k] {
			each = append(each, math.Log(v.AtomWeight[k][i])+density(x, z))
		}
		return floats.LogSumExp(each)
	})
}

func logNormal(y, mean []float64, covariance mat.Symmetric) float64 {
	var factor mat.Cholesky
	var solved mat.VecDense
	gap := mat.NewVecDense(len(y), floats.SubTo(make([]float64, len(y)), y, mean))
	if !factor.Factorize(covariance) || factor.SolveVecTo(&solved, gap) != nil {
		return math.NaN()
	}
	return -(mat.Dot(gap, &solved) + factor.LogDet()) / 2
}

func variances(sds ...float64) *mat.SymDense {
	out := mat.NewSymDense(len(sds), nil)
	for i, sd := range sds {
		out.SetSym(i, i, sd*sd)
	}
	return out
}

// logIntegral is the log of the integral of exp(f), by the rectangle rule and up to a constant.
func logIntegral(from, to float64, n int, f func(float64) float64) float64 {
	values := floats.Span(make([]float64, n), from, to)
	for i, z := range values {
		values[i] = f(z)
	}
	return floats.LogSumExp(values)
}

func logDensity(z, mean, sd float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(z) }

func betaBinomial(x standata.Data, successes, failures float64) float64 {
	alpha, beta := scalar(x, "alpha"), scalar(x, "beta")
	return mathext.Lbeta(alpha+successes, beta+failures) - mathext.Lbeta(alpha, beta)
}

func poissonGamma(x standata.Data, count, exposure float64) float64 {
	shape, rate := scalar(x, "shape"), scalar(x, "rate")
	before, _ := math.Lgamma(shape)
	after, _ := math.Lgamma(shape + count)
	return after - before + shape*math.Log(rate) - (shape+count)*math.Log(rate+exposure)
}

// regression is one group's least-squares fit.
type regression struct {
	n        float64
	estimate []float64
	inverse  mat.SymDense // of X'X
	squares  float64      // of the residuals
}

func newRegression(x [][]float64, y []float64) *regression {
	design, r := mat.NewDense(len(y), len(x[0]), slices.Concat(x...)), &regression{n: float64(len(y))}
	var gram mat.SymDense
	var factor mat.Cholesky
	var estimate, fitted mat.VecDense
	gram.SymOuterK(1, design.T())
	if !factor.Factorize(&gram) || factor.InverseTo(&r.inverse) != nil || estimate.SolveVec(design, mat.NewVecDense(len(y), y)) != nil {
		return nil
	}
	fitted.MulVec(design, &estimate)
	r.estimate, r.squares = estimate.RawVector().Data, math.Pow(floats.Distance(fitted.RawVector().Data, y, 2), 2)
	return r
}

// marginal integrates normal coefficients out, for a known variance of the noise.
func (r *regression) marginal(mean []float64, covariance *mat.SymDense, variance float64) float64 {
	var total mat.SymDense
	total.ScaleSym(variance, &r.inverse)
	total.AddSym(&total, covariance)
	return logNormal(r.estimate, mean, &total) - (r.n-float64(len(mean)))/2*math.Log(variance) - r.squares/variance/2
}

// logRatios returns the virtual minus the exact log likelihood at n draws of a belief's last fit,
// and those draws.
func (w *workspace) logRatios(dir string, n int, exact, virtual marginal) (ratios []float64, points []standata.Data) {
	table := w.draws(dir + "/draws/*.csv")
	for i := range n {
		x := table.Point(i * len(table.Rows) / n)
		ratios, points = append(ratios, virtual(x)-exact(x)), append(points, x)
	}
	return ratios, points
}

// trueKL is the KL of a belief's virtual groups from the exact posterior.
func (w *workspace) trueKL(dir string, exact, virtual marginal) float64 {
	ratios, _ := w.logRatios(dir, 400, exact, virtual)
	return floats.LogSumExp(ratios) - math.Log(float64(len(ratios))) - stat.Mean(ratios, nil)
}
