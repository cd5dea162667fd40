package mcmc

import (
	"math"
	"math/rand/v2"
	"testing"
)

func mapped(chains [][]float64, f func(float64) float64) [][]float64 {
	for _, c := range chains {
		for i, v := range c {
			c[i] = f(v)
		}
	}
	return chains
}

// Between samples of one distribution, a difference over its standard error
// should be standard normal.
func TestCompareIsCalibrated(t *testing.T) {
	const runs = 600 // the root mean square of that many has an sd of 0.03
	same := func(v float64) float64 { return v }
	for _, c := range []struct {
		name   string
		na, nb int
		phi    float64
		shape  func(float64) float64
	}{
		{"independent", 250, 250, 0, same},
		{"slow", 500, 500, 0.9, same},
		{"antithetic", 250, 250, -0.4, same},
		{"unequal", 500, 100, 0.5, same},
		{"heavy tails", 250, 250, 0.5, func(v float64) float64 { return math.Exp(5 * v) }},
		{"ties", 250, 250, 0.5, math.Round},
	} {
		rng := rand.New(rand.NewPCG(1, 1))
		var shift, scale, worst float64
		for range runs {
			d := Compare(mapped(ar1(rng, 4, c.na, c.phi), c.shape), mapped(ar1(rng, 4, c.nb, c.phi), c.shape))
			a, b := d.Shift/d.ShiftSE, d.LogScale/d.LogScaleSE
			shift, scale, worst = shift+a*a/runs, scale+b*b/runs, max(worst, math.Abs(a), math.Abs(b))
		}
		shift, scale = math.Sqrt(shift), math.Sqrt(scale)
		t.Logf("%s: root mean square z %.2f and %.2f, largest %.1f", c.name, shift, scale, worst)
		if !(math.Abs(shift-1) < 0.12 && math.Abs(scale-1) < 0.12 && worst < 4.5) {
			t.Errorf("%s: the standard errors are miscalibrated", c.name)
		}
	}
}

func TestCompareMeasuresDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	for _, c := range []struct{ shift, logScale float64 }{{0.3, 0}, {-0.1, 0}, {0, 0.2}, {0, -0.1}} {
		b := mapped(ar1(rng, 4, 10000, 0), func(v float64) float64 { return c.shift + math.Exp(c.logScale)*v })
		if d := Compare(ar1(rng, 4, 10000, 0), b); math.Abs(d.Shift-c.shift) > 0.025 || math.Abs(d.LogScale-c.logScale) > 0.02 {
			t.Errorf("got %+v, want %+v", d, c)
		}
	}
}

func TestCompareDegenerate(t *testing.T) {
	ones, twos, varied := [][]float64{{1, 1, 1, 1}}, [][]float64{{2, 2, 2, 2}}, [][]float64{{0, 3, 1.5, -1}}
	if d := Compare(ones, ones); d.Shift != 0 || d.LogScale != 0 || !(d.ShiftSE > 0 && d.LogScaleSE > 0) {
		t.Errorf("equal constants: %+v", d)
	}
	if d := Compare(twos, ones); !math.IsInf(d.Shift, -1) {
		t.Errorf("unequal constants: %+v", d)
	}
	if d := Compare(ones, varied); !math.IsInf(d.LogScale, 1) || !(d.LogScaleSE > 0) {
		t.Errorf("one constant: %+v", d)
	}
	for _, bad := range [][][]float64{nil, {{}}, {{1, math.NaN()}}} {
		if !math.IsNaN(Compare(bad, varied).Shift) || !math.IsNaN(Compare(varied, bad).LogScale) {
			t.Errorf("%v gives a number", bad)
		}
	}
}
