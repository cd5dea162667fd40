package codegen_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

func TestFreshNamesAreUnusedAndMeanNothingToStan(t *testing.T) {
	w := codegen.NewWriter(nil)
	for _, c := range [][2]string{
		{"mean(x)", "wvo_mean_x"}, {"mean( x )", "wvo_mean_x_2"}, {"sd(X[ : , 2])", "wvo_sd_X_2"},
		{"y rng", "wvo_y_rng_2"}, {"lp", "wvo_lp_2"},
		{"a123456789 b123456789 c123456789 d12345 e", "wvo_a123456789_b123456789_c123456789_d12345"},
	} {
		if got := w.Fresh(c[0]); got != c[1] {
			t.Errorf("%q gives %s, want %s", c[0], got, c[1])
		}
	}
}

func TestAdditionsKeepTheUsersTextAndMakeTheBlocksThatItLacks(t *testing.T) {
	file := modeltest.Must(syntax.Parse("m.stan", "// mine\ndata {\n  int N; // rows\n}\nmodel {\n}\n"))(t)
	var add codegen.Additions
	add.Append(syntax.Data, "int last;")
	add.Prepend(syntax.Data, "int first;")
	add.Append(syntax.Functions, "void f() { }")
	add.Append(syntax.Parameters, "real a;")
	const want = "// mine\nfunctions {\n  void f() { }\n}\ndata {\n  int first;\n  int N; // rows\n  int last;\n}\nparameters {\n  real a;\n}\nmodel {\n}\n"
	if got := add.Apply(file); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

// Each program is run with no new rows and one virtual row, with x = 2, y = 1.5, k = 2 and a weight of 3,
// after a first batch in which the mean of x is 0.5. The expected numbers are gonum's densities.
func TestAVirtualRowAddsItsWeightedLogDensity(t *testing.T) {
	normal := func(mu float64) distuv.Normal { return distuv.Normal{Mu: mu, Sigma: 1} }
	plain := func(a float64) float64 { return normal(2 * a).LogProb(1.5) }
	for name, c := range map[string]struct {
		functions, model string
		want             func(a float64) float64
	}{
		"vectorised":      {"", "y ~ normal(a * x, 1);", plain},
		"unnormalised":    {"", "target += normal_lupdf(y | a * x, 1);", plain},
		"an _lp function": {"void obs_lp(real y, real mu) { y ~ normal(mu, 1); }", "for (n in 1:N) obs_lp(y[n], a * x[n]);", plain},
		"a held summary":  {"", "y ~ normal(a * (x - mean(x)), 1);", func(a float64) float64 { return normal(1.5 * a).LogProb(1.5) }},
		"truncated below": {"", "for (n in 1:N) y[n] ~ normal(a, 1) T[0, ];", func(a float64) float64 {
			return normal(a).LogProb(1.5) - math.Log(normal(a).Survival(0))
		}},
		"counts truncated on both sides": {"", "for (n in 1:N) k[n] ~ poisson(exp(a)) T[1, 4];", func(a float64) float64 {
			d := distuv.Poisson{Lambda: math.Exp(a)}
			return d.LogProb(2) - math.Log(d.CDF(4)-d.CDF(0))
		}},
		"a regression density": {"", "k ~ poisson_log_glm(to_matrix(x), 1, [a]');", func(a float64) float64 {
			return distuv.Poisson{Lambda: math.Exp(1 + 2*a)}.LogProb(2)
		}},
		"a prior in the same statement": {"", "target += normal_lpdf(y | a * x, 1) - square(a);", func(a float64) float64 { return plain(a) - a*a/3 }},
	} {
		t.Run(name, func(t *testing.T) {
			program := "functions { " + c.functions + " }\ndata { int<lower=1> N; vector[N] x; vector[N] y; array[N] int k; }\nparameters { real a; }\nmodel { " + c.model + " }"
			rows := func(x, y, k []float64) standata.Data {
				return standata.Data{"N": standata.Int(len(x)), "x": standata.Vector(x), "y": standata.Vector(y), "k": {Dims: []int{len(k)}, Int: true, Vals: k}}
			}
			_, m := modeltest.Read(t, program, rows([]float64{-1, 0.5, 2}, []float64{0.3, 1, 2}, []float64{1, 4, 3}))
			virtual := evidence.Scaled(m.Text.Real.Table(rows([]float64{2}, []float64{1.5}, []float64{2})).All(), 3)
			points := &draws.Table{Names: []string{"a"}, Rows: [][]float64{{-0.5}, {0.8}}}
			lp := modeltest.Must(m.Weighted.LogDensity(t.Context(), m.Data(nil, virtual), points))(t)
			if got, want := lp[1]-lp[0], 3*(c.want(0.8)-c.want(-0.5)); !(math.Abs(got-want) < 1e-9) {
				t.Errorf("the log density rises by %v, want %v, in:\n%s", got, want, m.Text.Weighted)
			}
		})
	}
}
