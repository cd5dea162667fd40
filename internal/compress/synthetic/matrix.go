package synthetic

import (
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// gram returns the second moments of the rows of x, each counted by its mass.
func gram(x mat.Matrix, masses []float64) *mat.SymDense {
	scaled := mat.DenseCopyOf(x)
	for i, mass := range masses {
		floats.Scale(math.Sqrt(mass), scaled.RawRowView(i))
	}
	return symmetric(product(scaled.T(), scaled))
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

// ofRows returns the matrix that has the given rows.
func ofRows(rows [][]float64) *mat.Dense {
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

// pick returns a copy of some rows of m.
func pick(m *mat.Dense, rows []int) *mat.Dense { return ofRows(slicex.Map(rows, m.RawRowView)) }

// symmetric reads a matrix by its upper triangle.
func symmetric(m mat.Matrix) *mat.SymDense {
	n, _ := m.Dims()
	return mat.NewSymDense(n, mat.DenseCopyOf(m).RawMatrix().Data)
}

// ridged returns the symmetric m + ridge I.
func ridged(m mat.Matrix, ridge float64) *mat.SymDense {
	sum := symmetric(m)
	for i := range sum.SymmetricDim() {
		sum.SetSym(i, i, sum.At(i, i)+ridge)
	}
	return sum
}

// power raises a symmetric matrix to a power. Directions in which it is negative, or zero but for
// rounding, stay zero.
func power(m mat.Matrix, exponent float64) *mat.Dense {
	const rounding = 1e-11
	n, _ := m.Dims()
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric(m), true) {
		return mat.NewDense(n, n, nil)
	}
	values := eigen.Values(nil)
	least := rounding * max(values[n-1], 0)
	for i, v := range values {
		values[i] = 0
		if v > least {
			values[i] = math.Pow(v, exponent)
		}
	}
	return product(eigen.RawQ(), mat.NewDiagDense(n, values), eigen.RawQ().T())
}

// rankOf counts the eigenvalues of a symmetric matrix that are above a limit.
func rankOf(m mat.Matrix, limit float64) int {
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric(m), false) {
		return 0
	}
	return len(slices.DeleteFunc(eigen.Values(nil), func(v float64) bool { return v <= limit }))
}
