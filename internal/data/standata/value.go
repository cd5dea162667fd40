// Package standata holds the values of Stan's variables. It computes sizes and bounds from them,
// checks them against their declarations, and writes them as Stan JSON.
package standata

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// MaxValues is the most values that one expression, such as 1:n or rep_vector(0, n), may expand to.
const MaxValues = 100_000_000

// Value is a number or a rectangular container of numbers. Values are shared freely, so none is
// modified once it is made.
type Value struct {
	Dims []int     // array dimensions, then those of the vector or matrix; empty for a scalar
	Int  bool      // written without a decimal point
	Vals []float64 // row-major: the last index runs fastest

	// Complex marks a value with one more dimension, last and of length 2: the real and imaginary parts.
	Complex bool

	// Tuple holds the canonical JSON of a variable that has tuples in it. The other fields
	// are then unset.
	Tuple string
}

// Element names the kth of the values of a variable: "X[2,1]".
func (v Value) Element(name string, k int) string { return Element(name, Position(v.Dims, k)) }

// Data maps variable names to values.
type Data map[string]Value

// Int returns the integer scalar n.
func Int(n int) Value { return Value{Int: true, Vals: []float64{float64(n)}} }

// Real returns the real scalar x.
func Real(x float64) Value { return Value{Vals: []float64{x}} }

// Vector returns a one-dimensional real value that shares xs.
func Vector(xs []float64) Value { return Value{Dims: []int{len(xs)}, Vals: xs} }

// PlainZero turns -0 into 0, since formats differ in whether they keep the sign.
func PlainZero(x float64) float64 { return x + 0 }

// Zeros returns a value of type t that is all zeros, and whether the data give its sizes.
func Zeros(t *syntax.Type, data Data) (Value, bool) {
	dims := Sizes(t, data)
	if slices.ContainsFunc(dims, func(n int) bool { return n < 0 }) {
		return Value{}, false
	}
	return Typed(t, dims, make([]float64, Count(dims))), true
}

// Typed returns a value of type t that shares vals.
func Typed(t *syntax.Type, dims []int, vals []float64) Value {
	v := Value{Dims: dims, Int: t.Base == "int", Complex: stanlib.IsComplex(t.Base)}
	if len(vals) > 0 {
		v.Vals = slices.Clip(vals)
	}
	return v
}

// Take returns the slices of v at the given zero-based indices of an axis. It does not apply
// to tuples.
func (v Value) Take(axis int, indices []int) Value {
	outer, inner := Count(v.Dims[:axis]), Count(v.Dims[axis+1:])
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

// Count returns the number of elements of a shape, or math.MaxInt if that overflows.
func Count(dims []int) int {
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

// IsInt reports whether x is one of Stan's 32-bit integers.
func IsInt(x float64) bool { return x == math.Trunc(x) && math.MinInt32 <= x && x <= math.MaxInt32 }

// UnknownSize stands for a size that cannot be computed.
const UnknownSize = math.MinInt

// Sizes returns the dimensions of a Value of type t, of which some may be UnknownSize.
func Sizes(t *syntax.Type, data Data) (sizes []int) {
	for _, e := range t.Dims() {
		n, ok := EvalInt(e, data)
		if !ok {
			n = UnknownSize
		}
		sizes = append(sizes, n)
	}
	if stanlib.IsComplex(t.Base) {
		sizes = append(sizes, 2)
	}
	return sizes
}

// Element names the element of a variable at a zero-based position: "X[2,1]".
func Element(name string, index []int) string {
	if len(index) == 0 {
		return name
	}
	parts := slicex.Map(index, func(i int) string { return strconv.Itoa(i + 1) })
	return name + "[" + strings.Join(parts, ",") + "]"
}

// Position returns the indices of the kth element, in row-major order.
func Position(dims []int, k int) []int {
	index := make([]int, len(dims))
	for axis, n := range slices.Backward(dims) {
		index[axis], k = k%n, k/n
	}
	return index
}

// Transposed reverses the axes of row-major values.
func Transposed(vals []float64, dims []int) []float64 {
	if len(dims) < 2 || len(vals) == 0 {
		return vals
	}
	out := make([]float64, len(vals))
	for k, x := range vals {
		to := 0
		for _, n := range slices.Backward(dims) {
			to, k = to*n+k%n, k/n
		}
		out[to] = x
	}
	return out
}

// Size returns the number of values.
func (d Data) Size() (n int) {
	for _, v := range d {
		n += len(v.Vals)
	}
	return n
}

// Concat returns some values end to end along an axis. It reports false if their other axes differ.
func Concat(axis int, values []Value) (Value, bool) {
	out := values[0]
	if out.Tuple != "" {
		return out, false
	}
	out.Dims, out.Vals = slices.Clone(out.Dims), nil
	out.Dims[axis] = 0
	for _, v := range values {
		if !slices.Equal(v.Dims[:axis], out.Dims[:axis]) || !slices.Equal(v.Dims[axis+1:], out.Dims[axis+1:]) {
			return out, false
		}
		out.Dims[axis] += v.Dims[axis]
	}
	for block := range Count(out.Dims[:axis]) {
		for _, v := range values {
			size := Count(v.Dims[axis:])
			out.Vals = append(out.Vals, v.Vals[block*size:(block+1)*size]...)
		}
	}
	return out, true
}

// Longest returns the length of the longest axis of any variable.
func (d Data) Longest() (n int) {
	for _, v := range d {
		for _, length := range v.Dims {
			n = max(n, length)
		}
	}
	return n
}
