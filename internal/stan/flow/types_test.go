package flow_test

import "testing"

// The expected types are those of the signatures in Stan's functions reference.
func TestTypesAreInferred(t *testing.T) {
	const data = `functions { complex f(real x) { return x; } real g(complex z) { return abs(z); } }
data { real x; vector[2] v; complex z; array[2] complex a; complex_matrix[2, 2] M; }`
	for expr, want := range map[string]string{
		"x * z": "complex", "1 + 2i": "complex", "x ^ z": "complex", "f(x)": "complex", "sum(M)": "complex", "a[1]": "complex",
		"v - z": "complex_vector", "z * v": "complex_vector", "M * v": "complex_vector", "M[:, 1]": "complex_vector",
		"to_complex(v, x)": "complex_vector", "M[1]": "complex_row_vector", "[x, z]": "complex_row_vector", "M'": "complex_matrix",
		"abs(a)": "array[] real", "get_real(M * v)": "vector", "norm(z)": "real", "g(z)": "real",
		"size(a)": "int", "z == x": "int", "v[size(a)]": "real", "fft(v)": "",
		"log_sum_exp(v)": "real", "log_sum_exp(x, v)": "vector", "log_sum_exp(1, 2)": "real", "choose({4, 5}, 2)": "array[] int", "add(1, 2)": "int",
	} {
		p := resolve(t, data+" model { target += "+expr+"; }")
		if got := p.TypeOf(p.Steps[len(p.Steps)-1].Values()[0]).String(); got != want {
			t.Errorf("%s is %q, want %q", expr, got, want)
		}
	}
}

func TestAUsersFunctionIsNotElementwiseByItsName(t *testing.T) {
	p := resolve(t, "functions { real norm(vector x) { return sqrt(dot_self(x)); } }")
	if p.Elementwise("norm", 1) || !p.Elementwise("arg", 1) {
		t.Errorf("the user's norm is elementwise: %v; Stan's arg is: %v", p.Elementwise("norm", 1), p.Elementwise("arg", 1))
	}
}
