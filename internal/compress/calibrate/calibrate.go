// Package calibrate corrects the weights of some rows, so that they have a given log likelihood. Unlike the
// solver in the package wvo it chooses nothing, and may be given more rows than points.
//
// [Weights] is the entry point.
package calibrate

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

const (
	// Each round drops the rows whose weight has come out negative, and few are left after the third.
	rounds = 4
	// One point in judgedShare is held out to choose the ridge. More would choose better, and leave fewer to fit.
	judgedShare = 4
)

// AnyRidge is the strengths to choose among, from next to none to one that leaves the weights much as they were.
var AnyRidge = []float64{1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1}

// Weights returns the weights nearest to the given ones under which the candidates of a problem match its target, up
// to a constant on the draws and on each rung. It leaves out those whose weight would not be positive.
//
// It is a ridge regression of each weight's relative change. The ridges are shares of the equations' mean square. Of
// several, it takes the one that predicts the last quarter of the points best from the others, and the result's KL is
// half the variance of that miss.
func Weights(p wvo.Problem, given []float64, ridges ...float64) (wvo.Result, error) {
	given = floats.ScaleTo(make([]float64, len(given)), p.Total/floats.Sum(given), given)
	s, err := newSystem(p, given)
	if err != nil {
		return wvo.Result{}, err
	}
	missed := map[float64]float64{}
	if len(ridges) > 1 {
		for _, ridge := range ridges {
			missed[ridge] = s.miss(ridge)
		}
	}
	result := wvo.Result{Status: wvo.SizeLimit}
	var factors []float64
	for _, ridge := range slices.SortedStableFunc(slices.Values(ridges), func(a, b float64) int { return cmp.Compare(missed[a], missed[b]) }) {
		var settled bool
		result.KL = missed[ridge]
		factors, settled = s.factors(ridge)
		if settled {
			break
		}
	}
	for i, weight := range given {
		if weight*factors[i] > 0 {
			result.Index, result.Weight = append(result.Index, i), append(result.Weight, weight*factors[i])
		}
	}
	if result.Index == nil {
		return wvo.Result{}, errNotFinite
	}
	floats.Scale(p.Total/floats.Sum(result.Weight), result.Weight)
	return result, nil
}

var errNotFinite = errors.New("some rows have no finite log likelihood")

// system is the equations for the relative changes of the weights: one for their total, and then one for each point.
type system struct {
	effects [][]float64   // what it does to double each weight; padded for the package linalg
	gaps    []float64     // what is lacking
	kernel  *mat.SymDense // the dot products of the effects
	size    float64       // the mean of its diagonal, over the points
}

// newSystem passes over the points at which the target is not finite, and those of a rung at which any row is not.
// A rung's equations are divided by the square of its scale, as its log likelihood has grown.
func newSystem(p wvo.Problem, weights []float64) (*system, error) {
	finite := func(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
	s := &system{effects: [][]float64{make([]float64, linalg.Pad(len(weights)))}, gaps: []float64{0}}
	draws := wvo.Rung{Points: len(p.Target), Scale: 1}
	for _, rung := range p.Rungs {
		draws.Points -= rung.Points
	}
	points, squares := slicex.Indices(len(p.Target)), 0.0
	for k, rung := range append([]wvo.Rung{draws}, p.Rungs...) {
		usable := slicex.Filter(points[:rung.Points], func(i int) bool {
			return finite(p.Target[i]) && (k == 0 || finite(floats.Sum(p.LogLik.RawRowView(i))))
		})
		mean, level := make([]float64, len(weights)), stat.Mean(slicex.Pick(p.Target, usable), nil)
		for _, i := range usable {
			floats.AddScaled(mean, 1/float64(len(usable)), p.LogLik.RawRowView(i))
		}
		for _, i := range usable {
			effect, scale := make([]float64, linalg.Pad(len(weights))), 1/(rung.Scale*rung.Scale)
			line := floats.SubTo(effect[:len(weights)], p.LogLik.RawRowView(i), mean)
			floats.Mul(line, weights)
			floats.Scale(scale, line)
			s.effects, s.gaps = append(s.effects, effect), append(s.gaps, scale*(p.Target[i]-level)-linalg.Sum(effect))
			squares += linalg.Dot(effect, effect)
		}
		points = points[rung.Points:]
	}
	if !finite(squares) {
		return nil, errNotFinite
	}
	// The total counts as much as all the points together, so that no ridge lets it slip.
	copy(s.effects[0], weights)
	floats.Scale(math.Sqrt(squares/linalg.Dot(s.effects[0], s.effects[0])), s.effects[0])
	s.kernel, s.size = linalg.Gram(s.effects), squares/float64(len(s.gaps))
	return s, nil
}

// miss returns half the variance of what is left at the last points, when the others are fitted.
func (s *system) miss(ridge float64) float64 {
	n := len(s.gaps) - len(s.gaps)/judgedShare
	shares, left := solve(s.kernel.SliceSym(0, n), s.gaps[:n], ridge*s.size), slices.Clone(s.gaps[n:])
	for i := range left {
		for j, share := range shares {
			left[i] -= s.kernel.At(j, n+i) * share
		}
	}
	return stat.Variance(left, nil) / 2
}

// factors returns what to multiply each weight by, and reports whether none had to be cut off at zero in the last round.
func (s *system) factors(ridge float64) (factors []float64, settled bool) {
	kernel, gaps := mat.NewSymDense(len(s.gaps), slices.Clone(s.kernel.RawSymmetric().Data)), slices.Clone(s.gaps)
	var dropped []int
	for range rounds {
		factors = slices.Repeat([]float64{1}, len(s.effects[0]))
		linalg.Combine(factors, solve(kernel, gaps, ridge*s.size), s.effects)
		for _, i := range dropped {
			factors[i] = 0
		}
		negative := slicex.Filter(slicex.Indices(len(factors)), func(i int) bool { return factors[i] < 0 })
		if len(negative) == 0 {
			return factors, true
		}
		lost := make([][]float64, len(gaps))
		for e, line := range s.effects {
			lost[e] = make([]float64, linalg.Pad(len(negative)))
			copy(lost[e], slicex.Pick(line, negative))
			gaps[e] += linalg.Sum(lost[e])
		}
		floats.Sub(kernel.RawSymmetric().Data, linalg.Gram(lost).RawSymmetric().Data)
		dropped = append(dropped, negative...)
	}
	return factors, false
}

// solve returns (kernel + ridge I)⁻¹ y, or zeros if there is no such inverse.
func solve(kernel mat.Symmetric, y []float64, ridge float64) []float64 {
	x := slices.Clone(y)
	if !linalg.SolveRidged(kernel, ridge, x) {
		clear(x)
	}
	return x
}
