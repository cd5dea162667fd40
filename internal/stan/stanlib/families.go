package stanlib

import (
	"fmt"
	"strings"
)

// Family describes a built-in distribution.
type Family struct {
	Discrete bool

	// Ranks gives the number of axes that one observation takes in the outcome and then in
	// each argument. An expression with one more axis is vectorised. Nil means all zero.
	Ranks []int

	// Location is the one-based argument about which a draw can be spread without leaving
	// the support, or 0.
	Location int

	// draw is a format for the call that draws one outcome, given the arguments in order.
	// It is "" for the family's own _rng function, and "-" if it cannot be drawn from. Where the
	// embedded engine lacks that function, it is built from others if a formula will do.
	//
	// %[1]s is the first argument after the "|", and the observed outcome follows the last. So with
	//
	//	"binomial_rng(%[1]s, inv_logit(%[2]s))"
	//
	// y ~ binomial_logit(n, a + b) is drawn as binomial_rng((n), inv_logit((a + b))), and %[3]s would be (y).
	draw string
}

// Multinomial names a function that some draws call, and that the caller must define. It is like
// multinomial_rng.
const Multinomial = "wvo_multinomial_rng"

var families = map[string]Family{
	"bernoulli":             {Discrete: true},
	"bernoulli_logit":       {Discrete: true},
	"beta_binomial":         {Discrete: true},
	"beta_neg_binomial":     {Discrete: true, draw: "poisson_rng(gamma_rng(%[1]s, gamma_rng(%[2]s, 1) / gamma_rng(%[3]s, 1)))"},
	"binomial":              {Discrete: true},
	"binomial_logit":        {Discrete: true, draw: "binomial_rng(%[1]s, inv_logit(%[2]s))"},
	"discrete_range":        {Discrete: true},
	"hypergeometric":        {Discrete: true},
	"neg_binomial":          {Discrete: true, draw: "neg_binomial_2_rng(%[1]s * inv(%[2]s), %[1]s)"},
	"neg_binomial_2":        {Discrete: true},
	"neg_binomial_2_log":    {Discrete: true},
	"poisson":               {Discrete: true},
	"poisson_log":           {Discrete: true},
	"yule_simon":            {Discrete: true},
	"poisson_binomial":      {Discrete: true, Ranks: []int{0, 1}},
	"categorical":           {Discrete: true, Ranks: []int{0, 1}},
	"categorical_logit":     {Discrete: true, Ranks: []int{0, 1}},
	"ordered_logistic":      {Discrete: true, Ranks: []int{0, 0, 1}, draw: "categorical_rng(append_row(inv_logit(%[2]s - %[1]s), 1) - append_row(0, inv_logit(%[2]s - %[1]s)))"},
	"ordered_probit":        {Discrete: true, Ranks: []int{0, 0, 1}, draw: "categorical_rng(append_row(Phi(%[2]s - %[1]s), 1) - append_row(0, Phi(%[2]s - %[1]s)))"},
	"multinomial":           {Discrete: true, Ranks: []int{1, 1}, draw: Multinomial + "(%[1]s, sum(%[2]s))"},
	"multinomial_logit":     {Discrete: true, Ranks: []int{1, 1}, draw: Multinomial + "(softmax(%[1]s), sum(%[2]s))"},
	"dirichlet_multinomial": {Discrete: true, Ranks: []int{1, 1}, draw: Multinomial + "(dirichlet_rng(%[1]s), sum(%[2]s))"},

	"normal":                   {Location: 1},
	"cauchy":                   {Location: 1},
	"double_exponential":       {Location: 1},
	"exp_mod_normal":           {Location: 1, draw: "(normal_rng(%[1]s, %[2]s) + exponential_rng(%[3]s))"},
	"gumbel":                   {Location: 1},
	"logistic":                 {Location: 1},
	"skew_double_exponential":  {Location: 1, draw: "(%[1]s + 0.5 * %[2]s * (exponential_rng(%[3]s) - exponential_rng(1 - %[3]s)))"},
	"skew_normal":              {Location: 1, draw: "(%[1]s + %[2]s * (%[3]s * sqrt(chi_square_rng(1)) + normal_rng(0, 1)) / sqrt(1 + square(%[3]s)))"},
	"student_t":                {Location: 2},
	"std_normal":               {},
	"beta":                     {},
	"beta_proportion":          {draw: "beta_rng(%[1]s * %[2]s, (1 - %[1]s) * %[2]s)"},
	"chi_square":               {},
	"exponential":              {},
	"frechet":                  {draw: "(%[2]s / weibull_rng(%[1]s, 1))"},
	"gamma":                    {},
	"inv_chi_square":           {draw: "inv(chi_square_rng(%[1]s))"},
	"inv_gamma":                {},
	"loglogistic":              {draw: "(%[1]s * exp(logistic_rng(0, inv(%[2]s))))"},
	"lognormal":                {},
	"pareto":                   {draw: "(%[1]s * exp(exponential_rng(%[2]s)))"},
	"pareto_type_2":            {draw: "(%[1]s + %[2]s * expm1(exponential_rng(%[3]s)))"},
	"rayleigh":                 {draw: "(%[1]s * sqrt(chi_square_rng(2)))"},
	"scaled_inv_chi_square":    {draw: "(%[1]s * square(%[2]s) / chi_square_rng(%[1]s))"},
	"uniform":                  {},
	"von_mises":                {},
	"weibull":                  {},
	"wiener":                   {draw: "-"},
	"dirichlet":                {Ranks: []int{1, 1}},
	"multi_normal":             {Ranks: []int{1, 1, 2}},
	"multi_normal_cholesky":    {Ranks: []int{1, 1, 2}},
	"multi_normal_prec":        {Ranks: []int{1, 1, 2}, draw: "multi_normal_rng(%[1]s, inverse_spd(%[2]s))"},
	"multi_student_t":          {Ranks: []int{1, 0, 1, 2}, draw: "multi_normal_rng(%[2]s, %[3]s * (%[1]s / chi_square_rng(%[1]s)))"},
	"multi_student_t_cholesky": {Ranks: []int{1, 0, 1, 2}, draw: "multi_normal_cholesky_rng(%[2]s, %[3]s * sqrt(%[1]s / chi_square_rng(%[1]s)))"},
	"lkj_corr":                 {Ranks: []int{2, 0}, draw: "lkj_corr_rng(rows(%[2]s), %[1]s)"},
	"lkj_corr_cholesky":        {Ranks: []int{2, 0}, draw: "lkj_corr_cholesky_rng(rows(%[2]s), %[1]s)"},
	"wishart":                  {Ranks: []int{2, 0, 2}},
	"wishart_cholesky":         {Ranks: []int{2, 0, 2}},
	"inv_wishart":              {Ranks: []int{2, 0, 2}},
	"inv_wishart_cholesky":     {Ranks: []int{2, 0, 2}},
}

// GLM describes a regression density: Base, with a linear predictor in place of the arguments
// that give the design matrix, the intercept and the coefficients.
type GLM struct {
	Base string

	// The positions of those arguments, the outcome being 0. Intercept is 0 if there is none.
	Design, Intercept, Coefficients int
}

var glms = map[string]GLM{
	"bernoulli_logit_glm":    {"bernoulli_logit", 1, 2, 3},
	"binomial_logit_glm":     {"binomial_logit", 2, 3, 4},
	"categorical_logit_glm":  {"categorical_logit", 1, 2, 3},
	"neg_binomial_2_log_glm": {"neg_binomial_2_log", 1, 2, 3},
	"normal_id_glm":          {"normal", 1, 2, 3},
	"ordered_logistic_glm":   {"ordered_logistic", 1, 0, 2},
	"poisson_log_glm":        {"poisson_log", 1, 2, 3},
}

// joint lists the distributions that never fall into a term for each element of their outcome, and
// tells whether each is discrete.
var joint = map[string]bool{
	"gaussian_dlm_obs": false, "lkj_cov": false, "multi_gp": false, "multi_gp_cholesky": false,
	"laplace_marginal_bernoulli_logit": true, "laplace_marginal_tol_bernoulli_logit": true,
	"laplace_marginal_neg_binomial_2_log": true, "laplace_marginal_tol_neg_binomial_2_log": true,
	"laplace_marginal_poisson_log": true, "laplace_marginal_tol_poisson_log": true,
}

// LookupGLM returns the built-in regression density of that name.
func LookupGLM(name string) (GLM, bool) {
	g, ok := glms[name]
	return g, ok
}

// IsDistribution reports whether Stan has a distribution of that name.
func IsDistribution(name string) bool {
	_, isFamily := families[name]
	_, isJoint := joint[name]
	return isFamily || isJoint || glms[name].Base != ""
}

// Discrete reports whether a built-in distribution has a mass function.
func Discrete(name string) bool {
	return families[name].Discrete || families[glms[name].Base].Discrete || joint[name]
}

// Lookup returns the built-in family of that name.
func Lookup(name string) (Family, bool) {
	f, ok := families[name]
	return f, ok
}

// Rank returns the number of axes that one observation takes in argument i, the outcome being 0.
func (f Family) Rank(i int) int {
	if i < len(f.Ranks) {
		return f.Ranks[i]
	}
	return 0
}

// Drawable reports whether Stan can draw from the family.
func (f Family) Drawable() bool { return f.draw != "-" }

// Draw returns the call that draws one outcome from the named family. The observed outcome
// supplies what the density leaves implicit, such as a multinomial's total.
func Draw(name, outcome string, args []string) string {
	format := families[name].draw
	if format == "" {
		return name + "_rng(" + strings.Join(args, ", ") + ")"
	}
	var operands []any
	for _, arg := range append(args[:len(args):len(args)], outcome) {
		operands = append(operands, "("+arg+")")
	}
	return fmt.Sprintf(format, operands...)
}

// SplitDensity splits the name of a probability function, such as "normal_lupdf", into its
// family and its suffix. Unnormalised suffixes come back normalised.
func SplitDensity(name string) (family, suffix string, ok bool) {
	i := strings.LastIndexByte(name, '_')
	switch suffix = name[i+1:]; suffix {
	case "lpdf", "lpmf", "lcdf", "lccdf", "lupdf", "lupmf":
		return name[:max(i, 0)], strings.Replace(suffix, "lup", "lp", 1), i > 0
	}
	return "", "", false
}
