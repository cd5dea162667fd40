package programs

import (
	"math/rand/v2"
	"regexp"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// grammar has the ways to spell each word in capitals. A way that is listed twice is taken twice as often.
// CENTRE, SPREAD and LEVEL are summaries, and stand wherever an expression can.
var grammar = map[string][]string{
	"CENTRE":     {"mean(x)", "mean(x)", "mean(y)", "sum(x) / N", "min(x)", "(max(x) + min(x)) / 2", "mean(x .* w)", "centre", "centre", "max(y) - 3", "RARECENTRE"},
	"RARECENTRE": {"mean(z)", "sum(y) / size(y)", "mean(x[1:5])"},
	"SPREAD": {"sd(x)", "sd(x)", "sd(y)", "sqrt(variance(x))", "(max(x) - min(x)) / 4", "half_range(y) / 2", "mean(w)", "max(w)", "spread", "spread",
		"sqrt(dot_self(x - mean(x)) / N)", "max(abs(x - mean(x))) / 2", "sqrt(N) / 8", "RARESPREAD"},
	"RARESPREAD": {"sqrt(M) / 2", "sd(z)", "mean(abs(x - mean(x)))"},
	"LEVEL":      {"max(k)", "(1 + min(k))", "min(max(k), 3)"},

	"COUNT":     {"J", "J", "max(g)"},
	"EFFECT":    {"0", "0", "0", "0", "0", "a[g[n]]", "a[g[n]]", "a[g[n]]", "a[g[n]] - a[G]", "a[g[n]] - mean(a)"},
	"INTERCEPT": {"c", "c", "c", "0", "shifted"},
	"PREDICTOR": {"x[n]", "(x[n] - CENTRE)", "(x[n] - CENTRE) / (SPREAD)", "u[n]", "u[n]", "square(u[n]) / 4", "u[n] * w[n]", "scaled(x[n], CENTRE, SPREAD)",
		"(x[n] > CENTRE)", "fmin(x[n], CENTRE + SPREAD)", "sin(x[n] / (SPREAD))", "(CENTRE > 0 ? x[n] : -x[n])", "x[n] * steps[LEVEL]", "tanh(x[n] - CENTRE)"},
	"ETA":    {"INTERCEPT + b * PREDICTOR + EFFECT"},
	"WEIGHT": {"", "", "", "", "w[n] * ", "w[n] / mean(w) * ", "exp((x[n] - max(x)) / 3) * ", "inv(SPREAD) * ", "100.0 / N * "},
	"TERM": {"WEIGHT normal_lpdf(y[n] | ETA, 1)", "WEIGHT student_t_lpdf(y[n] | 4, ETA, 1)", "WEIGHT poisson_log_lpmf(k[n] | ETA)",
		"WEIGHT bernoulli_logit_lpmf(k[n] > 0 | ETA)", "WEIGHT normal_lpdf(y[n] | ETA, SPREAD)", "WEIGHT student_t_lpdf((y[n] - CENTRE) / (SPREAD) | 4, ETA, 1)",
		"WEIGHT logistic_lpdf(y[n] - CENTRE | ETA, 1)", "normal_lpdf(y[n] | c + b * u[n], 2) - normal_lcdf(max(y) + 1 | c + b * u[n], 2)"},
	"PRIOR":    {"normal_lpdf(c | LOCATION, SCALE) + normal_lpdf(b | 0, SCALE) + normal_lpdf(a | 0, 0.5)"},
	"LOCATION": {"0", "0", "CENTRE"},
	"SCALE":    {"1", "1", "SPREAD"},
	"SECOND":   {"normal_lpdf(z | c, 2)", "normal_lpdf(z | c, 2)", "student_t_lpdf(z | 4, c, SPREAD)", "normal_lpdf(z - CENTRE | c, 2)"},
	"ROWS": {"for (n in 1:N)", "for (n in 1:N)", "for (n in 1:N)", "for (n in 1:N)", "for (n in 1:N)", "for (n in 1:N)",
		"for (n in 1:N) if (x[n] < CENTRE + 2)", "for (n in 1:N) for (again in 1:LEVEL)"},
	"MODEL": {
		"target += PRIOR;\n  ROWS target += TERM;\n  target += SECOND;",
		"vector[N] ll = rep_vector(0, N);\n  ROWS ll[n] += TERM;\n  target += PRIOR + sum(ll) + SECOND;",
		"real lp = PRIOR;\n  ROWS target += TERM;\n  target += lp + SECOND;",
		"real lp = PRIOR;\n  ROWS lp += TERM;\n  target += lp;\n  target += SECOND;",
		"real lp;\n  lp = PRIOR;\n  ROWS lp = lp + TERM;\n  target += lp + SECOND;",
		"vector[LEVEL] spare;\n  spare[1] = c;\n  target += PRIOR;\n  ROWS target += TERM + spare[1] / 100;\n  target += SECOND;",
	},
	"AFFINE":   {"", "", "<offset=CENTRE, multiplier=SPREAD>"},
	"STANDARD": {"(x - centre) / spread", "(x - CENTRE) / (SPREAD)", "x - centre", "x / max(abs(x))"},
	"DERIVED":  {"c - b * CENTRE / (SPREAD)", "b / (SPREAD) + LEVEL", "c + N + sum(y) / 10"},

	"PROGRAM": {`functions { real scaled(real x, real by, real over) { return (x - by) / over; } real half_range(vector v) { return (max(v) - min(v)) / 2; } }
data { int N; int M; int J; array[N] int g; vector[N] x; vector[N] w; vector[N] y; array[N] int k; vector[M] z; }
transformed data {
  int G = COUNT;
  real centre = FIRSTCENTRE;
  real spread = FIRSTSPREAD;
  vector[N] u = STANDARD;
  vector[9] steps = linspaced_vector(9, 1, 2);
}
parameters { realAFFINE c; real b; vector[G] a; }
transformed parameters { real shifted = c + LOCATION; }
model {
  MODEL
}
generated quantities { real derived = DERIVED; }
`},
	"FIRSTCENTRE": {"mean(x)", "sum(w .* x) / sum(w)", "min(x) + 2"},
	"FIRSTSPREAD": {"sd(x)", "sd(x - centre)", "sqrt(mean(square(x - centre)))"},
}

var capitals = regexp.MustCompile(`[A-Z]{3,}`)

// assemble makes a program at random.
func assemble(r *rand.Rand) string {
	text := "PROGRAM"
	for capitals.MatchString(text) {
		text = capitals.ReplaceAllStringFunc(text, func(word string) string { return grammar[word][r.IntN(len(grammar[word]))] })
	}
	return text
}

// randomBatch has a size, a location, a spread and a largest count of its own, and every one of the groups.
func randomBatch(r *rand.Rand, groups int) standata.Data {
	n, m, shift, spread, counts := 25+r.IntN(300), 3+r.IntN(8), 0.7*r.NormFloat64(), 0.6+r.Float64(), 3+r.IntN(3)
	column := func(n int, element func(i int) float64) standata.Value { return standata.Vector(each(n, element)) }
	g, k := column(n, func(i int) float64 { return float64(1 + i%groups) }), column(n, func(int) float64 { return float64(r.IntN(counts)) })
	g.Int, k.Int = true, true
	normal := func(int) float64 { return shift + spread*r.NormFloat64() }
	x := column(n, normal)
	return standata.Data{"N": standata.Int(n), "M": standata.Int(m), "J": standata.Int(groups), "g": g, "k": k, "x": x,
		"y": column(n, func(i int) float64 { return x.Vals[i]/2 + normal(i) }), "z": column(m, normal), "w": column(n, func(int) float64 { return spread * (0.5 + r.Float64()) })}
}
