package mcmc

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// ar1 returns stationary standard normal chains with autocorrelation phi.
func ar1(rng *rand.Rand, chains, n int, phi float64) [][]float64 {
	out := make([][]float64, chains)
	for c := range out {
		x := rng.NormFloat64()
		for range n {
			x = phi*x + math.Sqrt(1-phi*phi)*rng.NormFloat64()
			out[c] = append(out[c], x)
		}
	}
	return out
}

// lehmer returns autoregressive chains that any language can reproduce. Chain
// c is stretched by 1 + c·scale and moved by c·shift.
func lehmer(chains, n int, phi, shift, scale float64) [][]float64 {
	out, state := make([][]float64, chains), int64(1)
	for c := range out {
		x := 0.0
		for range n {
			state = state * 48271 % math.MaxInt32
			x = phi*x + float64(state)/math.MaxInt32 - 0.5
			out[c] = append(out[c], x*(1+scale*float64(c))+shift*float64(c))
		}
	}
	return out
}

// The expected values are from ArviZ 0.23.4: rhat, and ess in bulk and tail.
func TestAgainstArviZ(t *testing.T) {
	for _, c := range []struct {
		name   string
		chains [][]float64
		want   []float64
	}{
		{"independent", lehmer(4, 500, 0, 0, 0), []float64{0.9992011508, 2096.250048, 1979.275094}},
		{"slow", lehmer(4, 500, 0.9, 0, 0), []float64{1.030631291, 116.7676699, 235.4585518}},
		{"antithetic", lehmer(4, 500, -0.5, 0, 0), []float64{1.002486071, 6602.059991, 1801.505752}},
		{"apart", lehmer(4, 200, 0.5, 0.2, 0), []float64{1.232392494, 13.46707204, 99.240026}},
		{"unequal spread", lehmer(4, 200, 0.5, 0, 1), []float64{1.175933349, 307.5049038, 202.9013674}},
		{"odd length", lehmer(2, 101, 0.3, 0, 0), []float64{1.009391078, 106.828959, 147.6146136}},
	} {
		s := Summarize(c.chains)
		if got := []float64{s.Rhat, s.ESSBulk, s.ESSTail}; !floats.EqualApprox(got, c.want, 1e-8) {
			t.Errorf("%s: R-hat and ESS = %v, want %v", c.name, got, c.want)
		}
	}
}

// The effective share of an AR(1) chain is (1 − φ)/(1 + φ).
func TestAutoregression(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, phi := range []float64{-0.3, 0, 0.5, 0.9} {
		s := Summarize(ar1(rng, 4, 25000, phi))
		if want := 1e5 * (1 - phi) / (1 + phi); math.Abs(s.ESSBulk/want-1) > 0.1 || math.Abs(s.Rhat-1) > 0.003 {
			t.Errorf("phi %g: ESS %g and R-hat %g, want %g and 1", phi, s.ESSBulk, s.Rhat, want)
		}
	}
}

func TestMomentsAndQuantiles(t *testing.T) {
	s := Summarize([][]float64{{5, 1, 4}, {2, 3}})
	got, want := []float64{s.Mean, s.SD, s.Q5, s.Q50, s.Q95}, []float64{3, math.Sqrt(2.5), 1.2, 3, 4.8} // by hand
	if !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestUndefinedDiagnostics(t *testing.T) {
	for name, chains := range map[string][][]float64{
		"no chains": nil,
		"no draws":  {{}, {}},
		"one draw":  {{1}},
		"constant":  {slices.Repeat([]float64{0.1}, 50), slices.Repeat([]float64{0.1}, 50)},
		"NaN":       {{1, 2, 3, math.NaN(), 5, 6, 7, 8}},
		"infinite":  {{1, 2, 3, math.Inf(1), 5, 6, math.Inf(-1), 8}},
	} {
		if s := Summarize(chains); !math.IsNaN(s.Rhat) || !math.IsNaN(s.ESSBulk) || !math.IsNaN(s.ESSTail) {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestStuckChains(t *testing.T) {
	at := func(v float64) []float64 { return slices.Repeat([]float64{v}, 100) }
	for name, chains := range map[string][][]float64{
		"all": {at(0), at(1)},
		"one": append(ar1(rand.New(rand.NewPCG(2, 1)), 3, 150, 0), at(0)),
	} {
		if r := Summarize(chains).Rhat; !(r > 1.1) {
			t.Errorf("%s stuck: R-hat = %g", name, r)
		}
	}
}

func TestSortDraws(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	odd := []float64{0, 1, 5e-324, math.MaxFloat64, -math.MaxFloat64, math.Inf(1), math.Inf(-1)}
	for range 500 {
		x := make([]float64, 1+rng.IntN(30))
		for i := range x {
			x[i] = rng.NormFloat64()
			if rng.IntN(8) == 0 {
				x[i] = odd[rng.IntN(len(odd))]
			}
		}
		sorted, back := sortDraws(x), make([]float64, len(x))
		for _, d := range sorted {
			back[d.index] = d.value
		}
		if !slices.Equal(back, x) || !slices.IsSortedFunc(sorted, func(a, b draw) int { return cmp.Compare(a.value, b.value) }) {
			t.Fatalf("%v sorted to %v", x, sorted)
		}
	}
}
