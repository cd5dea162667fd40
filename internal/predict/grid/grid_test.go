package grid_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/predict/grid"
)

const points = 20_000

// draw returns draws from one density, which is the same at every point, and how many probes they took.
func draw(integer bool, logDensity func(float64) float64) (values []float64, probes int, err error) {
	at := func(points int) grid.Density {
		return func(all []grid.Point) ([][]float64, error) {
			row := make([]float64, len(all))
			for k, probe := range all {
				row[k] = logDensity(probe.Value)
			}
			if slices.ContainsFunc(row, math.IsNaN) { // as Stan gives up on a whole point
				row = slices.Repeat([]float64{math.NaN()}, len(row))
			}
			if points > 1 {
				probes += len(all)
			}
			return slices.Repeat([][]float64{row}, points), nil
		}
	}
	drawn, err := grid.Draw(grid.Rows{Integer: integer, Lower: []float64{math.Inf(-1)}, Upper: []float64{math.Inf(1)}, Pilot: at(1), All: at(points), Chunk: 100},
		rand.New(rand.NewPCG(1, 2)))
	return slices.Concat(drawn...), probes, err
}

type distribution interface {
	LogProb(float64) float64
	CDF(float64) float64
}

// TestDrawsFollowTheDistribution compares with gonum's distribution functions. The limit is Kolmogorov's at 0.1%.
func TestDrawsFollowTheDistribution(t *testing.T) {
	for name, c := range map[string]struct {
		distribution
		integer      bool
		lower, upper float64 // beyond which it cannot be computed
	}{
		"a narrow normal far off": {distuv.Normal{Mu: 1e6, Sigma: 0.01}, false, math.Inf(-1), math.Inf(1)},
		"heavy tails":             {distuv.StudentsT{Sigma: 1, Nu: 1}, false, math.Inf(-1), math.Inf(1)},
		"a pole at zero":          {distuv.Gamma{Alpha: 0.5, Beta: 0.01}, false, 0, math.Inf(1)},
		"a proportion":            {distuv.Beta{Alpha: 5, Beta: 0.7}, false, 0, 1},
		"small counts":            {distuv.Poisson{Lambda: 3}, true, 0, math.Inf(1)},
		"large counts":            {distuv.Poisson{Lambda: 1e5}, true, 0, math.Inf(1)},
		"counts with an end":      {distuv.Binomial{N: 150, P: 0.98}, true, 0, 150},
	} {
		values, probes, err := draw(c.integer, func(x float64) float64 {
			if x < c.lower || x > c.upper {
				return math.NaN()
			}
			return c.LogProb(x)
		})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		slices.Sort(values)
		worst := 0.0
		for i, x := range values {
			if i == len(values)-1 || values[i+1] > x {
				worst = max(worst, math.Abs(float64(i+1)/points-c.CDF(x)))
			}
		}
		if t.Logf("%s: %d cells, distance %.4f", name, probes, worst); !(worst <= 1.95/math.Sqrt(points)) {
			t.Errorf("%s: the distribution function is off by %.3f", name, worst)
		}
	}
}

func TestADensityMustAddUpToOne(t *testing.T) {
	_, _, err := draw(false, func(x float64) float64 { return -x * x / 2 })
	if mass, ok := errors.AsType[*grid.MassError](err); !ok || math.Abs(mass.Mass-math.Sqrt(2*math.Pi)) > 0.02 {
		t.Errorf("got %v, want a mass of √(2π)", err)
	}
	if _, _, err := draw(true, func(float64) float64 { return math.NaN() }); !errors.Is(err, grid.ErrUncomputable) {
		t.Errorf("got %v for a density that is never a number", err)
	}
}
