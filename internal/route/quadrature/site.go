package quadrature

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// A group's site is where Newton's method starts: the mean of its unconstrained effects over some
// posterior draws, and a root of their covariance.

// effects has each group's parameters at some points.
type effects struct {
	points  *draws.Table
	columns map[int][]int // of each group, in the order of wvo_own
	bounds  [][2]float64
}

// effectsAt finds the groups' parameters among the columns of some points.
func (r *rewrite) effectsAt(m *model.Model, points *draws.Table) effects {
	e, own := effects{points: points, columns: r.OwnColumns(points.Names)}, flow.Names(r.Own)
	// Stan's draws have the first index running fastest, and wvo_own the last.
	place := func(j int) []int {
		parts := strings.Split(points.Names[j], ".")
		place := []int{slices.Index(own, parts[0])}
		for _, part := range parts[1:] {
			index, _ := strconv.Atoi(part)
			place = append(place, index)
		}
		return place
	}
	for _, columns := range e.columns {
		slices.SortFunc(columns, func(a, b int) int { return slices.Compare(place(a), place(b)) })
	}
	for _, j := range e.columns[0] {
		lower, upper := space.Bounds(m.Sized, m.Base, draws.Variable(points.Names[j]))
		e.bounds = append(e.bounds, [2]float64{lower, upper})
	}
	return e
}

// of returns a group's unconstrained effects at a point.
func (e effects) of(group, point int) []float64 {
	u := make([]float64, len(e.bounds))
	for i, j := range e.columns[group] {
		x, lower, upper := e.points.Rows[point][j], e.bounds[i][0], e.bounds[i][1]
		switch hasLower, hasUpper := lower > math.Inf(-1), upper < math.Inf(1); {
		case hasLower && hasUpper:
			x = math.Log(x-lower) - math.Log(upper-x)
		case hasLower:
			x = math.Log(x - lower)
		case hasUpper:
			x = math.Log(upper - x)
		}
		u[i] = x
	}
	return u
}

// site returns the mean of a group's effects over the points, and then a root of their covariance.
// Where the points are too few for that, it has the identity.
func (e effects) site(group int) []float64 {
	d, n := len(e.bounds), len(e.points.Rows)
	all, mean := mat.NewDense(n, d, nil), make([]float64, d)
	for s := range n {
		all.SetRow(s, e.of(group, s))
		floats.AddScaled(mean, 1/float64(n), all.RawRowView(s))
	}
	root := mat.NewDense(d, d, nil)
	var covariance mat.SymDense
	var factor mat.Cholesky
	const pointsPerEffect = 10 // with fewer, the covariance may be far too narrow in some direction
	if n > pointsPerEffect*d {
		stat.CovarianceMatrix(&covariance, all, nil)
	}
	if n > pointsPerEffect*d && factor.Factorize(&covariance) {
		root.Copy(factor.RawU().T())
	} else {
		for i := range d {
			root.Set(i, i, 1)
		}
	}
	return append(mean, root.RawMatrix().Data...)
}
