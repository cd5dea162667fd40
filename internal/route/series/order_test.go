package series

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The expected values here were read off each program by hand.

// program returns a series with the given blocks after its parameters.
func program(t *testing.T, blocks string) *flow.Program {
	t.Helper()
	file, err := syntax.Parse("m.stan", `functions {
  vector lagged(vector v, int k) { vector[rows(v)] out = v; for (i in (k + 1):rows(v)) out[i] = v[i - k]; return out; }
}
data { int N; int P; vector[N] x; vector[N] y; array[N] int<lower=1, upper=4> shop; }
parameters { real a; real b; }
`+blocks)
	if err != nil {
		t.Fatal(err)
	}
	return flow.Resolve(file)
}

var oneSet = analysis.Choice{Rows: [][]string{{"N"}}}

func analysed(t *testing.T, blocks string) *order {
	t.Helper()
	o, err := analyze(program(t, blocks), oneSet)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

const lagOne = "for (t in 2:N) y[t] ~ normal(a * y[t - 1], 1);"

func TestWhatMakesAProgramASeries(t *testing.T) {
	for model, want := range map[string]string{
		lagOne:                                        "y[t - 1] looks back to earlier rows",
		"y[2:N] ~ normal(a * x[1:(N - 1)], 1);":       "y[2:N] looks back to earlier rows",
		"y ~ normal(a * cumulative_sum(x), 1);":       "cumulative_sum runs along the rows",
		"y ~ normal(a * lagged(x, 3), 1);":            "v[i - k] looks back to earlier rows",
		"for (t in 1:N) y[t] ~ normal(a + b * t, 1);": "the likelihood depends on the row number",
		"real s = 0; for (t in 1:N) { y[t] ~ normal(s, 1); s = a * s + x[t]; }": "s carries a value from one row to the next",
	} {
		if o := analysed(t, "model { "+model+" }"); o.reason != want || o.whole != "" {
			t.Errorf("%s: got %q and %q, want %q alone", model, o.reason, o.whole, want)
		}
	}
}

func TestIndependentRowsAndRowsThatLookAheadAreNoSeries(t *testing.T) {
	for _, model := range []string{
		"y ~ normal(a + b * x, 1);",
		"for (t in 1:N) { real m = a; m += b * x[t]; y[t] ~ normal(m, 1); }",
		"real sum_of = 0; for (t in 1:N) sum_of += square(y[t] - a); target += -sum_of / 2;",
		"for (t in 2:N) { if (x[t] > 9) break; y[t] ~ normal(a * y[t - 1], 1); }",
		"matrix[N, N] K = rep_matrix(b, N, N); for (t in 2:N) y[t] ~ normal(K[t, 1] * y[t - 1], 1);",
	} {
		if _, err := analyze(program(t, "model { "+model+" }"), oneSet); !errors.Is(err, errNoOrder) {
			t.Errorf("%s: got %v", model, err)
		}
	}
}

func TestOnlyTheRowNumberAsAQuantityGoesOnCounting(t *testing.T) {
	for _, c := range []struct {
		mean string
		uses int
	}{
		{"a * y[t - 1]", 0},
		{"a * y[t - 1] + b * t", 1},
		{"a * sin(t) + b * (t % 7)", 2},
		{"t > 7 ? a * y[t - 7] : 0", 0},   // it guards the lag
		{"t > 100 ? a * y[t - 1] : 0", 1}, // it is a date
		{"a * sum(segment(y, t - 1, 1)) + b * y[t - 1]", 0},
	} {
		if o := analysed(t, "model { for (t in 2:N) y[t] ~ normal("+c.mean+", 1); }"); len(o.counting) != c.uses {
			t.Errorf("%s: %d uses count on, want %d", c.mean, len(o.counting), c.uses)
		}
	}
	// The first u is a place, and the second the distance to one.
	const window = "model { for (t in 2:N) { real m = 0; for (u in 1:(t - 1)) m += x[u] * b ^ (t - u); y[t] ~ normal(m, 1); } }"
	if o := analysed(t, window); len(o.counting) != 0 {
		t.Errorf("a difference of places counts on, in %s", o.Text(o.counting[0]))
	}
}

func TestAMemoryThatTheRowsAtHandCannotShowKeepsTheSeriesWhole(t *testing.T) {
	for model, want := range map[string]string{
		"for (t in 5:N) y[t] ~ normal(a * y[t - shop[t]], 1);":                                                    "shop says for each row how far to look back",
		"for (t in 2:N) y[t] ~ normal(a * y[t - 1], N > 500 ? 1 : 2);":                                            "it changes with the length of the series, at N > 500",
		"for (t in 2:N) y[t] ~ normal(a * y[t - 1], N > 3 ? 1 : 2);":                                              "", // every tail is longer
		"vector[4] s = rep_vector(0, 4); for (t in 1:N) { y[t] ~ normal(s[shop[t]], 1); s[shop[t]] = a * y[t]; }": "s keeps a state for each of several things, any of which may come back",
	} {
		if got := analysed(t, "model { "+model+" }").whole; got != want {
			t.Errorf("%s: got %q, want %q", model, got, want)
		}
	}
}

func TestTheTailCoversEveryDistanceThatTheProgramNames(t *testing.T) {
	for blocks, want := range map[string]int{
		"model { " + lagOne + " }":                                                             1,
		"model { for (t in 53:N) y[t] ~ normal(a * y[t - 52], 1); }":                           52,
		"model { int year = 365; for (t in 366:N) y[t] ~ normal(a * y[t - year], 1); }":        365,
		"model { for (t in (P + 1):N) for (k in 1:P) y[t] ~ normal(a * y[t - k], 1); }":        24,
		"model { y ~ normal(a * lagged(x, 30), 1); }":                                          30,
		"model { " + lagOne + " } generated quantities { real next = a * y[N - 90]; }":         90,
		"model { " + lagOne + " } generated quantities { real next = a * mean(tail(y, 40)); }": 40,
	} {
		if got := analysed(t, blocks).lookBack(standata.Data{"P": standata.Int(24)}); got != want {
			t.Errorf("%s: got %d, want %d", blocks, got, want)
		}
	}
}

func TestAForecastNeedsOnlyTheEnd(t *testing.T) {
	o := analysed(t, "model { "+lagOne+` } generated quantities {
  real next = a * y[N];
  real week = sum(a * y[(N - 6):N]);
  real total = sum(a * y);
  vector[N] fitted = a * x;
  real twice = 2 * a;
}`)
	got := flow.Names(slicex.Filter(o.Derived(), func(v *flow.Var) bool { return o.AtEnd[v] }))
	if !slices.Equal(got, []string{"next", "week"}) {
		t.Errorf("got %v", got)
	}
}

func TestACutMayMoveAForecastOnlyByItsNoise(t *testing.T) {
	normals := func(seed uint64, mean, sd float64) []float64 {
		random := rand.New(rand.NewPCG(seed, 0))
		return slicex.Map(make([]int, forecastDraws), func(int) float64 { return mean + sd*random.NormFloat64() })
	}
	for name, c := range map[string]struct {
		other []float64
		same  bool
	}{
		"moved by a hundredth of an sd": {normals(1, 0.01, 1), true},
		"other random numbers":          {normals(2, 0, 1), true},
		"moved by a tenth of an sd":     {normals(1, 0.1, 1), false},
		"a fifth wider":                 {normals(1, 0, 1.2), false},
	} {
		if got := sameForecast(normals(1, 0, 1), c.other); got != c.same {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestMadeUpRowsCrossEachThresholdWithinTheBounds(t *testing.T) {
	o := analysed(t, "model { for (t in 2:N) y[t] ~ normal(a * y[t - 1] * fmax(x[t] - 30, 0) + b * (t > 900) * shop[t], 1); }")
	data := standata.Data{"shop": {Dims: []int{0}, Int: true}}
	limits, lastRow := o.thresholds(data)
	x, shop := o.Global("x"), o.Global("shop")
	if !slices.Equal(limits[x], []float64{30, 0}) || limits[shop] != nil || lastRow != 900 {
		t.Fatalf("x has the limits %v, shop %v and the row number %d", limits[x], limits[shop], lastRow)
	}
	for _, c := range []struct {
		v           *flow.Var
		cells, want []float64
		far         reach
	}{
		{x, []float64{20, 10, 15}, []float64{-1, 0, 1, 10, 20, 29, 30, 31}, eitherWay},
		{x, []float64{20, 10, 15}, []float64{10, 20, 29, 30, 31}, upward},
		{x, []float64{20, 10, 15}, []float64{10, 20}, within},
		{x, []float64{1, 2, 3}, nil, eitherWay}, // a clock
		{shop, []float64{1, 1, 1}, []float64{1, 2, 3, 4}, eitherWay},
		{o.Global("y"), []float64{3, 1, 2}, nil, eitherWay},
	} {
		got := (&rewrite{order: o}).otherValues(c.v, c.cells, limits[c.v], c.far, data)
		slices.Sort(got)
		if !slices.Equal(slices.Compact(got), c.want) {
			t.Errorf("%s = %v, reach %d: got %v, want %v", c.v.Name, c.cells, c.far, got, c.want)
		}
	}
}
