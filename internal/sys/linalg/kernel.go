// Package linalg holds the vector kernels and the updatable QR factorisation
// behind the solver, and what several packages do with symmetric matrices.
//
// Every long vector has a length that is a multiple of four (see Pad). Sums
// run in four interleaved lanes with fused multiply-adds, so the assembly and
// the portable kernels agree bit for bit.
package linalg

import "math"

// Pad rounds n up to a length that the kernels accept.
func Pad(n int) int { return (n + 3) &^ 3 }

// Dot returns Σ x[i]·y[i].
func Dot(x, y []float64) float64 {
	var out [4]float64
	dot4(&out, &[4][]float64{x, x, x, x}, y)
	return out[0]
}

// Dots sets dst[i][j] to the dot product of xs[j] and ys[i], for up to four
// xs. The xs stay in cache while the ys stream past.
func Dots(dst [][4]float64, xs, ys [][]float64) {
	x := four(xs)
	i := 0
	for ; i+3 <= len(ys); i += 3 {
		dot4x3((*[3][4]float64)(dst[i:]), &x, (*[3][]float64)(ys[i:]))
	}
	switch len(ys) - i {
	case 1:
		dot4(&dst[i], &x, ys[i])
	case 2: // a wasted third product is quicker than reading the xs twice
		var out [3][4]float64
		dot4x3(&out, &x, &[3][]float64{ys[i], ys[i+1], ys[i+1]})
		copy(dst[i:], out[:2])
	}
}

// Combine adds Σ c[j]·xs[j] to y.
func Combine(y, c []float64, xs [][]float64) {
	for j := 0; j < len(xs); j += 4 {
		var c4 [4]float64
		copy(c4[:], c[j:len(xs)])
		x := four(xs[j:])
		axpy4(y, &c4, &x)
	}
}

// four returns the first four of xs, repeating the last if there are fewer.
func four(xs [][]float64) (x [4][]float64) {
	for j := range x {
		x[j] = xs[min(j, len(xs)-1)]
	}
	return x
}

func dot4Go(out *[4]float64, x *[4][]float64, y []float64) {
	for j, xj := range x {
		var s0, s1, s2, s3 float64
		for i := 0; i+4 <= len(y); i += 4 {
			a, b := xj[i:i+4:i+4], y[i:i+4:i+4]
			s0 = math.FMA(a[0], b[0], s0)
			s1 = math.FMA(a[1], b[1], s1)
			s2 = math.FMA(a[2], b[2], s2)
			s3 = math.FMA(a[3], b[3], s3)
		}
		out[j] = (s0 + s1) + (s2 + s3)
	}
}

func dot4x3Go(out *[3][4]float64, x *[4][]float64, y *[3][]float64) {
	for i := range y {
		dot4Go(&out[i], x, y[i])
	}
}

func axpy4Go(y []float64, c *[4]float64, x *[4][]float64) {
	x0, x1, x2, x3 := x[0][:len(y)], x[1][:len(y)], x[2][:len(y)], x[3][:len(y)]
	for i, v := range y {
		v = math.FMA(c[0], x0[i], v)
		v = math.FMA(c[1], x1[i], v)
		v = math.FMA(c[2], x2[i], v)
		y[i] = math.FMA(c[3], x3[i], v)
	}
}

// rotateGo replaces x and y by c·x + s·y and c·y − s·x.
func rotateGo(x, y []float64, c, s float64) {
	for i, a := range x {
		b := y[i]
		x[i] = math.FMA(s, b, c*a)
		y[i] = math.FMA(-s, a, c*b)
	}
}

// Sum adds x in a fixed order. That of floats.Sum depends on where x lies in
// memory.
func Sum(x []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(x) >= 4; x = x[4:] {
		s0, s1, s2, s3 = s0+x[0], s1+x[1], s2+x[2], s3+x[3]
	}
	for _, v := range x {
		s0 += v
	}
	return (s0 + s1) + (s2 + s3)
}
