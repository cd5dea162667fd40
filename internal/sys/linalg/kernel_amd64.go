//go:build !noasm

package linalg

import "golang.org/x/sys/cpu"

// vectorised reports whether the assembly can run on vectors of length n. It
// checks no bounds, so the wrappers below touch the last element it will read.
func vectorised(n int) bool {
	return cpu.X86.HasAVX2 && cpu.X86.HasFMA && n > 0 && n%4 == 0
}

func dot4(out *[4]float64, x *[4][]float64, y []float64) {
	n := len(y)
	if !vectorised(n) {
		dot4Go(out, x, y)
		return
	}
	_, _, _, _ = x[0][n-1], x[1][n-1], x[2][n-1], x[3][n-1]
	dot4AVX(out, x, y)
}

func dot4x3(out *[3][4]float64, x *[4][]float64, y *[3][]float64) {
	n := len(y[0])
	if !vectorised(n) {
		dot4x3Go(out, x, y)
		return
	}
	_, _, _, _, _, _ = x[0][n-1], x[1][n-1], x[2][n-1], x[3][n-1], y[1][n-1], y[2][n-1]
	dot4x3AVX(out, x, y)
}

func axpy4(y []float64, c *[4]float64, x *[4][]float64) {
	n := len(y)
	if !vectorised(n) {
		axpy4Go(y, c, x)
		return
	}
	_, _, _, _ = x[0][n-1], x[1][n-1], x[2][n-1], x[3][n-1]
	axpy4AVX(y, c, x)
}

func rotate(x, y []float64, c, s float64) {
	if !vectorised(len(x)) {
		rotateGo(x, y, c, s)
		return
	}
	_ = y[len(x)-1]
	rotateAVX(x, y, c, s)
}

//go:noescape
func dot4AVX(out *[4]float64, x *[4][]float64, y []float64)

//go:noescape
func dot4x3AVX(out *[3][4]float64, x *[4][]float64, y *[3][]float64)

//go:noescape
func axpy4AVX(y []float64, c *[4]float64, x *[4][]float64)

//go:noescape
func rotateAVX(x, y []float64, c, s float64)
