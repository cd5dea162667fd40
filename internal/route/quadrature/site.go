package quadrature

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// A group's site is where Newton's method starts: the mean of its unconstrained effects over some
// posterior draws, and a root of their covariance.

// sitesAt returns a function that gives the site of a group, counted from 0, at some points.
func (r *rewrite) sitesAt(m *model.Model, points *draws.Table) func(group int) []float64 {
	columns, own := r.OwnColumns(points.Names), flow.Names(r.Own)
	free := slicex.Map(own, func(name string) func(float64) float64 { return space.Unconstrain(m.Sized, m.Base, name) })
	variable := func(j int) int { return slices.Index(own, draws.Variable(points.Names[j])) }
	return func(group int) []float64 {
		// Stan's draws have the first index running fastest, and wvo_own the last.
		slices.SortFunc(columns[group], func(a, b int) int {
			return cmp.Or(variable(a)-variable(b), slices.Compare(draws.Indices(points.Names[a]), draws.Indices(points.Names[b])))
		})
		effects := mat.NewDense(len(points.Rows), len(columns[group]), nil)
		for i, j := range columns[group] {
			unconstrain := free[variable(j)]
			effects.SetCol(i, slicex.Map(points.Rows, func(point []float64) float64 { return unconstrain(point[j]) }))
		}
		return site(effects)
	}
}

// site returns the mean of a points × effects matrix over the points, and then a root of their covariance.
// Where the points are too few for that, it has the identity.
func site(all *mat.Dense) []float64 {
	n, d := all.Dims()
	mean := make([]float64, d)
	for s := range n {
		floats.AddScaled(mean, 1/float64(n), all.RawRowView(s))
	}
	root := mat.DenseCopyOf(mat.NewDiagDense(d, slices.Repeat([]float64{1}, d)))
	const pointsPerEffect = 10 // with fewer, the covariance may be far too narrow in some direction
	if n > pointsPerEffect*d {
		var covariance mat.SymDense
		var factor mat.Cholesky
		stat.CovarianceMatrix(&covariance, all, nil)
		if factor.Factorize(&covariance) {
			root.Copy(factor.RawU().T())
		}
	}
	return append(mean, root.RawMatrix().Data...)
}
