package standata

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

var constants = map[string]float64{
	"pi": math.Pi, "e": math.E, "sqrt2": math.Sqrt2, "log2": math.Ln2, "log10": math.Ln10,
	"positive_infinity": math.Inf(1), "negative_infinity": math.Inf(-1), "not_a_number": math.NaN(),
	"machine_precision": 0x1p-52,
}

var elementwise = map[string]func(float64) float64{
	"sqrt": math.Sqrt, "cbrt": math.Cbrt, "exp": math.Exp, "log": math.Log, "log2": math.Log2, "log10": math.Log10,
	"log1p": math.Log1p, "expm1": math.Expm1, "floor": math.Floor, "ceil": math.Ceil, "round": math.Round,
	"trunc": math.Trunc, "fabs": math.Abs,
	"square": func(x float64) float64 { return x * x },
	"inv":    func(x float64) float64 { return 1 / x },
}

// call computes one of Stan's built-in functions.
func call(name string, args []Value) (Value, bool) {
	switch len(args) {
	case 0:
		x, ok := constants[name]
		return Real(x), ok
	case 1:
		return callUnary(name, args[0])
	case 2:
		return callBinary(name, args[0], args[1])
	}
	return Value{}, false
}

// measure computes the functions of a shape. A Value does not tell a vector from a row vector,
// so rows and cols take it for the one whose length they give. Nor does it tell a matrix from an
// array of reals, for which size differs.
func measure(name string, v Value) (Value, bool) {
	switch rank := len(v.Dims); {
	case name == "num_elements", name == "size" && rank <= 1:
		return Int(len(v.Vals)), true
	case name == "size" && v.Int, name == "rows" && (rank == 1 || rank == 2):
		return Int(v.Dims[0]), true
	case name == "cols" && (rank == 1 || rank == 2):
		return Int(v.Dims[rank-1]), true
	case name == "dims":
		return Value{Dims: []int{rank}, Int: true, Vals: slicex.Map(v.Dims, func(n int) float64 { return float64(n) })}, true
	}
	return Value{}, false
}

func callUnary(name string, v Value) (Value, bool) {
	if f := elementwise[name]; f != nil {
		return apply(v, false, f), true
	}
	switch name {
	case "abs":
		return apply(v, v.Int, math.Abs), true
	case "to_int":
		return apply(v, true, math.Trunc), true
	case "sum":
		return scalar(floats.Sum(v.Vals), v.Int), true
	case "prod":
		return scalar(floats.Prod(v.Vals), v.Int), true
	case "min": // of an empty array of integers it is infinite, which Eval refuses
		return scalar(slices.Min(append(slices.Clip(v.Vals), math.Inf(1))), v.Int), true
	case "max":
		return scalar(slices.Max(append(slices.Clip(v.Vals), math.Inf(-1))), v.Int), true
	}
	return measure(name, v)
}

func callBinary(name string, v, w Value) (Value, bool) {
	switch name {
	case "min", "fmin":
		return combine(v, w, name == "min" && v.Int && w.Int, math.Min)
	case "max", "fmax":
		return combine(v, w, name == "max" && v.Int && w.Int, math.Max)
	case "pow":
		return combine(v, w, false, math.Pow)
	case "choose":
		return combine(v, w, true, choose)
	case "rep_vector", "rep_row_vector", "rep_array":
		if len(v.Dims) > 0 || len(w.Dims) > 0 || !w.Int || w.Vals[0] < 0 || w.Vals[0] > MaxValues {
			break
		}
		n := int(w.Vals[0])
		return Value{Dims: []int{n}, Int: v.Int && name == "rep_array", Vals: slices.Repeat(v.Vals, n)}, true
	}
	return Value{}, false
}

// choose returns the binomial coefficient, or some number beyond Stan's integers.
func choose(n, k float64) float64 {
	switch {
	case n < 0 || k < 0:
		return math.NaN()
	case k > n:
		return 0
	}
	c := 1.0
	for i := 1.0; i <= min(k, n-k) && c <= math.MaxInt32; i++ {
		c = c * (n - i + 1) / i
	}
	return c
}
