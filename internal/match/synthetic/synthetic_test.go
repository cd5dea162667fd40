package synthetic_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/known"
	"github.com/stanwvo/stanwvo/internal/match/synthetic"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/wvo"
)

// The rows are those of a known family, with the outcome last. The KL is from its likelihood, at
// draws of the Laplace approximation.
func TestFewRowsStandForAWideRegression(t *testing.T) {
	const parameters, count = 31, 4000
	for _, c := range []struct {
		family  known.Family
		rows    int
		bounded bool // the first predictor is positive, and the second a rare dummy
		logged  bool // the likelihood takes the logarithm of the first, as of an exposure
		limit   float64
	}{{known.Linear, 80, false, false, 1e-8}, {known.Logistic, 450, false, false, 0.003}, {known.Poisson, 450, true, false, 0.005}, {known.Poisson, 450, false, true, 0.005}} {
		f, random := c.family, rand.New(rand.NewPCG(3, 0))
		all := f.Simulate(random, count, f.Truth(parameters))
		columns := slices.Repeat([]synthetic.Column{{Lower: math.Inf(-1), Upper: math.Inf(1)}}, all.K+1)
		columns[all.K].Integer = f.Scale == ""
		var rows []obs.Row
		for i, y := range all.Y {
			x := all.X[i*all.K:][:all.K]
			if c.bounded {
				columns[0].Lower, x[0], x[1] = 0, math.Abs(x[0]), float64(1-min(1, i%200))
			}
			if rows = append(rows, obs.Row{Vals: append(slices.Clone(x), y), Weight: 1}); c.logged {
				columns[0].Lower, rows[i].Vals[0] = 0, math.Exp(x[0])
			}
		}
		at := func(point []float64, of []obs.Row) (ll []float64) {
			for _, row := range of {
				x := slices.Clone(row.Vals[:all.K])
				if c.logged {
					x[0] = math.Log(x[0])
				}
				ll = append(ll, f.LogLik(known.Rows{K: all.K, X: x, Y: row.Vals[all.K:]}, point))
			}
			return ll
		}
		posterior := f.Laplace(known.Normal{}, all)
		design, err := synthetic.Study(rows, columns, func(of []obs.Row) ([]float64, error) { return at(posterior.Mean, of), nil }, random)
		if err != nil {
			t.Fatal(err)
		}
		made, points := design.Rows(c.rows, false, random), posterior.Draws(random, 500)
		p, weights := wvo.Problem{LogLik: mat.NewDense(300, len(made), nil), Total: count}, make([]float64, len(made))
		for s, point := range points[:300] {
			p.LogLik.SetRow(s, at(point, made))
			p.Target = append(p.Target, f.LogLik(all, point))
		}
		for i, row := range made {
			if weights[i] = row.Weight; row.Vals[0] < columns[0].Lower || columns[all.K].Integer && row.Vals[all.K] != math.Round(row.Vals[all.K]) {
				t.Errorf("%s: %v breaks a bound, or has an outcome that is no integer", f.Name, row.Vals)
			}
		}
		adjusted, err := synthetic.Adjust(p, weights)
		if err != nil {
			t.Fatal(err)
		}
		var ratios []float64
		for _, point := range points[300:] {
			ratios = append(ratios, floats.Dot(at(point, made), adjusted.Weight)-f.LogLik(all, point))
		}
		if kl := known.KL(ratios); len(made) > c.rows || !(kl <= c.limit) || math.Abs(floats.Sum(adjusted.Weight)-count) > 1e-6 || floats.Min(adjusted.Weight) <= 0 {
			t.Errorf("%s: %d rows of weight %g lose %.2g", f.Name, len(made), floats.Sum(adjusted.Weight), kl)
		}
	}
}
