package linalg

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

// vectors returns k vectors of length n whose elements span many magnitudes
// and, as the assembly must allow, are not aligned.
func vectors(rng *rand.Rand, k, n int) [][]float64 {
	out := make([][]float64, k)
	for j := range out {
		out[j] = make([]float64, n+j%4)[j%4:]
		for i := range out[j] {
			out[j][i] = rng.NormFloat64() * math.Exp(2*rng.NormFloat64())
		}
	}
	return out
}

func sameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

func TestKernelsEqualThePortableOnes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 0; n <= 400; n += 4 {
		x, y := (*[4][]float64)(vectors(rng, 4, n)), (*[3][]float64)(vectors(rng, 3, n))
		var got, want [3][4]float64
		dot4x3(&got, x, y)
		dot4x3Go(&want, x, y)
		for i := range y {
			var single [4]float64
			dot4(&single, x, y[i])
			if !sameBits(got[i][:], want[i][:]) || !sameBits(single[:], want[i][:]) {
				t.Fatalf("length %d: dot4x3 = %v and dot4 = %v, want %v", n, got[i], single, want[i])
			}
		}

		c := (*[4]float64)(vectors(rng, 1, 4)[0])
		a, b := slices.Clone(y[0]), slices.Clone(y[1])
		axpy4(y[0], c, x)
		axpy4Go(a, c, x)
		if !sameBits(y[0], a) {
			t.Fatalf("length %d: axpy4 differs", n)
		}
		sin, cos := math.Sincos(float64(n))
		rotate(y[0], y[1], cos, sin)
		rotateGo(a, b, cos, sin)
		if !sameBits(y[0], a) || !sameBits(y[1], b) {
			t.Fatalf("length %d: rotate differs", n)
		}
	}
}

// The expected values come from plain loops.
func TestDotsAndCombine(t *testing.T) {
	const n = 24
	rng := rand.New(rand.NewPCG(2, 1))
	for k := 1; k <= 9; k++ {
		xs, ys := vectors(rng, 1+k%4, n), vectors(rng, k, n)
		dots := make([][4]float64, k)
		Dots(dots, xs, ys)
		for j, x := range xs {
			for i, y := range ys {
				want := 0.0
				for s := range x {
					want += x[s] * y[s]
				}
				if math.Abs(dots[i][j]-want) > 1e-9 || Dot(x, y) != dots[i][j] {
					t.Errorf("%d vectors: Dots = %g and Dot = %g, want %g", k, dots[i][j], Dot(x, y), want)
				}
			}
		}
		c, got := vectors(rng, 1, k)[0], slices.Clone(xs[0])
		Combine(got, c, ys)
		for s, want := range xs[0] {
			for i, y := range ys {
				want += c[i] * y[s]
			}
			if math.Abs(got[s]-want) > 1e-9 {
				t.Errorf("%d vectors: Combine gives %g, want %g", k, got[s], want)
			}
		}
	}
}

func TestBlocksVisitsEachRangeOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 5} {
		runtime.GOMAXPROCS(cores)
		for _, n := range []int{0, 1, 7, 8, 100} {
			visits := make([]int, n)
			Blocks(n, 7, minParallel, func(lo, hi int) {
				if lo%7 != 0 || hi != min(lo+7, n) {
					t.Errorf("range [%d, %d) of %d", lo, hi, n)
				}
				for i := lo; i < hi; i++ {
					visits[i]++
				}
			})
			if !slices.Equal(visits, slices.Repeat([]int{1}, n)) {
				t.Errorf("%d cores: visits = %v", cores, visits)
			}
		}
	}
}
