// Package standata holds the values of Stan's variables. It computes sizes and bounds from them,
// checks them against their declarations, and writes them as Stan JSON.
package standata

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
