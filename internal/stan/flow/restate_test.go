package flow_test

import (
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

func restate(t *testing.T, source string) *flow.Program {
	t.Helper()
	p, err := flow.Restate(resolve(t, source).File)
	if err != nil {
		t.Fatalf("%s: %v", source, err)
	}
	return p
}

// checkRestated compares tokens with a program that was rewritten by hand. If that is "", nothing may change.
func checkRestated(t *testing.T, before string, cases map[string]string) {
	t.Helper()
	for source, want := range cases {
		if want == "" {
			want = source
		}
		got := restate(t, before+source)
		if strings.Join(got.Tokens(), " ") != strings.Join(resolve(t, before+want).Tokens(), " ") {
			t.Errorf("%s\n got %s\nwant %s", source, got.Src[len(before):], want)
		}
	}
}

const regression = "data { int N; int K; matrix[N, K] X; vector[N] y; array[N] vector[K + 1] v; } "

func TestNamesThatStanHasReservedAreChanged(t *testing.T) {
	checkRestated(t, "", map[string]string{
		"data { real offset; real<lower=offset> x; }": "data { real offset_; real<lower=offset_> x; }",
		"data { real offset; real offset_; }":         "",
	})
}

func TestALoopOverDataCountsItsRows(t *testing.T) {
	checkRestated(t, regression, map[string]string{
		"model { for (e in y) target += e * e; }":           "model { for (e in 1:N) target += y[e] * y[e]; }",
		"model { for (e in X) target += e; }":               "", // it visits elements, and not rows
		"generated quantities { for (e in y) print(e); }":   "",
		"model { vector[N] z = y; for (e in z) print(e); }": "",
	})
}

func TestMeasuredSizesBecomeDeclaredOnes(t *testing.T) {
	checkRestated(t, regression, map[string]string{
		"parameters { vector[cols(X)] b; }":        "parameters { vector[K] b; }",
		"parameters { vector[dims(X)[2]] b; }":     "parameters { vector[K] b; }",
		"parameters { vector[cols(X[1])] b; }":     "parameters { vector[K] b; }",
		"parameters { vector[2 * size(v[1])] b; }": "parameters { vector[2 * (K + 1)] b; }",
		"parameters { vector[dims(X)[3]] b; }":     "",
		"parameters { vector[rows(X[1])] b; }":     "", // a row vector has one row
	})
}

func TestThinQIsWrittenRowByRow(t *testing.T) {
	const q, r = "transformed data { matrix[N, K] Q = ", "transformed data { matrix[K, K] R = "
	checkRestated(t, regression, map[string]string{
		q + "qr_thin_Q(X); }":   q + "(X / qr_thin_R(X)); }",
		q + "qr_Q(X)[, 1:K]; }": q + "(X / qr_thin_R(X)); }",
		r + "qr_R(X)[1:K, ]; }": r + "qr_thin_R(X); }",
		q + "qr_Q(X)[, 2:K]; }": "",
	})
}

func TestALocalTotalIsTakenApart(t *testing.T) {
	const start = "model { real lp = f(b); "
	checkRestated(t, regression+"parameters { real b; } ", map[string]string{
		start + "for (n in 1:N) lp += y[n]; target += lp; }":   "model { target += f(b); for (n in 1:N) target += y[n]; { } }",
		start + "lp -= b + 1; target += lp + b; }":             "model { target += f(b); target += -(b + 1); target += 0 + b; }",
		"model { real lp; lp = b; lp = lp - 1; target += lp;}": "model { { } target += b; target += 0 - 1; { } }",

		start + "lp *= 2; target += lp; }":                   "",
		start + "lp += lp; target += lp; }":                  "",
		start + "lp = b; target += lp; }":                    "",
		start + "lp += b; target += 1 - lp; }":               "",
		start + "lp += b; target += lp; lp += b; }":          "",
		start + "lp += b; if (N) target += lp; }":            "",
		start + "if (lp > 0) lp += b; target += lp; }":       "",
		start + "lp += b; target += lp; print(lp); }":        "",
		start + "lp += b; print(target()); target += lp; }":  "",
		"model { real lp; lp += b; lp += b; target += lp; }": "", // it starts as NaN
	})
}

func TestFunctionsThatStandardiseAreWrittenOut(t *testing.T) {
	const functions = `functions {
  vector centre(vector x) { return x - mean(x); }
  vector shrink(vector x, real k) { real s = sd(x); return x / (k * s); }
  vector twice(vector x) { return 2 * x; }
  vector either(vector x) { if (sd(x) > 0) return x; return -x; }
} ` + regression
	const z = "transformed data { vector[N] z"
	checkRestated(t, functions, map[string]string{
		z + " = 3 * centre(y + 1); }":       z + " = 3 * ((y + 1) - mean((y + 1))); }",
		z + " = shrink(y, 2); }":            "transformed data { real shrink_s = sd(y); vector[N] z = (y / ((1.0 * 2) * shrink_s)); }",
		z + "; if (N) z = shrink(y, 0.5);}": z + "; if (N) { real shrink_s = sd(y); z = (y / (0.5 * shrink_s)); } }",

		z + " = twice(y); }":  "",
		z + " = either(y); }": "",
		"parameters { vector[N] b; } model { y ~ normal(centre(b), 1); }": "",
		"generated quantities { vector[N] z = shrink(y, 0.5); }":          "", // s would be among the draws
	})
}

func TestRestatingKeepsPlaces(t *testing.T) {
	p := restate(t, "data { int N; vector[N] offset; }\nmodel { for (e in offset) target += e * last; }")
	names := syntax.All[*syntax.Ident](p.Blocks[syntax.Model])
	if got := p.Place(names[len(names)-1].Start); got != "test.stan:2:41" {
		t.Errorf("the last name is at %s, want line 2, column 41, in\n%s", got, p.Src)
	}
}
