package predict_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// Every expected value in these tests is a closed form, or a sum over a mass function.

var (
	nan = math.NaN()
	// halfNormal is that of a standard normal above 0.
	halfNormal = moments{math.Sqrt(2 / math.Pi), math.Sqrt(1 - 2/math.Pi)}
)

func lognormal(mu, sigma float64) moments {
	d := distuv.LogNormal{Mu: mu, Sigma: sigma}
	return moments{d.Mean(), d.StdDev()}
}

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// regression is a scene with the data x and y, in which a is 1, b is 2 and s is 0.5.
func regression(before, model string, s scene) scene {
	s.program = "data { int N; vector[N] x; vector[N] y; }" + before + " parameters { real a; real b; real<lower=0> s; } model { " + model + " }" + s.program
	s.first, s.point = `{"N": 3, "x": [1, 2, 4], "y": [1, 3, 5]}`, point{"a": 1, "b": 2, "s": 0.5}
	return s
}

func TestOutcomesByFormula(t *testing.T) {
	line := scene{rows: `{"x": [0, 1], "y": [1.5, 2]}`, want: map[string]moments{"y.1": {1, 0.5}, "y.2": {3, 0.5}, "y.1-y.2": {-2, math.Sqrt(0.5)}},
		density: []float64{normalDensity(1.5, 1, 0.5), normalDensity(2, 3, 0.5)}}
	logged := scene{rows: `{"x": [0], "y": [4]}`, want: map[string]moments{"y.1": lognormal(1, 0.5)}, density: []float64{distuv.LogNormal{Mu: 1, Sigma: 0.5}.LogProb(4)}}
	cut := scene{rows: `{"x": [0], "y": [2]}`, want: map[string]moments{"y.1": {1 + halfNormal.mean/2, halfNormal.sd / 2}}, density: []float64{normalDensity(2, 1, 0.5) + math.Ln2}}
	checkAll(t, map[string]scene{
		"vectorised":            regression("", "y ~ normal(a + b * x, s);", line),
		"in a loop":             regression("", "for (n in 1:N) target += normal_lupdf(y[n] | a + b * x[n], s);", line),
		"in a total":            regression("", "real lp = 0; for (n in 1:N) lp += normal_lpdf(y[n] | a + b * x[n], s); target += lp;", line),
		"a glm":                 regression("", "y ~ normal_id_glm(to_matrix(x), a, [b]', s);", line),
		"a residual":            regression("", "y - b * x ~ normal(a, s);", line),
		"log":                   regression("", "log(y) ~ normal(a + b * x, s);", logged),
		"log with its Jacobian": regression("", "target += normal_lpdf(log(y) | a + b * x, s) - sum(log(y));", logged),
		"log in a local":        regression("", "for (n in 1:N) { real z = log(y[n]); z ~ normal(a + b * x[n], s); }", logged),
		"log in transformed data": regression("transformed data { vector[N] z; for (n in 1:N) z[n] = log(y[n]); }",
			"for (n in 1:N) z[n] ~ normal(a + b * x[n], s);", logged),
		// The first batch's y has mean 3 and sd 2, and its x has mean 7/3.
		"standardised": regression("transformed data { vector[N] z = (y - mean(y)) / sd(y); }", "z ~ normal(a + b * (x - mean(x)), s);",
			scene{rows: `{"x": [2.333333333333333], "y": [4]}`, want: map[string]moments{"y.1": {5, 1}}, density: []float64{normalDensity(4, 5, 1)}}),
		"truncated":         regression("", "for (n in 1:N) y[n] ~ normal(a + b * x[n], s) T[1, ];", cut),
		"truncated by hand": regression("", "for (n in 1:N) target += normal_lpdf(y[n] | a + b * x[n], s) - normal_lccdf(1 | a + b * x[n], s);", cut),
		"some blank": regression("", "y ~ normal(a + b * x, s);", scene{
			program: "generated quantities { vector[N] mu = a + b * x; vector[N] miss = y - mu; }", rows: `{"x": [0, 1], "y": ["NaN", 2]}`,
			want: map[string]moments{"y.1": {1, 0.5}, "mu.1": {1, 0}, "miss.1": {nan, nan}, "miss.2": {-1, 0}}, density: []float64{nan, normalDensity(2, 3, 0.5)}}),
		"all absent": regression("", "y ~ normal(a + b * x, s);", scene{
			program: "generated quantities { array[N] real y_rep = normal_rng(a + b * x, s); vector[N] miss = y - a; }", rows: `{"x": [1]}`,
			want: map[string]moments{"y.1": {3, 0.5}, "y_rep.1": {3, 0.5}}, remark: "miss cannot be computed without the outcomes"}),
		"censored and weighted": {
			program: `data { int N; vector[N] t; array[N] int open; vector[N] w; } parameters { real<lower=0> rate; }
model { for (n in 1:N) if (open[n]) target += w[n] * exponential_lccdf(t[n] | rate); else target += w[n] * exponential_lpdf(t[n] | rate); }`,
			first: `{"N": 2, "t": [1, 2], "open": [0, 1], "w": [1, 1]}`, point: point{"rate": 2}, rows: `{"t": [1, 1], "open": [0, 1], "w": [3, 1]}`,
			want: map[string]moments{"t.1": {0.5, 0.5}, "t.2": {0.5, 0.5}}, density: []float64{3 * (math.Ln2 - 2), -2}},
		"ordinal": {
			program: `data { int N; vector[N] x; array[N] int<lower=1, upper=3> y; } parameters { real b; ordered[2] c; } model { for (n in 1:N) y[n] ~ ordered_logistic(b * x[n], c); }`,
			first:   `{"N": 2, "x": [1, 2], "y": [1, 3]}`, point: point{"b": 1, "c.1": 0, "c.2": 2}, rows: `{"x": [0.5]}`,
			want: map[string]moments{"y.1": ordinal}},
		"one outcome after another": {
			program: `data { int N; vector[N] y; array[N] int m; } parameters { real a; } model { y ~ normal(a * to_vector(m), 1); m ~ poisson(a); }`,
			first:   `{"N": 2, "y": [1, 2], "m": [1, 3]}`, point: point{"a": 2}, rows: `{"N": 2, "m": ["NaN", 5]}`,
			want: map[string]moments{"m.1": {2, math.Sqrt2}, "y.1": {4, 3}, "y.1-m.1": {2, math.Sqrt(3)}, "y.2": {10, 1}}},
		"a lag within a row": {
			program: `data { int N; matrix[N, 3] y; } parameters { real a; } model { for (n in 1:N) { y[n, 1] ~ normal(0, 1); for (t in 2:3) y[n, t] ~ normal(a * y[n, t - 1], 1); } }`,
			first:   `{"N": 2, "y": [[1, 2, 3], [2, 1, 0]]}`, point: point{"a": 2}, rows: `{"y": [[1, "NaN", "NaN"], [0, 3, "NaN"]]}`,
			want: map[string]moments{"y.1.2": {2, 1}, "y.1.3": {4, math.Sqrt(5)}, "y.2.3": {6, 1}}},
		"multivariate": {
			program: `data { int N; array[N] vector[2] y; } parameters { vector[2] mu; } model { y ~ multi_normal(mu, [[1, 0.9], [0.9, 1]]); }`,
			first:   `{"N": 2, "y": [[1, 2], [2, 1]]}`, point: point{"mu.1": 1, "mu.2": 5}, rows: `{"N": 2}`,
			want: map[string]moments{"y.2.1": {1, 1}, "y.2.2-y.2.1": {4, math.Sqrt(0.2)}}},
		"totals": {
			program: `data { int n; int<lower=0, upper=n> k; } parameters { real<lower=0, upper=1> p; } model { k ~ binomial(n, p); } generated quantities { real share = p * n; }`,
			first:   `{"n": 5, "k": 2}`, point: point{"p": 0.2}, rows: `{"n": 100, "k": 25}`,
			want: map[string]moments{"k": {20, 4}, "share": {20, 0}}, density: []float64{distuv.Binomial{N: 100, P: 0.2}.LogProb(25)}},
	})
}

// ordinal is the distribution of three categories with cutpoints 0 and 2, at a predictor of 0.5.
var ordinal = over(func(k float64) float64 {
	return map[float64]float64{1: logistic(-0.5), 2: logistic(1.5) - logistic(-0.5), 3: 1 - logistic(1.5)}[k]
})

func TestOutcomesOnAGrid(t *testing.T) {
	inflated := func(rate float64) moments { return moments{0.7 * rate, math.Sqrt(0.7 * rate * (1 + 0.3*rate))} }
	positive := lognormal(1, 0.5)
	checkAll(t, map[string]scene{
		"a mixture with a narrow mode far off": regression("", "for (n in 1:N) target += log_mix(0.75, normal_lpdf(y[n] | a, s), normal_lpdf(y[n] | b * x[n], s / 10));",
			scene{rows: `{"x": [10.5], "y": [1]}`, want: map[string]moments{"y.1": {6, math.Sqrt(75 + 0.75*0.25)}}, density: []float64{math.Log(0.75) + normalDensity(1, 1, 0.5)}}),
		"a mixture of logs": regression("", "for (n in 1:N) { vector[2] lp = log([0.5, 0.5]'); for (k in 1:2) lp[k] += normal_lpdf(log(y[n]) | a + 0 * b * x[n], s); target += log_sum_exp(lp); }",
			scene{rows: `{"x": [0], "y": [4]}`, want: map[string]moments{"y.1": positive}, density: []float64{distuv.LogNormal{Mu: 1, Sigma: 0.5}.LogProb(4)}}),
		"a hurdle": regression("", "for (n in 1:N) if (y[n] == 0) target += log(s); else target += log1m(s) + lognormal_lpdf(y[n] | a + b * x[n], s);",
			scene{rows: `{"x": [0]}`, want: map[string]moments{"y.1": {positive.mean / 2, math.Sqrt(positive.sd*positive.sd/2 + positive.mean*positive.mean/4)}}}),
		"zero inflation": {
			program: `functions { real zip_lpmf(int y, real rate, real zi) { return y == 0 ? log_mix(zi, 0, -rate) : log1m(zi) + poisson_lpmf(y | rate); } }
data { int N; vector[N] x; array[N] int y; } parameters { real<lower=0> b; } model { for (n in 1:N) y[n] ~ zip(b * x[n], 0.3); }`,
			first: `{"N": 2, "x": [1, 2], "y": [0, 3]}`, point: point{"b": 2}, rows: `{"x": [1, 1000]}`,
			want: map[string]moments{"y.1": inflated(2), "y.2": inflated(2000)}},
		"an ordinal density of the user's": {
			program: `functions { real steps_lpmf(int y, real mu, vector c) { vector[4] p = append_row(0, append_row(inv_logit(c - mu), 1)); return log(p[y + 1] - p[y]); } }
data { int N; vector[N] x; array[N] int y; } parameters { real b; ordered[2] c; } model { for (n in 1:N) y[n] ~ steps(b * x[n], c); }`,
			first: `{"N": 2, "x": [1, 2], "y": [1, 3]}`, point: point{"b": 1, "c.1": 0, "c.2": 2}, rows: `{"x": [0.5]}`,
			want: map[string]moments{"y.1": ordinal}},
		"reduce_sum": {
			program: `functions { real part_lpmf(array[] int slice, int from, int to, vector x, real b) { return poisson_lupmf(slice | b * x[from:to]); } }
data { int N; vector[N] x; array[N] int y; } parameters { real<lower=0> b; } model { target += reduce_sum(part_lupmf, y, 1, x, b); }`,
			first: `{"N": 2, "x": [1, 2], "y": [0, 3]}`, point: point{"b": 2}, rows: `{"x": [2], "y": [3]}`,
			want: map[string]moments{"y.1": {4, 2}}, density: []float64{distuv.Poisson{Lambda: 4}.LogProb(3)}},
		"one of two statements, by a switch": regression("", "for (n in 1:N) { target += x[n] * normal_lpdf(y[n] | a, s); target += (1 - x[n]) * normal_lpdf(y[n] | b, s); }",
			scene{rows: `{"x": [1, 0]}`, want: map[string]moments{"y.1": {1, 0.5}, "y.2": {2, 0.5}}}),
	})
}

func TestSeriesGoOnFromWhatIsKnown(t *testing.T) {
	const rows = `{"x": [0, 0, 0, 0], "y": [1, 2, "NaN", "NaN"]}`
	checkAll(t, map[string]scene{
		"autoregression": regression("", "y[1] ~ normal(0, 1); y[2:N] ~ normal(a + b * y[1:(N - 1)], s);", scene{rows: rows,
			want:    map[string]moments{"y.2": {3, 0.5}, "y.3": {5, 0.5}, "y.4": {11, 0.5 * math.Sqrt(5)}},
			density: []float64{normalDensity(1, 0, 1), normalDensity(2, 3, 0.5), nan, nan}}),
		// The errors are 0 and 1, so the third value is 1 + 0.5 + e3, and the fourth 1 + 0.5 e3 + e4.
		"moving average": regression("", "vector[N] err; err[1] = y[1] - a; for (t in 2:N) err[t] = y[t] - a - s * err[t - 1]; err ~ normal(0, b);", scene{rows: rows,
			want:    map[string]moments{"y.3": {1.5, 2}, "y.4": {1, math.Sqrt(5)}},
			density: []float64{normalDensity(0, 0, 2), normalDensity(1, 0, 2), nan, nan}}),
		"moving average in one number": regression("", "real err = 0; for (t in 1:N) { err = y[t] - (a + s * err); err ~ normal(0, b); }", scene{rows: rows,
			want:    map[string]moments{"y.3": {1.5, 2}, "y.4": {1, math.Sqrt(5)}},
			density: []float64{normalDensity(0, 0, 2), normalDensity(1, 0, 2), nan, nan}}),
		"a mixture of lags": regression("", "y[1] ~ normal(0, 1); for (t in 2:N) target += log_mix(0.5, normal_lpdf(y[t] | y[t - 1] + a, s), normal_lpdf(y[t] | y[t - 1] + b, s));", scene{rows: rows,
			want:    map[string]moments{"y.3": {3.5, math.Sqrt(0.5)}, "y.4": {5, 1}},
			density: []float64{normalDensity(1, 0, 1), math.Log((math.Exp(normalDensity(2, 2, 0.5)) + math.Exp(normalDensity(2, 3, 0.5))) / 2), nan, nan}}),
		"a held mean": regression("transformed data { vector[N] z = y - mean(y); }", "for (t in 2:N) z[t] ~ normal(s * z[t - 1], b);", scene{rows: `{"x": [0, 0, 0], "y": [7, "NaN", "NaN"]}`,
			want: map[string]moments{"y.2": {5, 2}, "y.3": {4, math.Sqrt(5)}}, density: []float64{0, nan, nan}, remark: "no distribution to y[1]"}),
		"counts": {
			program: `data { int N; array[N] int y; } parameters { real<lower=0> a; } model { y[1] ~ poisson(1); for (t in 2:N) y[t] ~ poisson(a + 0.5 * y[t - 1]); }`,
			first:   `{"N": 3, "y": [1, 2, 3]}`, point: point{"a": 2}, rows: `{"y": [20, "NaN", "NaN"]}`,
			want: map[string]moments{"y.2": {12, math.Sqrt(12)}, "y.3": {8, math.Sqrt(11)}}, density: []float64{distuv.Poisson{Lambda: 1}.LogProb(20), nan, nan}},
	})
}

func TestWhatCannotBeDrawnIsSaid(t *testing.T) {
	const byHand = "target += -dot_self(y - a - b * x) / (2 * square(s)) - N * log(s);"
	checkAll(t, map[string]scene{
		"no distribution": regression("", byHand, scene{rows: `{"x": [0], "y": [2]}`, remark: "the likelihood names no distribution", density: []float64{-2 + math.Ln2}}),
		"a tempered likelihood": regression("", "target += 0.5 * normal_lpdf(y | a + b * x, s);",
			scene{rows: `{"x": [0]}`, refusal: "for y[1], its likelihood adds up to 1.58"}), // (8π s²)^¼
		"a transformation without an inverse": regression("", "y .* y .* y ~ normal(a + b * x, s);", scene{rows: `{"x": [3]}`, refusal: "y .* y .* y cannot be turned back into y"}),
		"its own draws serve instead": regression("", "y .* y .* y ~ normal(a + b * x, s);", scene{
			program: "generated quantities { array[N] real cube = normal_rng(a + b * x, s); }", rows: `{"x": [3]}`, want: map[string]moments{"cube.1": {7, 0.5}}, remark: "y cannot be drawn"}),
		"a transformation in two steps": regression("transformed data { vector[N] z = y; z = log(y); }", "z ~ normal(a + b * x, s);", scene{rows: `{"x": [0]}`, refusal: "z cannot be turned back into y"}),
		"a scale out of range":          regression("", "y ~ normal(a + b, s * x);", scene{rows: `{"x": [-1]}`, refusal: "Stan rejects"}),
		"an unknown total": {
			program: `data { int N; array[N, 2] int y; } parameters { simplex[2] p; } model { for (n in 1:N) y[n] ~ multinomial(p); }`,
			first:   `{"N": 2, "y": [[1, 2], [2, 1]]}`, point: point{"p.1": 0.5, "p.2": 0.5}, rows: `{"N": 1}`, refusal: "total of its counts"},
		"a lead within a row": {
			program: `data { int N; matrix[N, 2] y; } parameters { real a; } model { for (n in 1:N) { y[n, 1] ~ normal(a * y[n, 2], 1); y[n, 2] ~ normal(0, 1); } }`,
			first:   `{"N": 2, "y": [[1, 2], [2, 1]]}`, point: point{"a": 2}, rows: `{"N": 1}`, refusal: "y[1,1] depends on its own value or on later ones"},
		"a start without a distribution": regression("", "for (t in 2:N) y[t] ~ normal(a + b * y[t - 1], s);", scene{rows: `{"x": [0, 0]}`, refusal: "gives y[1] no distribution"}),
	})
}
