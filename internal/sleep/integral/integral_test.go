package integral_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/stanwvo/stanwvo/internal/sleep/integral"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// groupsOf makes groups of a log density for each, whose gradient it takes by differences.
func groupsOf(count, effects int, f func(group, point int, z []float64) float64) integral.Groups {
	return integral.Groups{Count: count, Effects: effects, Density: func(_ context.Context, all []integral.At) ([]integral.Value, error) {
		return slicex.Map(all, func(at integral.At) (v integral.Value) {
			for group := range count {
				own, z := func(z []float64) float64 { return f(group, at.Point, z) }, at.Effects[group*effects:][:effects]
				v.Log, v.Gradient = v.Log+own(z), append(v.Gradient, fd.Gradient(nil, own, z, &fd.Settings{Formula: fd.Central, Step: 1e-5})...)
			}
			if math.IsInf(v.Log, 0) {
				v.Log = math.NaN()
			}
			return v
		}), nil
	}}
}

// onGrid returns the log of the integral of exp(f) over a box, and the means of the first effect, of its square and of its
// product with the last, as sums over a fine grid.
func onGrid(f func(z []float64) float64, effects int, from, to float64) (log float64, moments [3]float64) {
	n := []int{20_000, 300}[effects-1]
	var logs []float64
	var points [][]float64
	for _, index := range combin.Cartesian(slices.Repeat([]int{n}, effects)) {
		z := slicex.Map(index, func(i int) float64 { return from + (to-from)*float64(i)/float64(n) })
		logs, points = append(logs, f(z)), append(points, z)
	}
	log = floats.LogSumExp(logs)
	for i, z := range points {
		floats.AddScaled(moments[:], math.Exp(logs[i]-log), []float64{z[0], z[0] * z[0], z[0] * z[effects-1]})
	}
	return log, moments
}

func TestIntegralsAndDrawsAreThoseOfAFineGrid(t *testing.T) {
	const groups, points, draws = 3, 6, 4000
	softplus := func(x float64) float64 { return math.Log1p(math.Exp(x)) }
	for name, c := range map[string]struct {
		effects  int
		from, to float64
		f        func(g, p float64, z []float64) float64
	}{
		"normal, and far from 0": {1, 480, 520, func(g, p float64, z []float64) float64 { return -(2 + p) * (z[0] - 500 - g) * (z[0] - 500 - g) }},
		"logistic":               {1, -12, 12, func(g, p float64, z []float64) float64 { return g*z[0] - 4*softplus((1+p/5)*z[0]) - z[0]*z[0]/2 }},
		"large counts":           {1, 4, 9, func(g, p float64, z []float64) float64 { return 300*(1+g)*z[0] - math.Exp(z[0]+p/10) - z[0]*z[0]/2 }},
		"heavy tails": {1, -12, 12, func(g, p float64, z []float64) float64 {
			return -2.5*math.Log1p((z[0]-g)*(z[0]-g)/(1+p/10)) - z[0]*z[0]/2
		}},
		"two effects": {2, -7, 7, func(g, p float64, z []float64) float64 {
			return g*z[0] - 3*softplus(z[0]+(1+p/10)*z[1]) - softplus(z[1]-z[0]) - floats.Dot(z, z)/2
		}},
	} {
		f := func(group, point int, z []float64) float64 { return c.f(float64(group), float64(point), z) }
		in, err := groupsOf(groups, c.effects, f).Prepare(t.Context(), points, 1e-3, math.MaxInt)
		if err != nil {
			t.Fatal(name, err)
		}
		var misses []float64
		random := rand.New(rand.NewPCG(1, 0))
		err = in.Each(t.Context(), points, func(point int, conditional *integral.Conditional) {
			miss, want := conditional.Log, [3]float64{}
			for group := range groups {
				var log float64
				log, want = onGrid(func(z []float64) float64 { return f(group, point, z) }, c.effects, c.from, c.to)
				miss -= log
			}
			misses = append(misses, miss)
			var first, last []float64 // of the last group
			for range draws {
				z := conditional.Draw(slicex.Map(slicex.Indices(groups*c.effects), func(int) float64 { return random.Float64() }))
				first, last = append(first, z[(groups-1)*c.effects]), append(last, z[len(z)-1])
			}
			sd := math.Sqrt(want[1] - want[0]*want[0])
			if mean, got := stat.MeanStdDev(first, nil); math.Abs(mean-want[0]) > 0.06*sd || math.Abs(got/sd-1) > 0.06 ||
				c.effects > 1 && math.Abs(floats.Dot(first, last)/draws-want[2]) > 0.08 {
				t.Errorf("%s: the draws at point %d have %.3f ± %.3f, want %.3f ± %.3f", name, point, mean, got, want[0], sd)
			}
		})
		if err != nil || stat.StdDev(misses, nil) > 2e-3 {
			t.Errorf("%s: the integrals are off by %v, which should be one constant (%v)", name, misses, err)
		}
	}
}

func TestAnEffectWithTwoDistantModesIsRefused(t *testing.T) {
	g := groupsOf(2, 1, func(_, _ int, z []float64) float64 { return -10*(z[0]*z[0]-4)*(z[0]*z[0]-4) + z[0]/10 })
	if _, err := g.Prepare(t.Context(), 5, 1e-3, math.MaxInt); !errors.Is(err, integral.ErrRough) {
		t.Errorf("got %v", err)
	}
}
