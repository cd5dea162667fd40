package region

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

const (
	// A direction is narrow if its variance is below narrowVariance, with each column's at 1. The columns'
	// own limits would then let it move three times too far. Below fixedVariance it is a constraint.
	narrowVariance, fixedVariance = 0.1, 1e-13
	// A sum adds nothing beside another if their correlation is above alike.
	alike = 0.7
	// These bound the size of a belief, and the time. A covariance needs several draws for each column.
	maxSums, maxColumns, drawsPerColumn = 12, 200, 4
)

// narrow returns the directions in which the posterior is narrowest, as an intercept and a slope are
// together when their predictor is far from zero. It leaves out those that are like one of have.
func narrow(posterior *draws.Table, have []Limit) (sums []Limit) {
	at := index(posterior)
	names, sds, standard := standardised(posterior)
	if len(names) < 2 {
		return nil
	}
	var correlation mat.SymDense
	stat.CovarianceMatrix(&correlation, standard, nil)
	var eigen mat.EigenSym
	if !eigen.Factorize(&correlation, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for k, variance := range eigen.Values(nil) { // the least comes first
		if variance > narrowVariance || len(have)+len(sums) >= maxSums {
			break
		}
		sum := Limit{Of: names, By: mat.Col(nil, k, &vectors)}
		for j, sd := range sds {
			sum.By[j] /= sd
		}
		values := at.values(sum)
		isAlike := func(other Limit) bool {
			theirs := at.values(other)
			return theirs != nil && math.Abs(stat.Correlation(values, theirs, nil)) > alike
		}
		if variance > fixedVariance && !slices.ContainsFunc(have, isAlike) {
			sums = append(sums, sum)
		}
	}
	return sums
}

// standardised returns columns that vary, their sds, and their draws divided by those. If there are
// too many, it takes those of the shortest variables, which the most rows share.
func standardised(posterior *draws.Table) (names []string, sds []float64, standard *mat.Dense) {
	length := map[string]int{}
	for _, name := range posterior.Names {
		length[draws.Variable(name)]++
	}
	order := slices.Clone(posterior.Names)
	slices.SortStableFunc(order, func(a, b string) int { return cmp.Compare(length[draws.Variable(a)], length[draws.Variable(b)]) })
	var columns [][]float64
	for _, name := range order[:min(len(order), maxColumns, len(posterior.Rows)/drawsPerColumn)] {
		column := posterior.Column(name)
		if sd := stat.StdDev(column, nil); sd > 0 && !math.IsInf(sd, 0) {
			names, sds, columns = append(names, name), append(sds, sd), append(columns, column)
		}
	}
	if len(names) == 0 {
		return nil, nil, nil
	}
	standard = mat.NewDense(len(posterior.Rows), len(names), nil)
	standard.Apply(func(i, j int, _ float64) float64 { return columns[j][i] / sds[j] }, standard)
	return names, sds, standard
}
