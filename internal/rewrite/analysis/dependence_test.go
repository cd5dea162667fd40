package analysis_test

import (
	"testing"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
)

func TestIndependentRowsNeedNoTrial(t *testing.T) {
	for _, model := range []string{
		"y ~ normal(a + X * beta, 1);",
		"y ~ normal(u[g] .* x, exp(a));",
		"y ~ normal((beta' * X')', 1);",
		"y ~ normal(rep_vector(a, N) + col(X, 1), 1);",
		"y[1:N] ~ normal(to_vector(to_array_1d(x)) * a, 1);",
		"y ~ normal(rows_dot_self(X) * a, 1);",
		"k ~ poisson_log_glm(X, a, beta);",
		"target += dot_product(y - a, a - y);",
		"for (n in 1:N) y[n] ~ normal(row(X, n) * beta + cols(X), 1);",
		"for (n in 1:N) if (k[n] > 0) y[n] ~ normal(a, 1); else target += normal_lccdf(y[n] | a, 1);",
		"real mu; for (n in 1:N) { mu = a * x[n]; y[n] ~ normal(mu, 1); }",
		"vector[N] mu = a * x; mu += c; y ~ normal(mu, 1);",
	} {
		if plan := (blocks{model: model}).plan(t); plan.RestsOnTrial() || plan.Sets[0].Model.RowByRow {
			t.Errorf("%s: %v", model, plan.Refusal())
		}
	}
}

func TestDoubtfulRowsAreLeftToTheTrialWithAReason(t *testing.T) {
	const functions = "vector twice(vector v) { return 2 * v; } real own_lpdf(vector v, real m) { return -dot_self(v - m); }"
	for _, c := range []struct {
		model, reason string
		rowByRow      bool
	}{
		{"y ~ normal(a * twice(x), 1);", "twice does not treat each row on its own", false},
		{"y ~ own(a);", "is not a sum of one term for each row", true},
		{"y ~ normal(a * x[1], 1);", "x[1] picks rows by their position", true},
		{"y ~ normal(softmax(a * x), 1);", "softmax(a * x) combines all the rows", true},
		{"y ~ normal(X * (X' * (a * x)), 1);", "combines all the rows", true},
		{"y ~ normal(a * sort_asc(x), 1);", "depends on the order of the rows", true},
		{"head(y, 3) ~ normal(a, 1);", "picks rows by their position", true},
		{"for (n in 2:N) y[n] ~ normal(a, 1);", "does not treat each of the N rows alike", true},
		{"real s = 0; for (n in 1:N) { if (k[n] > 0) s = x[n]; y[n] ~ normal(a * s, 1); }", "s carries a value from one row to the next", true},
	} {
		plan := blocks{functions: functions, model: c.model}.plan(t)
		if !plan.RestsOnTrial() || plan.Sets[0].Model.RowByRow != c.rowByRow {
			t.Errorf("%s: rests on the trial: %t, row by row: %t", c.model, plan.RestsOnTrial(), plan.Sets[0].Model.RowByRow)
		}
		refused(t, plan.Refusal(), c.reason)
	}
}

func TestDependentRowsAreRefused(t *testing.T) {
	for want, b := range map[string]blocks{
		"row n depends on row n - 1":           {model: "for (n in 2:N) y[n] ~ normal(a * y[n - 1], 1);"},
		"y[2:N] shifts the rows":               {model: "y[2:N] ~ normal(a * y[1:(N - 1)], 1);"},
		"pairs each row with every other":      {model: "for (n in 1:N) for (m in 1:N) y[n] ~ normal(a * x[m], 1);"},
		"last carries a value":                 {model: "real last = 0; for (n in 1:N) { y[n] ~ normal(a * last, 1); last = y[n]; }"},
		"depends on the row number, n":         {model: "for (n in 1:N) { int t = n + 1; y[n] ~ normal(exp(a * t), 1); }"},
		"through linspaced_vector":             {model: "y ~ normal(a * linspaced_vector(N, 0, 1), 1);"},
		"changes with the number of rows":      {model: "if (N > 100) y ~ normal(a, 1); else y ~ normal(a, 2);"},
		"this break lets one row decide":       {model: "for (n in 1:N) { if (k[n] == 0) break; y[n] ~ normal(a, 1); }"},
		"depends on the order of the rows":     {model: "y ~ normal(a * cumulative_sum(x), 1);"},
		"S relates each row to every other":    {model: "matrix[N, N] S = diag_matrix(exp(a * x)); y ~ multi_normal(x, S);"},
		"depends on normal_rng()":              {derivedData: "vector[N] z; for (n in 1:N) z[n] = normal_rng(x[n], 1);", model: "y ~ normal(a * z, 1);"},
		"the bound max(y) on top":              {parameters: "real<lower=max(y)> top;", model: "y ~ uniform(0, top);"},
		"the size of the parameter z":          {parameters: "vector[N] z;", model: "y ~ normal(z, 1);"},
		"for each censored observation":        {data: "int M;", parameters: "vector<lower=c>[M] z;", model: "y ~ normal(a, 1); z ~ normal(a, 1);"},
		"D grows with the N rows":              {data: "vector[2 * N] D;", model: "y ~ normal(a, 1);"},
		"p points from one row to another":     {data: "array[N] int<upper=N> p;", model: "y ~ normal(a * x[p], 1);"},
		"m counts or points to rows":           {data: "int<upper=N> m;", model: "y ~ normal(a * m, 1);"},
		"outside the model block":              {functions: "real f_lp(vector v, real m) { v ~ normal(m, 1); return m; }", derived: "real d = f_lp(y, a);"},
		"no likelihood for the N rows":         {model: "a ~ normal(0, 1); target += -sum(log(y));"},
		"the constraint on mu lets the rows":   {derived: "vector<lower=x>[N] mu = a * x;", model: "y ~ normal(mu, 1);"},
		"the constraint on rank lets the rows": {derived: "ordered[N] rank = a * x;", model: "y ~ normal(rank, 1);"},
	} {
		_, err := b.read(t, analysis.Choice{})
		refused(t, err, want)
	}
}

func TestReservedNamesAreRefused(t *testing.T) {
	refused(t, analysis.CheckNames(parse(t, "functions { real f(real wvo_x) { return 1; } } model { }")), "test.stan:1:25: names that begin with wvo_")
	if err := analysis.CheckNames(parse(t, "data { real my_wvo_x; } // wvo_y")); err != nil {
		t.Error(err)
	}
}

func TestLogLikMustBeAboutAllThatTheModelReads(t *testing.T) {
	b := blocks{model: "y ~ normal(a * x, 1);", generated: `real flat = a; vector[N] all; vector[N] some;
		for (n in 1:N) { all[n] = normal_lpdf(y[n] | a * x[n], 1); some[n] = normal_lpdf(y[n] | a, 1); }`}
	for name, want := range map[string]string{"some": "some ignores x", "flat": "not a log likelihood of the rows", "a": "no generated quantity is named a"} {
		_, err := b.read(t, analysis.Choice{LogLik: name})
		refused(t, err, want)
	}
	plan, err := b.read(t, analysis.Choice{LogLik: "all"})
	if err != nil {
		t.Fatal(err)
	}
	if own := plan.Sets[0].Pointwise; own.LogLik.Name != "all" || own.RowByRow || !plan.RestsOnTrial() {
		t.Errorf("log_lik is read as %+v", own)
	}
}

func TestAGeneratedQuantityIsApartIfEachRowMakesItsOwn(t *testing.T) {
	for generated, want := range map[string]bool{
		"vector[N] q = a * x;":                                        true,
		"array[N] real q = normal_rng(a * x, 1);":                     true,
		"vector[N] q; for (n in 1:N) q[n] = normal_rng(a * x[n], 1);": true,
		"vector[N] q = x + normal_rng(a, 1);":                         false,
		"vector[N] q = cumulative_sum(a * x);":                        false,
		"vector[N] q = softmax(a * x);":                               false,
		"real q = a;":                                                 false,
	} {
		plan := blocks{model: "y ~ normal(a, 1);", generated: generated}.plan(t)
		if got := plan.Apart(plan.Global("q")); got != want {
			t.Errorf("%s: apart is %t", generated, got)
		}
	}
}
