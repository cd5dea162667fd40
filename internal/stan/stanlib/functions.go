// Package stanlib knows the shapes of Stan's built-in functions and distributions. It evaluates
// none of them.
package stanlib

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var elementwise = strings.Fields(`
	abs acos acosh asin asinh atan atan2 atanh cbrt ceil cos cosh digamma erf erfc exp exp2 expm1
	fabs fdim floor fma fmax fmin fmod hypot inv inv_cloglog inv_erfc inv_logit inv_Phi inv_sqrt
	inv_square lbeta lchoose lgamma lmultiply log log10 log1m log1m_exp log1m_inv_logit log1p
	log1p_exp log2 log_diff_exp log_inv_logit log_inv_logit_diff logit Phi Phi_approx pow round
	sin sinh sqrt square tan tanh tgamma trigamma trunc
	bessel_first_kind bessel_second_kind beta binary_log_loss falling_factorial gamma_p gamma_q
	lambert_w0 lambert_wm1 ldexp lmgamma log_falling_factorial log_modified_bessel_first_kind
	log_rising_factorial minus modified_bessel_first_kind modified_bessel_second_kind owens_t
	rising_factorial std_normal_log_qf std_normal_qf
	add choose elt_divide elt_multiply plus subtract
	arg conj get_imag get_real norm polar proj to_complex
	lower_bound_constrain upper_bound_constrain lower_upper_bound_constrain offset_multiplier_constrain
	lower_bound_unconstrain upper_bound_unconstrain lower_upper_bound_unconstrain offset_multiplier_unconstrain`)

// Elementwise reports whether a function treats each element of a container on its own, when it has
// so many arguments.
func Elementwise(name string, args int) bool {
	return slices.Contains(elementwise, name) || name == "log_sum_exp" && args == 2
}

// Random reports whether a function draws at random.
func Random(name string) bool { return strings.HasSuffix(name, "_rng") }

// Intensive reports whether a function gives a location or a scale of its argument: a number
// that does not grow with the amount of data.
func Intensive(name string) bool {
	return slices.Contains([]string{"mean", "sd", "variance", "min", "max", "quantile"}, name)
}

// Extensive reports whether a function accumulates over the elements of its arguments, when it has so many.
func Extensive(name string, args int) bool {
	return !Elementwise(name, args) && slices.Contains([]string{"sum", "prod", "dot_self", "dot_product", "norm1", "norm2",
		"log_sum_exp", "distance", "squared_distance"}, name)
}

// Counts reports whether a function gives the length of its argument.
func Counts(name string) bool { return name == "size" || name == "rows" || name == "num_elements" }

// NeedsData reports whether a function has arguments that must be marked as data.
func NeedsData(name string) bool {
	return slices.ContainsFunc([]string{"ode_", "integrate_", "dae", "algebra_", "solve_", "map_rect", "laplace_", "to_int"},
		func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// Unconstrained returns the type that a local variable needs to hold a value of the given type.
func Unconstrained(base string) string {
	switch base {
	case "simplex", "unit_vector", "ordered", "positive_ordered", "sum_to_zero_vector":
		return "vector"
	case "cov_matrix", "corr_matrix", "cholesky_factor_cov", "cholesky_factor_corr",
		"row_stochastic_matrix", "column_stochastic_matrix", "sum_to_zero_matrix":
		return "matrix"
	}
	return base
}

// IsComplex reports whether a type holds complex numbers.
func IsComplex(base string) bool { return strings.HasPrefix(base, "complex") }

var newlyReserved = strings.Fields(`array tuple lower upper offset multiplier jacobian complex complex_vector
	complex_row_vector complex_matrix sum_to_zero_vector sum_to_zero_matrix row_stochastic_matrix column_stochastic_matrix`)

// NewlyReserved reports whether word could be a name until some release of Stan reserved it.
func NewlyReserved(word string) bool { return slices.Contains(newlyReserved, word) }

// FormerName returns the word, now reserved, for which name stands: "offset" for "offset_".
func FormerName(name string) (string, bool) {
	former, ok := strings.CutSuffix(name, "_")
	return former, ok && NewlyReserved(former)
}

// MemberName names the variable that stands for a member of a tuple: "d_member2" for d.2.
func MemberName(tuple string, number int) string { return tuple + "_member" + strconv.Itoa(number) }

var memberName = regexp.MustCompile(`^(.+)_member([1-9]\d*)$`)

// SplitMemberName undoes MemberName.
func SplitMemberName(name string) (tuple string, number int, ok bool) {
	match := memberName.FindStringSubmatch(name)
	if match == nil {
		return "", 0, false
	}
	number, _ = strconv.Atoi(match[2])
	return match[1], number, true
}
