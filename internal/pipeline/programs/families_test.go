package programs

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// outcome is a declaration of y, with a valid value for one row.
type outcome struct {
	decl  string
	value any
}

var (
	number      = outcome{"array[N] real y;", 0.6}
	count       = outcome{"array[N] int y;", 1}
	tally       = outcome{"array[N, 2] int y;", []int{2, 3}}
	pair        = outcome{"array[N] vector[2] y;", []float64{0.25, 0.75}}
	square      = outcome{"array[N] matrix[2, 2] y;", [][]float64{{1, 0.6}, {0.6, 1}}}
	lowerSquare = outcome{"array[N] matrix[2, 2] y;", [][]float64{{1, 0}, {0.6, 0.8}}}
)

// families has the built-in distributions that can be drawn from, each with a parameter a near 1.
// It leaves out those whose support moves with their arguments, or that have no real one.
var families = []struct {
	y     outcome
	calls string
}{
	{count, `bernoulli(a / 3); bernoulli_logit(a); binomial(5, a / 3); binomial_logit(5, a); beta_binomial(5, a, 2)
		beta_neg_binomial(3, 5, a); neg_binomial(3, a); neg_binomial_2(a, 3); neg_binomial_2_log(a, 3); poisson(a); poisson_log(a)
		categorical(softmax([a, 0, 1]')); categorical_logit([a, 0, 1]'); ordered_logistic(a, [0, 2]'); ordered_probit(a, [0, 2]')`},
	{tally, `multinomial(softmax([a, 0]')); multinomial_logit([a, 0]'); dirichlet_multinomial([a, 2]')`},
	{number, `normal(2, a); cauchy(a, 2); double_exponential(2, a); exp_mod_normal(2, a, 3); gumbel(a, 2); logistic(2, a)
		skew_double_exponential(2, a, 0.3); skew_normal(2, a, 3); student_t(4, 2, a); beta(a, 2); beta_proportion(a / 3, 5)
		chi_square(3 * a); exponential(2 * a); frechet(3, a); gamma(2, 3 * a); inv_chi_square(3 * a); inv_gamma(2, 3 * a)
		loglogistic(a, 3); lognormal(2, a); pareto(0.1, a); pareto_type_2(0, a, 3); rayleigh(a); scaled_inv_chi_square(3, a)
		von_mises(0.5, a); weibull(2, a)`},
	{pair, `dirichlet([a, 2]'); multi_normal([a, 0]', a * S); multi_normal_cholesky([a, 0]', a * L); multi_normal_prec([a, 0]', a * S)
		multi_student_t(4, [a, 0]', a * S); multi_student_t_cholesky(4, [a, 0]', a * L)`},
	{square, `wishart(4, a * S); inv_wishart(4, a * S); lkj_corr(2 * a)`},
	{lowerSquare, `wishart_cholesky(4, a * L); inv_wishart_cholesky(4, a * L); lkj_corr_cholesky(2 * a)`},
}

// onlyOnCmdStan are drawn by Stan's own generators, which the embedded engine lacks.
var onlyOnCmdStan = strings.Fields("von_mises wishart inv_wishart lkj_corr wishart_cholesky inv_wishart_cholesky lkj_corr_cholesky")

const familyProgram = `data { int N; %s }
transformed data { matrix[2, 2] S = [[2, 0.5], [0.5, 3]]; matrix[2, 2] L = cholesky_decompose(S); }
parameters { real<lower=0.5, upper=2> a; }
model { for (n in 1:N) y[n] ~ %s; }`

// Outcomes drawn at a parameter value have a score, the slope of their log likelihood there, whose
// mean is zero. A generator with the wrong arguments would not give that.
func TestOutcomesAreDrawnFromTheModel(t *testing.T) {
	e := enginetest.Embedded(t)
	for _, group := range families {
		for _, call := range strings.FieldsFunc(group.calls, func(r rune) bool { return r == ';' || r == '\n' }) {
			call = strings.TrimSpace(call)
			name, _, _ := strings.Cut(call, "(")
			t.Run(name, func(t *testing.T) {
				const n = 40
				path := tempFile(t, "family.stan", fmt.Appendf(nil, familyProgram, group.y.decl, call))
				m, data := rewritten(t, e, path, map[string]any{"N": n, "y": slices.Repeat([]any{group.y.value}, n)}, "")
				if why := m.Plan.Sets[0].Undrawable; why != "" {
					t.Fatal(why)
				}
				enginetest.CheckStanc(t, m.Text.Working)
				m = m.Bind(data, nil)
				at := func(values ...float64) *draws.Table {
					return &draws.Table{Names: []string{"a"}, Rows: slices.Collect(slices.Chunk(values, 1))}
				}
				copies, err := m.Predict(t.Context(), m.Text.Real.Table(data).All(), at(slices.Repeat([]float64{1.2}, 12)...), 1, 7)
				if slices.Contains(onlyOnCmdStan, name) {
					if !model.Rejected(err) || !strings.Contains(err.Error(), "does not have the function "+name+"_rng") {
						t.Errorf("got %v; if the embedded engine can now draw from it, test that", err)
					}
					return
				}
				drawn := slices.Concat(must(copies, err)(t)...)
				if len(drawn) != 12*n || len(evidence.Distinct(drawn)) < 2 {
					t.Fatalf("%d outcomes, of which %d differ; want %d", len(drawn), len(evidence.Distinct(drawn)), 12*n)
				}
				ll := must(m.LogLik(t.Context(), drawn, at(1.199, 1.201)))(t)
				scores := each(len(drawn), func(i int) float64 { return ll.Dense.At(1, i) - ll.Dense.At(0, i) })
				mean, sd := stat.MeanStdDev(scores, nil)
				if z := mean / stat.StdErr(sd, float64(len(scores))); !(math.Abs(z) < 4) {
					t.Errorf("the mean score is %.1f standard errors from zero", z)
				}
			})
		}
	}
}
