package analysis_test

import (
	"testing"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
)

const functions = `functions {
  real weighted_lpdf(real y, real mu, real w) { return w * normal_lpdf(y | mu, 1); }
  real above(real x, real bar) { return x > bar; }
  real shifted_lpdf(real y, real mu, real by) { return normal_lpdf(y | mu + by, 1); }
}
data { int N; vector[N] x; vector[N] y; array[N] int g; real days; int K; vector[K] prior; }
`

func TestTheRoleOfASummary(t *testing.T) {
	for term, want := range map[string]analysis.Role{
		"y[n] ~ normal(b * (x[n] - mean(x)), 1);":                              analysis.Smooth,
		"y[n] ~ normal(b, exp(b * x[n] / sd(x)));":                             analysis.Smooth,
		"y[n] / sd(y) ~ normal(b, x[n] / sd(y));":                              analysis.Smooth,
		"y[n] ~ normal(sd(x) > 0 ? b * x[n] / sd(x) : b, 1);":                  analysis.Smooth,
		"y[n] ~ shifted(b, x[n] - mean(x));":                                   analysis.Smooth,
		"target += exp(x[n] - max(x)) * normal_lpdf(y[n] | b, 1);":             analysis.Smooth,
		"y[n] ~ weighted(b, x[n] / max(x));":                                   analysis.Smooth,
		"target += normal_lccdf(y[n] | b * x[n] / max(x), 1);":                 analysis.Smooth,
		"target += normal_lccdf(y[n] - mean(y) | b, 1);":                       analysis.Smooth,
		"target += normal_lccdf(max(x) - x[n] | b, 1);":                        analysis.Abrupt,
		"y[n] ~ normal(b, 1) T[mean(x) - x[n], ];":                             analysis.Abrupt,
		"y[n] ~ normal(b * sin(x[n] / max(x)), 1);":                            analysis.Abrupt,
		"y[n] ~ normal(b * above(x[n], mean(x)), 1);":                          analysis.Abrupt,
		"y[n] ~ normal(b * abs(x[n] - mean(x)), 1);":                           analysis.Abrupt,
		"for (m in 1:max(g)) y[n] ~ normal(b * m, 1);":                         analysis.Abrupt,
		"y[n] ~ normal(b * (x[n] > mean(x)), 1);":                              analysis.Abrupt,
		"{ real u = 0; if (x[n] > mean(x)) u = 1; y[n] ~ normal(b * u, 1); }":  analysis.Abrupt,
		"y[n] ~ normal(b * fmin(x[n], 3 * sd(x)), 1);":                         analysis.Abrupt,
		"y[n] ~ normal(b * prior[max(g)], 1);":                                 analysis.Abrupt,
		"{ vector[max(g)] v; v[g[n]] = x[n]; y[n] ~ normal(b * v[g[n]], 1); }": analysis.Abrupt,
	} {
		plan := analyze(t, functions+"parameters { real b; } model { for (n in 1:N) "+term+" }")
		if len(plan.Held) != 1 || plan.Held[0].Role != want {
			t.Errorf("%s: got %d summaries, want one with the role %d", term, len(plan.Held), want)
		}
	}
	plan := analyze(t, functions+"parameters { vector[max(g)] a; } model { y ~ normal(a[g], 1); }")
	if plan.Held[0].Role != analysis.CountsGroups {
		t.Errorf("the largest id has the role %d", plan.Held[0].Role)
	}
	plan = analyze(t, functions+"parameters { real b; } model { y ~ normal(b, 1); b ~ normal(days > mean(x), 1); }")
	if plan.Held[0].Role != analysis.Outside {
		t.Errorf("a summary in the prior has the role %d", plan.Held[0].Role)
	}
}

func TestOnlyASummaryOfRowsThatStandAloneIsFollowed(t *testing.T) {
	for summary, followed := range map[string]bool{
		"mean(log(x))": true, "sd(x .* y)": true, "max(g)": true, "dot_product(x, y)": true, "sd(prior[g])": true,
		"sd(x - mean(x))": true, "sum(square((x - mean(x)) / sd(y)))": true, "max(abs(x - mean(x)))": true,
		"quantile(x, 0.5)": false, "prod(x)": false, "mean(x[1:3])": false, "sd(cumulative_sum(x))": false, "mean(x[2:N] - x[1:(N - 1)])": false,
		"mean(abs(x - mean(x)))": false, "sd(x - quantile(x, 0.5))": false, "sd(x - mean(x) * y)": false, "mean(exp(x / sd(x)))": false,
	} {
		plan := analyze(t, functions+"transformed data { real s = "+summary+"; } parameters { real b; } model { y ~ normal(b * x / s, 1); }")
		if len(plan.Held) != 1 || (plan.Held[0].Recipe != nil) != followed {
			t.Errorf("%s: got %d summaries, want one that is followed: %t", summary, len(plan.Held), followed)
		}
	}
}

func TestATermWithoutRowsIsFound(t *testing.T) {
	for term, found := range map[string]bool{
		"target += -b * days;":                                         true,
		"days ~ exponential(b);":                                       true,
		"{ real due = b * sqrt(days); target += -due; }":               true,
		"target += normal_lpdf(y | b, 2) - b * days;":                  true,
		"b ~ normal(days, 1);":                                         false,
		"{ real lp = normal_lpdf(b | prior[1], days); target += lp; }": false,
		"target += -K * square(b);":                                    false,
	} {
		plan := analyze(t, functions+"parameters { real b; } model { y ~ normal(b, 1); "+term+" }")
		if len(plan.Rowless) > 0 != found {
			t.Errorf("%s: %d terms have no rows", term, len(plan.Rowless))
		}
	}
}
