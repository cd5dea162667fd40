package standata

import (
	"math"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// Dims returns the size of each axis of a declared type: those of the array, then those of the
// vector or matrix. The last axis of a complex Value is not among them.
func Dims(t *syntax.Type) []syntax.Expr {
	dims := slices.Concat(t.Array, t.Sizes)
	square := t.Base == "corr_matrix" || t.Base == "cov_matrix" || strings.HasPrefix(t.Base, "cholesky_factor_")
	if square && len(t.Sizes) == 1 {
		dims = append(dims, t.Sizes[0])
	}
	return dims
}

// Zeros returns a value of type t that is all zeros, and whether the data give its sizes.
func Zeros(t *syntax.Type, data Data) (Value, bool) {
	dims := sizesOf(t, data)
	if slices.ContainsFunc(dims, func(n int) bool { return n < 0 }) {
		return Value{}, false
	}
	v := typed(t, dims)
	if n := product(dims); n > 0 {
		v.Vals = make([]float64, n)
	}
	return v, true
}

// typed returns a value of type t that has yet to be given its numbers.
func typed(t *syntax.Type, dims []int) Value {
	return Value{Dims: dims, Int: t.Base == "int", Complex: stanlib.IsComplex(t.Base)}
}

// Take returns the slices of v at the given zero-based indices of an axis. It does not apply
// to tuples.
func (v Value) Take(axis int, indices []int) Value {
	outer, inner := product(v.Dims[:axis]), product(v.Dims[axis+1:])
	out := Value{Dims: slices.Clone(v.Dims), Int: v.Int, Complex: v.Complex}
	out.Dims[axis] = len(indices)
	out.Vals = slices.Grow(out.Vals, outer*len(indices)*inner)
	for o := range outer {
		block := v.Vals[o*v.Dims[axis]*inner : (o+1)*v.Dims[axis]*inner]
		for _, i := range indices {
			out.Vals = append(out.Vals, block[i*inner:(i+1)*inner:len(block)]...)
		}
	}
	return out
}

// Equal reports whether v and w have the same type, shape and values. NaN equals NaN.
func (v Value) Equal(w Value) bool {
	return v.Int == w.Int && v.Tuple == w.Tuple && slices.Equal(v.Dims, w.Dims) && slices.Compare(v.Vals, w.Vals) == 0
}

// product returns the number of elements of a shape, or math.MaxInt if that overflows.
func product(dims []int) int {
	if slices.Contains(dims, 0) {
		return 0
	}
	n := 1
	for _, d := range dims {
		if n > math.MaxInt/d {
			return math.MaxInt
		}
		n *= d
	}
	return n
}

// isInt reports whether x is one of Stan's 32-bit integers.
func isInt(x float64) bool { return x == math.Trunc(x) && math.MinInt32 <= x && x <= math.MaxInt32 }
