package synthetic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// gram returns the second moments of the rows of x, each counted by its mass.
func gram(x mat.Matrix, masses []float64) *mat.SymDense {
	const atOnce = 512 // rows, whose columns then stay in the processor's cache
	n, width := x.Dims()
	sum, columns := mat.NewSymDense(width, nil), make([][]float64, width)
	for first := 0; first < n; first += atOnce {
		some := masses[first:min(first+atOnce, n)]
		for j := range columns {
			columns[j] = append(columns[j][:0], make([]float64, linalg.Pad(len(some)))...)
		}
		for i, mass := range some {
			root := math.Sqrt(mass)
			for j, column := range columns {
				column[i] = root * x.At(first+i, j)
			}
		}
		sum.AddSym(sum, linalg.Gram(columns))
	}
	return sum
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
	return linalg.MapEigen(m, func(value, largest float64) float64 {
		if value > rounding*max(largest, 0) {
			return math.Pow(value, exponent)
		}
		return 0
	})
}

// rankOf counts the eigenvalues of a symmetric matrix that are above a limit.
func rankOf(m mat.Matrix, limit float64) int {
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric(m), false) {
		return 0
	}
	return len(slices.DeleteFunc(eigen.Values(nil), func(v float64) bool { return v <= limit }))
}
