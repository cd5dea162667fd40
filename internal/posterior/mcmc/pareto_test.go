package mcmc

import (
	"math"
	"slices"
	"testing"
)

// paretoLogs returns the logs of ratios whose tail has shape k.
func paretoLogs(n int, k float64) []float64 {
	x := lehmer(1, n, 0, 0, 0)[0]
	for i, u := range x {
		x[i] = -k * math.Log(u+0.5)
	}
	return x
}

func TestParetoK(t *testing.T) {
	for _, c := range []struct {
		name      string
		logs      []float64
		want, tol float64
	}{
		{"light, from ArviZ 0.23.4", paretoLogs(1000, 0.2), 0.3487798002607052, 1e-9},
		{"heavy, from ArviZ 0.23.4", paretoLogs(1000, 0.9), 0.9874082119126321, 1e-9},
		// The standard error is (1 + k)/√1500.
		{"light, true shape", paretoLogs(250000, 0.2), 0.2, 0.1},
		{"heavy, true shape", paretoLogs(250000, 0.9), 0.9, 0.15},
		{"too few", paretoLogs(20, 0.2), math.Inf(1), 0},
		{"none", nil, math.Inf(1), 0},
		{"NaN", append(paretoLogs(100, 0.2), math.NaN()), math.Inf(1), 0},
		{"infinite", append(paretoLogs(100, 0.2), math.Inf(1)), math.Inf(1), 0},
		{"constant", make([]float64, 100), math.Inf(-1), 0},
	} {
		before := slices.Clone(c.logs)
		if got := ParetoK(c.logs); got != c.want && !(math.Abs(got-c.want) <= c.tol) {
			t.Errorf("%s: k = %g, want %g", c.name, got, c.want)
		}
		if slices.Compare(before, c.logs) != 0 {
			t.Errorf("%s: the ratios were modified", c.name)
		}
	}
}

func TestParetoLimit(t *testing.T) {
	for draws, want := range map[int]float64{10: 0, 100: 0.5, 1000: 2.0 / 3, 4000: 0.7} { // by hand
		if got := ParetoLimit(draws); math.Abs(got-want) > 1e-12 {
			t.Errorf("%d draws: limit %g, want %g", draws, got, want)
		}
	}
}
