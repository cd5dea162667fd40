package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Gram returns the dot products of some padded vectors.
func Gram(vectors [][]float64) *mat.SymDense {
	n := len(vectors)
	products := mat.NewSymDense(n, nil)
	Blocks(n, 4, n*len(vectors[0])/2, func(lo, hi int) {
		dots := make([][4]float64, n-lo)
		Dots(dots, vectors[lo:hi], vectors[lo:])
		for i := lo; i < hi; i++ {
			for j := i; j < n; j++ {
				products.SetSym(i, j, dots[j-lo][i-lo])
			}
		}
	})
	return products
}

// SolveRidged replaces y by (a + ridge I)⁻¹ y. It reports false if that matrix is not positive definite.
// It is Cholesky's method on this package's kernels, which are several times as quick as gonum's.
func SolveRidged(a mat.Symmetric, ridge float64, y []float64) bool {
	n := len(y)
	root, x := make([][]float64, n), make([]float64, Pad(n))
	for first := 0; first < n; first += 4 {
		rows := root[first:min(first+4, n)]
		for k := range rows {
			rows[k] = make([]float64, first+4)
		}
		// Each row is zero where it has not been filled in, so whole fours of it can be multiplied.
		var dots [4]float64
		for j := range first + len(rows) {
			known := four(rows)
			dot4(&dots, &known, root[j][:Pad(j)])
			for k := max(0, j-first); k < len(rows); k++ {
				left := a.At(first+k, j) - dots[k]
				if first+k > j {
					rows[k][j] = left / root[j][j]
					continue
				}
				if !(left+ridge > 0) {
					return false
				}
				rows[k][j] = math.Sqrt(left + ridge)
			}
		}
	}
	for i, row := range root {
		x[i] = (y[i] - Dot(row, x[:len(row)])) / row[i]
	}
	for i, row := range slices.Backward(root) {
		y[i] = x[i] / row[i]
		floats.AddScaled(x[:i], -y[i], row[:i])
	}
	return true
}

// Eigen decomposes a matrix that is symmetric by its upper triangle. The values ascend, and are NaN if it is not finite.
func Eigen(a mat.Matrix) (values []float64, vectors *mat.Dense) {
	n, _ := a.Dims()
	var e mat.EigenSym
	vectors = mat.NewDense(n, n, nil)
	if sum := mat.Sum(a); math.IsNaN(sum-sum) || !e.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(a).RawMatrix().Data), true) {
		return slices.Repeat([]float64{math.NaN()}, n), vectors
	}
	e.VectorsTo(vectors)
	return e.Values(nil), vectors
}

// MapEigen returns a symmetric matrix with each eigenvalue replaced by a function of it and of the largest.
func MapEigen(a mat.Matrix, f func(value, largest float64) float64) *mat.Dense {
	values, vectors := Eigen(a)
	var scaled, out mat.Dense
	mapped := slicex.Map(values, func(value float64) float64 { return f(value, values[len(values)-1]) })
	scaled.Apply(func(_, j int, x float64) float64 { return x * mapped[j] }, vectors)
	out.Mul(&scaled, vectors.T())
	return &out
}
