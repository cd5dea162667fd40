package analysis_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
)

func TestGuessFindsTheSizesThatCountRows(t *testing.T) {
	sizes := standata.Data{"N": standata.Int(50), "M": standata.Int(8), "L": standata.Int(50), "T": standata.Int(90), "J": standata.Int(4)}
	for name, c := range map[string]struct{ data, parameters, model, want string }{
		"a regression":     {"vector[N] y; matrix[N, J] X;", "vector[J] b;", "y ~ normal(X * b, 1);", "[[N]]"},
		"two sets":         {"vector[N] y; vector[M] z;", "", "y ~ normal(a, 1); z ~ normal(a, 1);", "[[N] [M]]"},
		"two in one sum":   {"vector[N] y; vector[M] z;", "", "target += normal_lpdf(y | a, 1) + normal_lccdf(z | a, 1);", "[[N] [M]]"},
		"equal sizes":      {"vector[N] y; vector[L] x;", "", "y - x ~ normal(a, 1);", "[[N L]]"},
		"a loop's own end": {"vector[N] y;", "", "for (n in 1:L) y[n] ~ normal(a, 1);", "[[N L]]"},
		"only a count":     {"vector[N] y;", "", "y ~ normal(a, 1); target += M * normal_lccdf(3 | a, 1);", "[[N] [M]]"},
		"long rows":        {"matrix[N, T] Y; row_vector[T] times;", "", "for (n in 1:N) target += -dot_self(Y[n] - a * times);", "[[N]]"},
		"a table":          {"vector[N] y; array[N] int g; vector[T] table;", "", "target += -dot_self(y - a * table[g]);", "[[N]]"},
		"centred on more":  {"vector[M] z; vector[N] x;", "", "z - mean(x) ~ normal(a, 1);", "[[M]]"},
		"edges of a map":   {"vector[M] z; array[T] int i; array[T] int j;", "vector[J] u;", "z ~ normal(a, 1); target += -dot_self(u[i] - u[j]);", "[[M]]"},
		"a prior's data":   {"vector[M] z; vector[T] m;", "", "real lp = normal_lpdf(a | m, 1); target += lp; z ~ normal(a, 1);", "[[M]]"},
		"conjugate":        {"array[N] int k;", "", "a ~ beta(1 + sum(k), 1 + N - sum(k));", "[[N]]"},
	} {
		source := "data { int N; int M; int L; int T; int J; " + c.data + " } parameters { real a; " + c.parameters + " } model { " + c.model + " }"
		rows, perRow, err := analysis.Guess(parse(t, source), sizes)
		if got := fmt.Sprint(rows); got != c.want || perRow != nil || err != nil {
			t.Errorf("%s: got %s, %v and %v, want %s", name, got, perRow, err, c.want)
		}
	}
}

func TestGuessSaysWhyThereAreNoRows(t *testing.T) {
	for model, want := range map[string]string{
		"":                     "nothing in the model block depends on a parameter",
		"y ~ normal(z, 1);":    "the parameter z has an element for each of the N rows",
		"five ~ normal(a, 1);": "no integer in the data block counts the rows of five",
		"s ~ poisson(exp(a));": "s is one total",
		"a ~ normal(0, 1);":    "observes no rows of data",
	} {
		prog := parse(t, "data { int N; vector[N] y; vector[5] five; int s; } parameters { real a; vector[N] z; } model { "+model+" }")
		_, perRow, err := analysis.Guess(prog, nil)
		refused(t, err, want)
		if (perRow == prog.Global("N")) != strings.HasPrefix(model, "y") {
			t.Errorf("%s: the size with a parameter for each element is %v", model, perRow)
		}
	}
}
