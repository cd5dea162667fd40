package standata

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// tolerance is how far Stan lets a sum stray from what a type demands.
const tolerance = 1e-8

// Check verifies that v keeps to the bounds and constraints of its type. Messages call it name.
// Bounds that Eval cannot compute from data, and the constraints of special matrices, are left to Stan.
func Check(name string, t *syntax.Type, v Value, data Data) error {
	if len(v.Vals) == 0 {
		return nil
	}
	if k := slices.IndexFunc(v.Vals, func(x float64) bool { return !IsInt(x) }); v.Int && k >= 0 {
		return problem.Hint(fmt.Errorf("%s is %s, but is declared int", v.Element(name, k), Show(v.Vals[k])),
			"an int is a whole number from -2147483648 to 2147483647; correct the value, or declare it real")
	}
	err := cmp.Or(checkBound(name, v, "lower", t.Lower, data, tests[">="]), checkBound(name, v, "upper", t.Upper, data, tests["<="]))
	if err != nil || len(v.Dims) == 0 || v.Int {
		return err
	}
	outer, n := v.Dims[:len(v.Dims)-1], v.Dims[len(v.Dims)-1]
	for k := range len(v.Vals) / n {
		if broken := breaks(t.Base, v.Vals[k*n:(k+1)*n]); broken != "" {
			return problem.Hint(fmt.Errorf("%s is declared %s, but %s", Element(name, Position(outer, k)), t.Base, broken),
				"correct the values; if they were rounded, save them with more digits")
		}
	}
	return nil
}

// checkBound checks a bound that is one number, or has the shape of v or of its elements.
func checkBound(name string, v Value, side string, e syntax.Expr, data Data, holds func(x, bound float64) bool) error {
	bound, ok := Eval(e, data)
	if extra := len(v.Dims) - len(bound.Dims); !ok || extra < 0 || !slices.Equal(v.Dims[extra:], bound.Dims) {
		return nil
	}
	for k, x := range v.Vals {
		b := bound.Vals[k%len(bound.Vals)]
		if holds(x, b) {
			continue
		}
		limit := Show(b)
		if id, ok := e.(*syntax.Ident); ok {
			limit = Element(id.Name, Position(bound.Dims, k%len(bound.Vals))) + " = " + limit
		}
		return problem.Hint(fmt.Errorf("%s is %s, but its %s bound is %s", v.Element(name, k), Show(x), side, limit),
			"correct the value, or the bound that the program declares")
	}
	return nil
}

// breaks says what is wrong with a vector of a constrained type, if anything.
func breaks(base string, xs []float64) string {
	signed, ordered := base != "simplex" && base != "positive_ordered", base == "ordered" || base == "positive_ordered"
	for i, x := range xs {
		if !signed && !(x >= 0) {
			return fmt.Sprintf("element %d is %s", i+1, Show(x))
		}
		if ordered && i > 0 && !(x > xs[i-1]) {
			return fmt.Sprintf("element %d is %s, after %s", i+1, Show(x), Show(xs[i-1]))
		}
	}
	switch sum := floats.Sum(xs); {
	case base == "simplex" && !(math.Abs(sum-1) <= tolerance), base == "sum_to_zero_vector" && !(math.Abs(sum) <= tolerance):
		return "its elements sum to " + Show(sum)
	case base == "unit_vector" && !(math.Abs(floats.Dot(xs, xs)-1) <= tolerance):
		return "its squares sum to " + Show(floats.Dot(xs, xs))
	}
	return ""
}
