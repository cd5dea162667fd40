package standata

import (
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// tolerance is how far Stan lets a sum stray from what a type demands.
const tolerance = 1e-8

// check verifies the values of v against its type, whose bounds may refer to data.
func check(name string, t *syntax.Type, v Value, data Data) error {
	if len(v.Vals) == 0 {
		return nil
	}
	if v.Int {
		if k := slices.IndexFunc(v.Vals, func(x float64) bool { return !isInt(x) }); k >= 0 {
			return problem.Hint(fmt.Errorf("%s is %s, but is declared int", v.Element(name, k), show(v.Vals[k])),
				"an int is a whole number from -2147483648 to 2147483647; correct the value, or declare %s real", name)
		}
	}
	if err := checkBound(name, v, "lower", t.Lower, data, func(x, bound float64) bool { return x >= bound }); err != nil {
		return err
	}
	if err := checkBound(name, v, "upper", t.Upper, data, func(x, bound float64) bool { return x <= bound }); err != nil {
		return err
	}
	rule := vectorRules[t.Base]
	if rule == nil || len(v.Dims) == 0 {
		return nil
	}
	outer, n := v.Dims[:len(v.Dims)-1], v.Dims[len(v.Dims)-1]
	for k := range len(v.Vals) / n {
		if broken := rule(v.Vals[k*n : (k+1)*n]); broken != "" {
			return problem.Hint(fmt.Errorf("%s is declared %s, but %s", element(name, position(outer, k)), t.Base, broken),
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
		b := bound.Vals[0]
		if len(bound.Vals) > 1 {
			b = bound.Vals[k%len(bound.Vals)]
		}
		if holds(x, b) {
			continue
		}
		limit := show(b)
		if id, ok := e.(*syntax.Ident); ok {
			limit = element(id.Name, position(bound.Dims, k%len(bound.Vals))) + " = " + limit
		}
		return problem.Hint(fmt.Errorf("%s is %s, but its %s bound is %s", v.Element(name, k), show(x), side, limit),
			"correct the value, or the bound that the program declares for %s", name)
	}
	return nil
}

// vectorRules say what is wrong with a vector of a constrained type, if anything.
var vectorRules = map[string]func(xs []float64) string{
	"simplex": func(xs []float64) string {
		if broken := negative(xs); broken != "" {
			return broken
		}
		return sumsTo(xs, 1, "elements")
	},
	"unit_vector": func(xs []float64) string {
		return sumsTo(apply(Vector(xs), false, elementwise["square"]).Vals, 1, "squares")
	},
	"sum_to_zero_vector": func(xs []float64) string { return sumsTo(xs, 0, "elements") },
	"ordered":            unordered,
	"positive_ordered": func(xs []float64) string {
		if broken := negative(xs); broken != "" {
			return broken
		}
		return unordered(xs)
	},
}

func negative(xs []float64) string {
	if i := slices.IndexFunc(xs, func(x float64) bool { return !(x >= 0) }); i >= 0 {
		return fmt.Sprintf("element %d is %s", i+1, show(xs[i]))
	}
	return ""
}

func unordered(xs []float64) string {
	for i := 1; i < len(xs); i++ {
		if !(xs[i] > xs[i-1]) {
			return fmt.Sprintf("element %d is %s, after %s", i+1, show(xs[i]), show(xs[i-1]))
		}
	}
	return ""
}

func sumsTo(xs []float64, want float64, what string) string {
	if total := sum(xs); !(math.Abs(total-want) <= tolerance) {
		return fmt.Sprintf("its %s sum to %s", what, show(total))
	}
	return ""
}

// sum adds in order, so that the result is the same on every processor.
func sum(xs []float64) (total float64) {
	for _, x := range xs {
		total += x
	}
	return total
}
