package recipe_test

import (
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// The expected readings in this file are worked out by hand from the programs.

func TestMain(m *testing.M) { enginetest.Main(m) }

const functions = `functions {
  real own_lpdf(real y, real mu) { return -square(y - mu); }
  real inner(real mu, real value) { return normal_lpdf(value | mu, 1); }
  real part(array[] int some, int start, int end, real mu) { return poisson_log_lpmf(some | mu); }
}`

// read returns the recipe of a program with N rows, of which some follow others if it is a series.
func read(t *testing.T, parameters, model string, series bool) *recipe.Recipe {
	t.Helper()
	source := functions + `
		data { int N; int J; vector[N] x; vector[N] y; array[N] int k; array[N] vector[2] pair; array[N, 2] int table; }
		parameters { real a; ` + parameters + ` }
		model { ` + model + ` }`
	prog := flow.Resolve(modeltest.Must(syntax.Parse("m.stan", source))(t))
	plan := modeltest.Must(analysis.NewPlan(prog, analysis.Choice{Rows: [][]string{{"N"}}}))(t)
	if err := plan.FindLikelihood(); err != nil {
		t.Fatal(err)
	}
	plan.Units.Sequential = series
	return recipe.Read(plan)
}

func names(targets []*recipe.Drawn) string {
	return strings.Join(flow.Names(recipe.Vars(targets)), " ")
}

// says reports whether an error has some words, or is nil if they are "".
func says(err error, words string) bool {
	return err == nil && words == "" || err != nil && words != "" && strings.Contains(err.Error(), words)
}

func TestHowAnOutcomeIsDrawn(t *testing.T) {
	for _, c := range []struct{ model, outcome, noFormula, noGrid string }{
		{model: "y ~ normal(a * x, 1);", outcome: "y"},
		{model: "log(y) ~ normal(a, 1); target += -log(y);", outcome: "y"},
		{model: "y - a * x ~ normal(0, 1);", outcome: "y"},
		{model: "for (n in 1:N) target += x[n] * normal_lpdf(y[n] | a, 1);", outcome: "y"},
		{model: "for (n in 1:N) target += normal_lpdf(y[n] | a, 1) - normal_lccdf(0 | a, 1);", outcome: "y"},
		{model: "target += normal_lccdf(y | a, 1);", outcome: "y"},
		{model: "real total = 0; for (n in 1:N) total += poisson_log_lpmf(k[n] | a); target += total;", outcome: "k"},
		{"pair ~ multi_normal([a, a]', diag_matrix([1, 1]'));", "pair", "", "several values in each row"},
		{"for (n in 1:N) y[n] ~ own(a);", "y", "no way to draw from own", ""},
		{"for (n in 1:N) target += inner(a * x[n], y[n]);", "y", "not one built-in family", ""},
		{"target += reduce_sum(part, k, 1, a);", "k", "not one built-in family", ""},
		{"for (n in 1:N) target += log_mix(0.5, normal_lpdf(y[n] | a, 1), normal_lpdf(y[n] | 0, 1));", "y", "not one built-in family", ""},
		{"for (n in 1:N) target += normal_lpdf(y[n] | a, 1) - normal_lccdf(0 | a, 2);", "y", "not one built-in family", ""},
		{"for (n in 1:N) if (k[n] > 0) k[n] ~ poisson_log(a);", "k", "branches on k itself", ""},
		{"y ~ normal(a * y, 1);", "y", "depends on y itself", ""},
		{"abs(y) ~ normal(a, 1);", "y", "abs(y) cannot be turned back into y", ""},
		{"k ~ normal(a, 1);", "k", "k is an integer, but normal is continuous", ""},
	} {
		outcomes := read(t, "", c.model, false).Outcomes()
		if got := names(outcomes); got != c.outcome {
			t.Errorf("%s: the outcomes are %q, want %s", c.model, got, c.outcome)
			continue
		}
		if o := outcomes[0]; !says(o.NoFormula, c.noFormula) || !says(o.NoGrid, c.noGrid) {
			t.Errorf("%s: got %v and %v, want %q and %q", c.model, o.NoFormula, o.NoGrid, c.noFormula, c.noGrid)
		}
	}
}

func TestOutcomesComeAfterThoseThatTheyRead(t *testing.T) {
	r := read(t, "", "target += poisson_log_lpmf(k | a * y) + normal_lpdf(y | a * x, 1);", false)
	if got := names(r.Outcomes()); got != "y k" || recipe.Circular(r.Outcomes()) {
		t.Errorf("the order is %s, and circular: %t", got, recipe.Circular(r.Outcomes()))
	}
	if !r.FeedsBack(r.Global("y")) || r.FeedsBack(r.Global("k")) {
		t.Error("only y should feed back")
	}
	r = read(t, "", "for (n in 2:N) y[n] ~ normal(a * y[n - 1], 1);", true)
	if o := r.Outcomes(); o[0].NoFormula != nil || !recipe.Circular(o) {
		t.Errorf("a series has %v, and is circular: %t", o[0].NoFormula, recipe.Circular(o))
	}
}

func TestAMultinomialKeepsItsTotal(t *testing.T) {
	for model, want := range map[string]bool{
		"for (n in 1:N) table[n] ~ multinomial_logit([a, 0]');": true,
		"for (n in 1:N) table[n] ~ poisson_log(a);":             false,
	} {
		if o := read(t, "", model, false).Outcomes()[0]; o.KeepsTotal != want || o.NoFormula != nil {
			t.Errorf("%s: keeps its total: %t, with %v", model, o.KeepsTotal, o.NoFormula)
		}
	}
}

func TestThePopulationOfNewElements(t *testing.T) {
	const rows = "y ~ normal(a, 1); "
	for _, c := range []struct{ declaration, model, why string }{
		{"vector[J] u;", rows + "u ~ normal(a, 1);", ""},
		{"vector<lower=0>[J] u;", rows + "target += normal_lpdf(u | a, 1) - J * normal_lccdf(0 | a, 1);", ""},
		{"vector[J] u;", rows + "real lprior = 0; lprior += normal_lpdf(a | 0, 1); lprior += normal_lpdf(u | a, 1); target += lprior;", ""},
		{"matrix[J, 2] u;", rows + "to_vector(u) ~ std_normal();", ""},
		// The type of this sum is unknown, so the plan has it as one term of the likelihood.
		{"vector[J] u;", "target += reduce_sum(part, k, 1, a) + normal_lpdf(u | a, 1);", ""},
		{"vector[J] u;", rows, "gives it no distribution"},
		{"vector[J] u;", rows + "u ~ normal(a, 1); sum(u) ~ normal(0, 0.01);", "bears on it too"},
		{"ordered[J] u;", rows + "u ~ normal(a, 1);", "need not be ordered"},
		{"vector[J] u;", rows + "u ~ multi_normal(rep_vector(a, J), identity_matrix(J));", "ties the new groups to the old ones"},
	} {
		r := read(t, c.declaration, c.model, false)
		u := r.Global("u")
		if got := r.Population(u, 0, []*flow.Var{u}).NoFormula; !says(got, c.why) {
			t.Errorf("%s: got %v, want %q", c.model, got, c.why)
		}
	}
}

func TestAJointLikelihoodGivesNoGrid(t *testing.T) {
	r := read(t, "", "for (n in 1:N) target += log_sum_exp(normal_lpdf(y[n] | a, 1), poisson_log_lpmf(k[n] | a));", false)
	if o := r.Outcomes(); names(o) != "y k" || !says(o[1].NoGrid, "y and k have one joint likelihood") {
		t.Errorf("the outcomes are %s, and the last has %v", names(o), o[len(o)-1].NoGrid)
	}
}
