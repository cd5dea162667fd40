package codegen_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/moments"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// The expected texts and numbers in this file are worked out by hand.

// writer returns one for a program whose rows N counts, with its summaries named.
func writer(t *testing.T, source string) *codegen.Writer {
	t.Helper()
	prog := flow.Resolve(modeltest.Must(syntax.Parse("m.stan", source))(t))
	w := codegen.NewWriter(modeltest.Must(analysis.Analyze(prog, analysis.Choice{Rows: [][]string{{"N"}}}))(t))
	w.NameHeld()
	return w
}

// has checks that a text has each of some parts, however they are spaced.
func has(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

func TestWhatMayThrowWithoutRowsIsSkipped(t *testing.T) {
	w := writer(t, `data { int<lower=1> N; vector[N] x; vector<lower=x>[N] y; array[N] int<upper=N> place; array[N] int k; }
		transformed data { real first = x[1]; int last = k[N]; vector[N - 1] gaps; vector[N] twice = 2 * x; real<lower=0> least = x[2]; }
		parameters { real a; }
		model {
		  a ~ normal(0, 1);
		  if (a > 0) y ~ normal(a, 1); else y ~ normal(a, 2);
		  target += normal_lpdf(x | a, 1) - square(a);
		  for (n in 1:N) y[n] ~ normal(a, 3);
		  for (n in 1:N) k[n] ~ poisson_log(a);
		}`)
	has(t, w.Assemble(w.DeclareHeld(), nil),
		"int<lower=0> N; vector[N] x; vector<lower=x>[N] y; array[N] int place;",
		"real first; if (N > 0) first = x[1];",
		"int last = N > 0 ? (k[N]) : 0;",
		"vector[max(0, N - 1)] gaps; vector[N] twice = 2 * x; real least;",
		"model { a ~ normal(0, 1); if (a > 0) { if (N > 0) { y ~ normal(a, 1); } } else",
		"{ if (N > 0) target += normal_lpdf(x | a, 1); target += -square(a); } for (n in 1:N) y[n] ~ normal(a, 3);",
		"if (N > 0) for (n in 1:N) k[n]")
}

func TestHeldSummariesBecomeData(t *testing.T) {
	w := writer(t, `data { int N; int K; matrix[N, K] X; vector[N] y; }
		transformed data { matrix[N, K] Z; for (j in 1:K) Z[:, j] = X[:, j] - mean(X[:, j]); real s = sd(y); }
		parameters { vector[K] b; }
		model { b ~ normal(0, 1.0 / N); y ~ normal(Z * b, s); }`)
	has(t, w.Assemble(w.DeclareHeld(), nil), "array[K] real wvo_mean_X; //", "real wvo_sd_y; //", "int wvo_first_N; //",
		"X[:, j] - wvo_mean_X[j];", "real s = wvo_sd_y;", "b ~ normal(0, 1.0 / wvo_first_N);")

	set := w.Sets[0]
	fn := w.NewFunction("f", w.Slice(set, set.Roots(), true))
	if got, want := fn.Call(), "f(N, K, X, y, s, b, wvo_mean_X)"; got != want {
		t.Errorf("the likelihood is called as %s, want %s", got, want)
	}
}

func TestAFunctionTakesDataAsDataOnlyIfItMust(t *testing.T) {
	for model, want := range map[string]string{
		"y ~ normal(a, 1);": "int N, vector y, real a",
		"y ~ own(a);":       "data int N, data vector y, real a",
	} {
		w := writer(t, `functions { real own_lpdf(data vector y, real a) { return -dot_self(y - a); } }
			data { int N; vector[N] y; } parameters { real a; } model { `+model+" }")
		fn := w.NewFunction("f", w.Slice(w.Sets[0], w.Sets[0].Roots(), true))
		if got := strings.Join(fn.Params, ", "); got != want {
			t.Errorf("%s: the arguments are %s, want %s", model, got, want)
		}
	}
}

func TestAPriorInsideAFunctionIsNotCountedAgain(t *testing.T) {
	w := writer(t, `functions { real scaled_lp(real raw) { raw ~ normal(0, 1); return 2 * raw; } }
		data { int N; vector[N] y; } parameters { real raw; }
		model { real a = scaled_lp(raw); target += normal_lupdf(y | a, 1); }`)
	var add codegen.Additions
	set := w.Sets[0]
	slice := w.Slice(set, set.Roots(), true)
	w.SilencePriors(&add, slice.Steps[:1])
	fn := w.NewFunction("f", slice)
	w.Define(&add, fn, "The likelihood.", "real", w.Total(&add, fn, "total", set.Term))
	has(t, add.Apply(w.File), "real wvo_scaled_value(real raw) { { } return 2 * raw; }",
		"real total = 0; real a = wvo_scaled_value(raw); total += normal_lpdf(y | a, 1); return total;")
}

func TestTheWorkingProgramOutputsNothingForEachRow(t *testing.T) {
	w := writer(t, `data { int N; vector[N] x; vector[N] y; } parameters { real a; }
		transformed parameters { real b = exp(a); vector<lower=0>[N] mu = b * x; }
		model { y ~ normal(mu, 1); }
		generated quantities { vector[N] residual = y - mu; array[2] real both = {a, b}; }`)
	text := w.AssembleWorking(w.DeclareHeld(), nil)
	has(t, text, "transformed parameters { real b = exp(a); }", "model { vector[N] mu = b * x;", `if (min(mu) < 0) reject("mu is out of bounds");`,
		"array[wvo_generate, 2] real wvo_generated_both;", "wvo_generated_both[1] = both;")
	if strings.Contains(text, "residual") {
		t.Errorf("the residuals are computed in:\n%s", text)
	}
}

func TestEarlierBatchesOfATermWithoutRowsAreWeighted(t *testing.T) {
	w := writer(t, "data { int N; vector[N] y; real days; } parameters { real a; } model { target += sum(a * y) - exp(a) * days; }")
	w.CountPerBatch(func(string) bool { return true })
	text := &codegen.Programs{Weighted: w.Src, Working: w.Src}
	if err := codegen.AddEarlierBatches(w.Plan, text); err != nil {
		t.Fatal(err)
	}
	data := standata.Data{"N": standata.Int(1), "y": standata.Vector([]float64{4}), "days": standata.Real(1),
		"wvo_earlier": standata.Int(2), "wvo_earlier_days": standata.Vector([]float64{10, 6}), "wvo_earlier_weight": standata.Vector([]float64{0.5, 2})}
	program := modeltest.Must(enginetest.Embedded(t).Compile(t.Context(), "m.stan", text.Weighted))(t)
	lp := modeltest.Must(program.LogDensity(t.Context(), data, &draws.Table{Names: []string{"a"}, Rows: [][]float64{{0}, {1}}}))(t)
	if got, want := lp[1]-lp[0], 4-(math.E-1)*(1+0.5*10+2*6); !(math.Abs(got-want) < 1e-9) {
		t.Errorf("the log density rises by %v, want %v, in:\n%s", got, want, text.Weighted)
	}
}

func TestTheProgramForSummariesGivesTheirValuesAndMoments(t *testing.T) {
	const source = `data { int<lower=9> N; vector[N] x; vector[N] y; }
		transformed data {
		  real centre = mean(x); // a comment
		  real spread = max(x - centre);
		}
		parameters { real a; }
		model { y ~ normal(a * (x - centre) / spread, 1); }
		generated quantities { real b = 2 * a; }`
	w := writer(t, source)
	w.WriteOriginals()
	if got := strings.Split(w.Out.Summaries, "\n")[3]; !strings.Contains(got, "real spread") {
		t.Errorf("the user's fourth line has moved, and is now %q", got)
	}
	if !strings.HasPrefix(w.Out.Reference, source[:strings.Index(source, "real b")-1]) || strings.Contains(w.Out.Reference, "real b") {
		t.Errorf("the reference is:\n%s", w.Out.Reference)
	}

	centre, spread := w.Out.Measures[0], w.Out.Measures[1]
	program := modeltest.Must(enginetest.Embedded(t).Compile(t.Context(), "m.stan", w.Out.Summaries))(t)
	generate := func(useGiven int) standata.Data {
		data := standata.Data{"N": standata.Int(3), "x": standata.Vector([]float64{1, 2, 6}), "y": standata.Vector([]float64{0, 0, 0}),
			codegen.UseGiven: standata.Int(useGiven), centre.Given: standata.Real(10), spread.Given: standata.Real(1)}
		point := &draws.Table{Names: []string{codegen.AnyParameter}, Rows: [][]float64{{0}}}
		return modeltest.Must(program.Generate(t.Context(), data, point, engine.GenerateOptions{Seed: 1, Keep: []string{centre.Value, spread.Value, spread.Moments}}))(t).Point(0)
	}
	own := generate(0)
	if got := slices.Concat(own[centre.Value].Vals, own[spread.Value].Vals); !slices.Equal(got, []float64{3, 3}) {
		t.Errorf("the summaries are %v, want 3 and 3", got)
	}
	// About the given centre, x is -9, -8 and -4.
	m := moments.Parse(generate(1)[spread.Moments].Vals)
	if got := []float64{m.N, m.Min, m.Max, m.Mean[0], m.Scatter[0]}; !floats.EqualApprox(got, []float64{3, -9, -4, -7, 14}, 1e-12) {
		t.Errorf("the moments are %v", got)
	}
}

func TestADensityIsSpelledForOneRow(t *testing.T) {
	for model, want := range map[string]string{
		"y ~ normal(a + x, exp(a));":        "vector[N] wvo_arg = a + x; real wvo_arg_2 = exp(a); normal_lpdf(y[wvo_n] | wvo_arg[wvo_n], wvo_arg_2)",
		"y ~ normal_id_glm(X, a, b, 2);":    "vector[N] wvo_eta = a + X * b; normal_lpdf(y[wvo_n] | wvo_eta[wvo_n], 2)",
		"y ~ normal(x, exp(a)) T[, a + 1];": "(y[wvo_n] > (a + 1) ? negative_infinity() : normal_lpdf(y[wvo_n] | x[wvo_n], wvo_arg) - normal_lcdf((a + 1) | x[wvo_n], wvo_arg))",
		"target += std_normal_lpdf(y - a);": "vector[N] wvo_arg = y - a; std_normal_lpdf(wvo_arg[wvo_n])",
	} {
		w := writer(t, "data { int N; vector[N] x; vector[N] y; matrix[N, 2] X; } parameters { real a; vector[2] b; } model { "+model+" }")
		lines, row := w.ForRow(w.HeldPrinter(nil), w.DensityOf(w.Sets[0].Terms[0].Sole()), "N")
		has(t, strings.Join(append(lines, row.String()), " "), want)
	}
}

func TestPartsOfVariables(t *testing.T) {
	w := writer(t, `data { int N; array[2, N] int k; vector[N] y; }
		parameters { real a; } model { y ~ normal(a, 1); }`)
	k := w.Global("k")
	if got := w.Resized(k, 1, "M"); got != "array[2, M] int" {
		t.Errorf("with M rows, k is an %s", got)
	}
	lines, arg := w.Take(k, "all", 1, "s", "c")
	has(t, strings.Join(append(lines, arg), " "), "array[dims(all)[1], c] int wvo_part = all[:, (s + 1):(s + c)]; wvo_part")
	has(t, strings.Join(w.AddUp("t", "k", k.Decl.Type), " "), "for (wvo_part_2 in k) { t += sum(wvo_part_2); }")

	layout := codegen.Layout(w.Sets[0], w.Sets[0].Data, map[*flow.Var]string{k: "old_k"}, "weight")
	if want := []evidence.Column{{Name: "old_k", Axis: 1}, {Name: "y"}}; !reflect.DeepEqual(layout.Columns, want) || layout.Sizes[0] != "N" {
		t.Errorf("the layout is %+v", layout)
	}
}
