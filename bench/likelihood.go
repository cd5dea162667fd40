package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
	"github.com/stanwvo/stanwvo/wvo"
)

// The likelihoods are written out again here, so that no method is judged by stanwvo's own
// account of it.

// columns gives the values of a variable of the data or of a draw.
type columns func(name string) []float64

// likelihood returns the log likelihood of each row at a draw, up to a constant.
type likelihood func(data, draw columns) []float64

func prefixed(data standata.Data, prefix string) columns {
	return func(name string) []float64 { return data[prefix+name].Vals }
}

func normal(y, mean, sd float64) float64 { return -math.Log(sd) - (y-mean)*(y-mean)/(2*sd*sd) }

func wellsLikelihood(data, draw columns) (ll []float64) {
	alpha, beta := draw("alpha")[0], draw("beta")
	distance, arsenic, education, association := data("distance"), data("arsenic"), data("education"), data("association")
	for i, y := range data("switched") {
		eta := alpha + beta[0]*distance[i]/100 + beta[1]*math.Log(arsenic[i]) + beta[2]*education[i]/4 + beta[3]*association[i]
		ll = append(ll, y*eta-math.Log1p(math.Exp(eta)))
	}
	return ll
}

func linearLikelihood(data, draw columns) (ll []float64) {
	alpha, beta, sigma, x := draw("alpha")[0], draw("beta"), draw("sigma")[0], data("X")
	for i, y := range data("y") {
		ll = append(ll, normal(y, alpha+floats.Dot(x[i*len(beta):][:len(beta)], beta), sigma))
	}
	return ll
}

func radonLikelihood(data, draw columns) (ll []float64) {
	alpha, beta, sigma := draw("alpha"), draw("beta")[0], draw("sigma")[0]
	county, floor := data("county"), data("first_floor")
	for i, y := range data("log_radon") {
		ll = append(ll, normal(y, alpha[int(county[i])-1]+beta*floor[i], sigma))
	}
	return ll
}

// at returns the draws × rows matrix of log likelihoods.
func (l likelihood) at(points *draws.Table, data columns) [][]float64 {
	matrix := make([][]float64, len(points.Rows))
	for s := range matrix {
		matrix[s] = l(data, prefixed(points.Point(s), ""))
	}
	return matrix
}

// divergence returns the KL divergence from the posterior of the real rows to that of some
// weighted ones, given the log likelihoods of both at posterior draws.
func divergence(real, weighted [][]float64, weights []float64) float64 {
	residual := make([]float64, len(real))
	for s := range residual {
		residual[s] = floats.Dot(weighted[s], weights) - floats.Sum(real[s])
	}
	return wvo.KL(residual)
}

// writeLogLik writes a matrix as the variable log_lik of a Stan CSV file.
func writeLogLik(path string, matrix [][]float64) error {
	file := &csvio.File{Rows: matrix}
	for j := range matrix[0] {
		file.Names = append(file.Names, fmt.Sprint("log_lik.", j+1))
	}
	return oracle.WriteDraws(path, file)
}
