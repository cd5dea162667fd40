package relabel

import (
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

func TestCoefficientsTakeTheNamesOfTheirColumns(t *testing.T) {
	const head = `data { int N; int K; matrix[N, K] X; matrix[N, K] Z; matrix[N, K] W; vector[N] y; array[N] int g; }
transformed data {
  matrix[N, K] centred; matrix[N, K] reversed; matrix[N, K] Q = qr_thin_Q(X);
  for (k in 1:K) { centred[, k] = X[, k] - mean(X[, k]); reversed[, k] = X[, K + 1 - k]; }
}
parameters { vector[K] b; vector[K] c; array[3] vector[K] each; matrix[K, 3] B; }
model { for (n in 1:N) for (k in 1:K) `
	coding := codebook.Codebook{
		Columns: map[string][]string{"X": {"Age", "Smoker"}, "W": {"W.1", "W.2"}},
		Axes:    []codebook.Axis{{Variable: "Z", Axis: 2, Names: []string{"dose", "day"}}},
	}
	for _, c := range []struct{ statement, name, want string }{
		{"y ~ normal(X * b + Z * c, 1);", "b[2]", "b[Smoker]"},
		{"y ~ normal(X * b + Z * c, 1);", "c[1]", "c[dose]"},
		{"y ~ normal(X * b, c[1]);", "c[1]", ""},
		{"y ~ normal(X * b + Z * b, 1);", "b[1]", ""},
		{"y ~ normal(W * b, 1);", "b[1]", ""},
		{"y ~ normal(centred * b, 1);", "b[1]", "b[Age]"},
		{"y ~ normal(reversed * b, 1);", "b[1]", ""},
		{"y ~ normal(Q * b, 1);", "b[1]", ""},
		{"y ~ normal_id_glm(X, 0, b, 1);", "b[1]", "b[Age]"},
		{"target += categorical_logit_glm_lpmf(g | X, c, B);", "B[2,1]", "B[Smoker,1]"},
		{"y[n] ~ normal(dot_product(each[g[n]], X[n]), 1);", "each[1,2]", "each[1,Smoker]"},
		{"y[n] ~ normal(b[k] * X[n, k], 1);", "b[1]", "b[Age]"},
		{"y[n] ~ normal(b[2] * X[n, 1], 1);", "b[1]", ""},
	} {
		file, err := syntax.Parse("m.stan", head+c.statement+"}")
		if err != nil {
			t.Fatal(err)
		}
		if got := NewNamer(flow.Resolve(file), coding)(c.name); got != c.want {
			t.Errorf("in %s, %s is labelled %q; want %q", c.statement, c.name, got, c.want)
		}
	}
}
