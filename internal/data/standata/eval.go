package standata

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Eval computes an expression of the kind found in sizes and bounds. It reports false if e
// needs a variable that data lacks, an operation that Eval does not know, a tuple or a complex
// number, or is an error in Stan.
func Eval(e syntax.Expr, data Data) (Value, bool) {
	v, ok := eval(e, data)
	if !ok || v.Tuple != "" || v.Complex || v.Int && len(v.Dims) == 0 && !IsInt(v.Vals[0]) {
		return Value{}, false
	}
	return v, true
}

func eval(e syntax.Expr, data Data) (Value, bool) {
	switch e := e.(type) {
	case *syntax.Literal:
		x, err := strconv.ParseFloat(strings.ReplaceAll(e.Text, "_", ""), 64)
		return scalar(x, e.Base == "int"), err == nil && (e.Base == "int" || e.Base == "real")
	case *syntax.Ident:
		v, ok := data[e.Name]
		return v, ok
	case *syntax.Paren:
		return Eval(e.X, data)
	case *syntax.Unary:
		return evalUnary(e, data)
	case *syntax.Binary:
		return evalBinary(e, data)
	case *syntax.Ternary:
		return evalTernary(e, data)
	case *syntax.Index:
		return evalIndex(e, data)
	case *syntax.List:
		return evalList(e, data)
	case *syntax.Call:
		if args, ok := evalAll(e.Args, data); ok {
			return call(e.Func.Name, args)
		}
	}
	return Value{}, false
}

func evalAll(es []syntax.Expr, data Data) ([]Value, bool) {
	vs, ok := make([]Value, len(es)), true
	for i := 0; ok && i < len(es); i++ {
		vs[i], ok = Eval(es[i], data)
	}
	return vs, ok
}

// EvalScalar is Eval for an expression that must give one number.
func EvalScalar(e syntax.Expr, data Data) (float64, bool) {
	v, ok := Eval(e, data)
	if !ok || len(v.Dims) > 0 {
		return 0, false
	}
	return v.Vals[0], true
}

// EvalInt is Eval for an expression that must give one whole number.
func EvalInt(e syntax.Expr, data Data) (int, bool) {
	x, ok := EvalScalar(e, data)
	return int(x), ok && IsInt(x)
}

func scalar(x float64, integer bool) Value { return Value{Int: integer, Vals: []float64{PlainZero(x)}} }

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// apply returns f of each element of v.
func apply(v Value, integer bool, f func(float64) float64) Value {
	return Value{Dims: v.Dims, Int: integer, Vals: slicex.Map(v.Vals, func(x float64) float64 { return PlainZero(f(x)) })}
}

func evalUnary(e *syntax.Unary, data Data) (Value, bool) {
	v, ok := Eval(e.X, data)
	switch {
	case !ok:
	case e.Op == "-":
		return apply(v, v.Int, func(x float64) float64 { return -x }), true
	case e.Op == "!":
		return apply(v, true, func(x float64) float64 { return truth(x == 0) }), true
	case e.Op == "+", len(v.Dims) == 1:
		return v, true
	case len(v.Dims) == 2:
		return Value{Dims: []int{v.Dims[1], v.Dims[0]}, Vals: Transposed(v.Vals, v.Dims)}, true
	}
	return Value{}, false
}

func evalTernary(e *syntax.Ternary, data Data) (Value, bool) {
	cond, ok := EvalScalar(e.Cond, data)
	taken, other := e.Then, e.Else
	if cond == 0 {
		taken, other = other, taken
	}
	v, okTaken := Eval(taken, data)
	if w, okOther := Eval(other, data); okOther && !w.Int {
		v.Int = false // both branches have one type
	}
	return v, ok && okTaken
}

func evalBinary(e *syntax.Binary, data Data) (Value, bool) {
	v, ok := Eval(e.X, data)
	if ok && len(v.Dims) == 0 && (e.Op == "&&" && v.Vals[0] == 0 || e.Op == "||" && v.Vals[0] != 0) {
		return scalar(truth(e.Op == "||"), true), true
	}
	w, okY := Eval(e.Y, data)
	if !ok || !okY {
		return Value{}, false
	}
	f, ints := operators[strings.TrimPrefix(e.Op, ".")], v.Int && w.Int
	switch test := tests[e.Op]; {
	case test != nil:
		return combine(v, w, true, func(x, y float64) float64 { return truth(test(x, y)) })
	case f == nil || e.Op == "%" && !ints || len(v.Dims) > 0 && len(w.Dims) > 0 && (e.Op == "*" || e.Op == "/"):
		return Value{}, false
	case ints && strings.HasSuffix(e.Op, "/"):
		f = operators["%/%"]
	}
	return combine(v, w, ints && !strings.HasSuffix(e.Op, "^"), f)
}

// combine applies f element by element, repeating a scalar.
func combine(v, w Value, integer bool, f func(x, y float64) float64) (Value, bool) {
	switch {
	case len(w.Dims) == 0:
		return apply(v, integer, func(x float64) float64 { return f(x, w.Vals[0]) }), true
	case len(v.Dims) == 0:
		return apply(w, integer, func(y float64) float64 { return f(v.Vals[0], y) }), true
	case !slices.Equal(v.Dims, w.Dims):
		return Value{}, false
	}
	i := -1
	return apply(v, integer, func(x float64) float64 { i++; return f(x, w.Vals[i]) }), true
}

var operators = map[string]func(x, y float64) float64{
	"+":   func(x, y float64) float64 { return x + y },
	"-":   func(x, y float64) float64 { return x - y },
	"*":   func(x, y float64) float64 { return x * y },
	"/":   func(x, y float64) float64 { return x / y },
	"%/%": func(x, y float64) float64 { return math.Trunc(x / y) },
	"%":   math.Mod,
	"^":   math.Pow,
}

var tests = map[string]func(x, y float64) bool{
	"<":  func(x, y float64) bool { return x < y },
	"<=": func(x, y float64) bool { return x <= y },
	">":  func(x, y float64) bool { return x > y },
	">=": func(x, y float64) bool { return x >= y },
	"==": func(x, y float64) bool { return x == y },
	"!=": func(x, y float64) bool { return x != y },
	"&&": func(x, y float64) bool { return x != 0 && y != 0 },
	"||": func(x, y float64) bool { return x != 0 || y != 0 },
}

func evalIndex(e *syntax.Index, data Data) (Value, bool) {
	v, ok := Eval(e.X, data)
	if !ok || len(e.Indices) > len(v.Dims) {
		return Value{}, false
	}
	axis := 0
	for _, index := range e.Indices {
		picks, single, ok := evalPicks(index, v.Dims[axis], data)
		if !ok {
			return Value{}, false
		}
		v = v.Take(axis, picks)
		if single {
			v.Dims = slices.Delete(v.Dims, axis, axis+1)
		} else {
			axis++
		}
	}
	return v, true
}

// evalPicks returns the zero-based positions that an index picks from an axis of length n, and
// whether it is a single integer, which removes the axis.
func evalPicks(index syntax.Expr, n int, data Data) (picks []int, single, ok bool) {
	if slice, isSlice := index.(*syntax.Slice); isSlice {
		lo, hi, okLo, okHi := 1, n, true, true
		if slice.Lo != nil {
			lo, okLo = EvalInt(slice.Lo, data)
		}
		if slice.Hi != nil {
			hi, okHi = EvalInt(slice.Hi, data)
		}
		if !okLo || !okHi || lo <= hi && (lo < 1 || hi > n) {
			return nil, false, false
		}
		for i := lo; i <= hi; i++ {
			picks = append(picks, i-1)
		}
		return picks, false, true
	}
	v, ok := Eval(index, data)
	for _, x := range v.Vals {
		picks, ok = append(picks, int(x)-1), ok && 1 <= x && x <= float64(n)
	}
	return picks, len(v.Dims) == 0, ok && v.Int && len(v.Dims) <= 1
}

func evalList(e *syntax.List, data Data) (Value, bool) {
	elems, ok := evalAll(e.Elems, data)
	if !ok || len(elems) == 0 || e.Open == '(' {
		return Value{}, false
	}
	out := Value{Dims: append([]int{len(elems)}, elems[0].Dims...), Int: e.Open == '{'}
	for _, v := range elems {
		out.Vals, out.Int = append(out.Vals, v.Vals...), out.Int && v.Int
		ok = ok && slices.Equal(v.Dims, elems[0].Dims)
	}
	return out, ok
}
