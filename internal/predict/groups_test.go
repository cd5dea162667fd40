package predict_test

import (
	"cmp"
	"maps"
	"math"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// grouped is a scene with the two groups of a first batch, in which mu is 1 and tau is 2. Its rows are
// one of the second group and two of a third, unless it has others.
func grouped(parameters, model string, effects point, s scene) scene {
	s.program = "data { int N; int J; array[N] int<lower=1, upper=J> g; vector[N] x; vector[N] y; } parameters { real mu; real<lower=0> tau; " + parameters + " } model { " + model + " }"
	s.first, s.point = `{"N": 3, "J": 2, "g": [1, 2, 2], "x": [0, 1, 2], "y": [1, 3, 5]}`, point{"mu": 1, "tau": 2}
	maps.Copy(s.point, effects)
	s.rows = cmp.Or(s.rows, `{"J": 3, "g": [2, 3, 3], "x": [0, 0, 1], "y": [7, 2, 2]}`)
	return s
}

// shared is what comes of an effect of 7 in the old group, and a normal population: the rows of the new
// group share theirs.
var shared = scene{want: map[string]moments{"y.1": {7, 1}, "y.2": {1, math.Sqrt(5)}, "y.2-y.3": {0, math.Sqrt2}},
	density: []float64{normalDensity(7, 7, 1), normalDensity(2, 1, math.Sqrt(5)), normalDensity(2, 1, math.Sqrt(5))}}

// correlated has an intercept and a slope with sds 2 and 1 and a correlation of -0.8, as brms writes them.
var correlated = grouped("cholesky_factor_corr[2] L; matrix[2, J] z;", `matrix[J, 2] r = (diag_pre_multiply([tau, 1]', L) * z)'; real lprior = 0;
lprior += normal_lpdf(tau | 0, 1) - 1 * normal_lccdf(0 | 0, 1); target += lprior; target += std_normal_lpdf(to_vector(z));
for (n in 1:N) y[n] ~ normal(mu + r[g[n], 1] + r[g[n], 2] * x[n], 1);`,
	point{"L.1.1": 1, "L.2.1": -0.8, "L.1.2": 0, "L.2.2": 0.6, "z.1.1": 0, "z.2.1": 0, "z.1.2": 3, "z.2.2": 0},
	scene{want: map[string]moments{"y.1": {7, 1}, "y.2": {1, math.Sqrt(5)}, "y.3": {1, math.Sqrt(2.8)}},
		density: []float64{normalDensity(7, 7, 1), normalDensity(2, 1, math.Sqrt(5)), normalDensity(2, 1, math.Sqrt(2.8))}})

func TestNewGroupsComeFromThePopulation(t *testing.T) {
	old, unscored := point{"a.1": 0, "a.2": 7}, `{"J": 4, "g": [2, 3, 4], "x": [0, 0, 0]}`
	checkAll(t, map[string]scene{
		"centred":     grouped("vector<offset=mu, multiplier=tau>[J] a;", "a ~ normal(mu, tau); y ~ normal(a[g], 1);", old, shared),
		"non-centred": grouped("array[1] vector[J] z;", "target += std_normal_lpdf(z[1]); y ~ normal(mu + tau * z[1][g], 1);", point{"z.1.1": 0, "z.1.2": 3}, shared),
		"correlated":  correlated,
		"multivariate": grouped("array[J] vector[2] b;", "b ~ multi_normal([mu, 0]', [[4, -1.6], [-1.6, 1]]); for (n in 1:N) y[n] ~ normal(b[g[n], 1] + b[g[n], 2] * x[n], 1);",
			point{"b.1.1": 0, "b.2.1": 7, "b.1.2": 0, "b.2.2": 0}, scene{want: correlated.want, density: correlated.density}),
		"bounded": grouped("vector<lower=0>[J] a;", "a ~ normal(0, tau); y ~ normal(a[g], 0.001);", old,
			scene{rows: unscored, want: map[string]moments{"y.2": {2 * halfNormal.mean, 2 * halfNormal.sd}}}),
		"one effect from another": grouped("vector[J] a; vector[J] centre;", "a ~ normal(centre, 1); centre ~ normal(mu, tau); y ~ normal(a[g], 1);",
			point{"a.1": 0, "a.2": 7, "centre.1": 0, "centre.2": 0}, scene{rows: unscored, want: map[string]moments{"y.2": {1, math.Sqrt(6)}}}),
		"a random walk": grouped("vector[J] a;", "a[1] ~ normal(mu, 1); a[2:J] ~ normal(a[1:(J - 1)], tau); y ~ normal(a[g], 1);", old,
			scene{rows: unscored, want: map[string]moments{"y.2": {7, math.Sqrt(5)}, "y.3": {7, 3}}}),
		"dropped": grouped("vector[J] a;", "a ~ normal(mu, tau); y ~ normal(a[g], 1);", nil, scene{reading: setting.Values{"groups": []string{"a"}},
			rows: `{"J": 2, "g": [1, 2, 2], "x": [0, 0, 0], "y": [2, 2, 2]}`, want: map[string]moments{"y.1-y.2": {0, math.Sqrt(10)}, "y.2-y.3": {0, math.Sqrt2}},
			density: []float64{shared.density[1], shared.density[1], shared.density[1]}}),
		"a parameter for each row": {
			program: `data { int J; vector[J] y; vector[J] se; } parameters { real mu; real<lower=0> tau; vector[J] z; } transformed parameters { vector[J] theta = mu + tau * z; }
model { z ~ std_normal(); y ~ normal(theta, se); } generated quantities { vector[J] effect = theta; }`,
			first: `{"J": 2, "y": [1, 2], "se": [1, 1]}`, point: point{"mu": 1, "tau": 3}, rows: `{"y": [0], "se": [4]}`,
			want: map[string]moments{"y.1": {1, 5}, "y.1-effect.1": {0, 4}}, density: []float64{normalDensity(0, 1, 5)}},
	})
}

func TestNewGroupsWithoutAPopulationAreRefused(t *testing.T) {
	refused := func(prior, cause string) scene {
		return grouped("vector[J] a;", prior+" y ~ normal(a[g], 1);", point{"a.1": 0, "a.2": 7}, scene{refusal: cause})
	}
	checkAll(t, map[string]scene{
		"flat":            refused("", "gives it no distribution"),
		"summing to zero": refused("a ~ normal(mu, tau); sum(a) ~ normal(0, 0.01);", "sum(a) ~ normal(0, 0.01); bears on it too"),
		"twice":           refused("a ~ normal(mu, tau); a ~ normal(0, 1);", "several statements give a[3] a distribution"),
		"only the first":  refused("a[1:2] ~ normal(mu, tau);", "some of its new elements no distribution"),
		"jointly":         refused("a ~ multi_normal(rep_vector(mu, J), add_diag(rep_matrix(1, J, J), tau));", "ties the new groups to the old ones"),
		"by hand":         refused("target += -dot_self(a - mu) / tau;", "bears on it too"),
		"a mixture":       refused("for (j in 1:J) target += log_mix(0.5, normal_lpdf(a[j] | mu, 1), normal_lpdf(a[j] | 0, tau));", "bears on it too"),
	})
}

// TestOnCmdStan runs the program that predicts on the oldest CmdStan, as where the embedded engine is not set up.
func TestOnCmdStan(t *testing.T) {

	correlated.check(t, enginetest.CmdStan(t))
}
