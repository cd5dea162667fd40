package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// dependent is the share of its length that a column must have outside the
// span of the others to count as more than rounding error.
const dependent = 1e-12

// QR is a thin factorisation A = QR that follows A as columns come and go.
// The zero value factorises a matrix with no columns.
type QR struct {
	Q [][]float64 // orthonormal columns
	r [][]float64 // r[j] is column j of R, down to the diagonal
}

// Clone returns a copy that shares no memory with f.
func (f *QR) Clone() QR {
	return QR{Q: slicex.Map(f.Q, slices.Clone), r: slicex.Map(f.r, slices.Clone)}
}

// Project removes from v its part in the span of Q and, unless coef is nil,
// adds the coordinates of that part to coef.
func (f *QR) Project(v, coef []float64) {
	for j := 0; j < len(f.Q); j += 4 {
		var c, minus [4]float64
		q := four(f.Q[j:])
		dot4(&c, &q, v)
		for i := range min(4, len(f.Q)-j) {
			minus[i] = -c[i]
			if coef != nil {
				coef[j+i] += c[i]
			}
		}
		axpy4(v, &minus, &q)
	}
}

// Append adds the column a, by Gram-Schmidt with reorthogonalisation. If a
// depends on the columns present it changes nothing and returns false.
func (f *QR) Append(a []float64) bool {
	k := len(f.Q)
	q, r := slices.Clone(a), make([]float64, k+1)
	whole := math.Sqrt(Dot(q, q))
	norm := whole
	const passes = 3 // another is needed only after one that has cancelled half the norm, and two nearly always do
	for range passes {
		before := norm
		f.Project(q, r)
		if norm = math.Sqrt(Dot(q, q)); norm > before/2 {
			break
		}
	}
	if !(norm > dependent*whole) {
		return false
	}
	floats.Scale(1/norm, q)
	r[k] = norm
	f.Q, f.r = append(f.Q, q), append(f.r, r)
	return true
}

// Delete removes column i, by Givens rotations, and returns the unit vector
// that left the span.
func (f *QR) Delete(i int) []float64 {
	f.r = slices.Delete(f.r, i, i+1)
	k := len(f.r)
	for j := i; j < k; j++ {
		h := math.Hypot(f.r[j][j], f.r[j][j+1])
		c, s := f.r[j][j]/h, f.r[j][j+1]/h
		f.r[j] = f.r[j][:j+1]
		f.r[j][j] = h
		for _, col := range f.r[j+1:] {
			col[j], col[j+1] = c*col[j]+s*col[j+1], c*col[j+1]-s*col[j]
		}
		rotate(f.Q[j], f.Q[j+1], c, s)
	}
	gone := f.Q[k]
	f.Q = f.Q[:k]
	return gone
}

// Solve replaces y by R⁻¹y. A short y stands for one that ends in zeros.
func (f *QR) Solve(y []float64) {
	for j := len(y) - 1; j >= 0; j-- {
		y[j] /= f.r[j][j]
		floats.AddScaled(y[:j], -y[j], f.r[j][:j])
	}
}

// InverseColumn returns column i of (AᵀA)⁻¹.
func (f *QR) InverseColumn(i int) []float64 {
	y := make([]float64, len(f.r))
	y[i] = 1 / f.r[i][i]
	for j := i + 1; j < len(y); j++ {
		// Not floats.Dot, which adds in another order where it has no assembly.
		whole := i + (j-i)&^3
		dot := Dot(f.r[j][i:whole], y[i:whole])
		for l := whole; l < j; l++ {
			dot = math.FMA(f.r[j][l], y[l], dot)
		}
		y[j] = -dot / f.r[j][j]
	}
	f.Solve(y)
	return y
}

// InverseDiagonal returns the diagonal of (AᵀA)⁻¹.
func (f *QR) InverseDiagonal() []float64 {
	diag, y := make([]float64, len(f.r)), make([]float64, len(f.r))
	for j := range diag {
		clear(y[:j])
		y[j] = 1
		f.Solve(y[:j+1])
		for i, v := range y[:j+1] {
			diag[i] += v * v
		}
	}
	return diag
}
