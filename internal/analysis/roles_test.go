package analysis_test

import (
	"testing"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

func analyze(t *testing.T, source string) *analysis.Plan {
	t.Helper()
	file, err := syntax.Parse("test.stan", source)
	if err != nil {
		t.Fatal(err)
	}
	prog := flow.Resolve(file)
	rows, _, err := analysis.Guess(prog, nil)
	if err != nil {
		t.Fatal(err)
	}
	plan, err := analysis.Analyze(prog, analysis.Choice{Rows: rows})
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

const functions = `functions {
  real weighted_lpdf(real y, real mu, real w) { return w * normal_lpdf(y | mu, 1); }
  real shifted_lpdf(real y, real mu, real by) { return normal_lpdf(y | mu + by, 1); }
}
data { int N; vector[N] x; vector[N] y; array[N] int g; real days; int K; vector[K] prior; }
`

func TestTheRoleOfAHeldSummary(t *testing.T) {
	for term, want := range map[string]analysis.Role{
		"y[n] ~ normal(b * (x[n] - mean(x)), 1);":                              analysis.Scales,
		"y[n] ~ normal(b, exp(b * x[n] / sd(x)));":                             analysis.Scales,
		"y[n] / sd(y) ~ normal(b, x[n] / sd(y));":                              analysis.Scales,
		"y[n] ~ normal(sd(x) > 0 ? b * x[n] / sd(x) : b, 1);":                  analysis.Scales,
		"y[n] ~ shifted(b, x[n] - mean(x));":                                   analysis.Scales,
		"target += exp(x[n] - max(x)) * normal_lpdf(y[n] | b, 1);":             analysis.Weights,
		"target += -square(y[n] - b) * x[n] / mean(x);":                        analysis.Weights,
		"y[n] ~ normal(b, sqrt(max(x) - x[n] + 1));":                           analysis.Weights,
		"y[n] ~ weighted(b, x[n] / max(x));":                                   analysis.Weights,
		"for (m in 1:max(g)) y[n] ~ normal(b * m, 1);":                         analysis.BoundsLoop,
		"y[n] ~ normal(b * (x[n] > mean(x)), 1);":                              analysis.Decides,
		"y[n] ~ normal(b * fmin(x[n], 3 * sd(x)), 1);":                         analysis.Decides,
		"y[n] ~ normal(b * prior[max(g)], 1);":                                 analysis.Picks,
		"{ vector[max(g)] v; v[g[n]] = x[n]; y[n] ~ normal(b * v[g[n]], 1); }": analysis.SetsSize,
	} {
		plan := analyze(t, functions+"parameters { real b; } model { for (n in 1:N) "+term+" }")
		if len(plan.Held) != 1 || plan.Held[0].Role != want {
			t.Errorf("%s: %d are held, want one that %q", term, len(plan.Held), want)
		}
	}
	plan := analyze(t, functions+"parameters { vector[max(g)] a; } model { y ~ normal(a[g], 1); }")
	if plan.Held[0].Role != analysis.CountsGroups {
		t.Errorf("the largest id %s", plan.Held[0].Role)
	}
}

func TestSummariesJoin(t *testing.T) {
	for summary, want := range map[string]float64{"max(x)": 5, "min(x)": 2, "mean(x)": (2*10 + 5*30) / 40.0, "sum(x)": 7} {
		plan := analyze(t, functions+"parameters { real b; } model { y ~ normal(b * x / "+summary+", 1); }")
		if got := plan.Held[0].Join(2, 5, 10, 30); got != want {
			t.Errorf("%s joins to %g, want %g", summary, got, want)
		}
	}
}

func TestATermWithoutRowsIsWarnedOf(t *testing.T) {
	for term, warned := range map[string]bool{
		"target += -b * days;":                                         true,
		"days ~ exponential(b);":                                       true,
		"{ real due = b * sqrt(days); target += -due; }":               true,
		"target += normal_lpdf(y | b, 2) - b * days;":                  true,
		"b ~ normal(days, 1);":                                         false,
		"{ real lp = normal_lpdf(b | prior[1], days); target += lp; }": false,
		"target += -K * square(b);":                                    false,
	} {
		plan := analyze(t, functions+"parameters { real b; } model { y ~ normal(b, 1); "+term+" }")
		if len(plan.Warnings) > 0 != warned {
			t.Errorf("%s: the warnings are %q", term, plan.Warnings)
		}
	}
}
