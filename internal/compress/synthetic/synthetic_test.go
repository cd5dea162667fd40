package synthetic_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/compress/calibrate"
	"github.com/stanwvo/stanwvo/internal/compress/synthetic"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
	"github.com/stanwvo/stanwvo/wvo"
)

// The rows are those of a known family, with the outcome last. The KL is from its likelihood, at
// draws of the Laplace approximation.
func TestFewRowsStandForAWideRegression(t *testing.T) {
	const parameters, count = 31, 4000
	for _, c := range []struct {
		family  oracle.Family
		rows    int
		bounded bool // the first predictor is positive, and the second a rare dummy
		logged  bool // the likelihood takes the logarithm of the first, as of an exposure
		limit   float64
	}{{oracle.Linear, 80, false, false, 1e-8}, {oracle.Logistic, 450, false, false, 0.003}, {oracle.Poisson, 450, true, false, 0.005}, {oracle.Poisson, 450, false, true, 0.005}} {
		f, random := c.family, rand.New(rand.NewPCG(3, 0))
		all := f.Simulate(random, count, f.Truth(parameters))
		columns := slices.Repeat([]synthetic.Column{{Lower: math.Inf(-1), Upper: math.Inf(1)}}, all.K+1)
		columns[all.K].Integer = f.Scale == ""
		var rows []evidence.Row
		for i, y := range all.Y {
			x := all.X[i*all.K:][:all.K]
			if c.bounded {
				columns[0].Lower, x[0], x[1] = 0, math.Abs(x[0]), float64(1-min(1, i%200))
			}
			rows = append(rows, evidence.Row{Vals: append(slices.Clone(x), y), Weight: 1})
			if c.logged {
				columns[0].Lower, rows[i].Vals[0] = 0, math.Exp(x[0])
			}
		}
		at := func(point []float64, of []evidence.Row) (ll []float64) {
			for _, row := range of {
				x := slices.Clone(row.Vals[:all.K])
				if c.logged {
					x[0] = math.Log(x[0])
				}
				ll = append(ll, f.LogLik(oracle.Rows{K: all.K, X: x, Y: row.Vals[all.K:]}, point))
			}
			return ll
		}
		posterior := f.Laplace(oracle.Normal{}, all)
		made, kl := standIn(t, rows, columns, c.rows, posterior.Mean, posterior.Draws(random, 500), at)
		for _, row := range made {
			if row.Vals[0] < columns[0].Lower || columns[all.K].Integer && row.Vals[all.K] != math.Round(row.Vals[all.K]) {
				t.Errorf("%s: %v breaks a bound, or has an outcome that is no integer", f.Name, row.Vals)
			}
		}
		if !(kl <= c.limit) {
			t.Errorf("%s: %d rows lose %.2g", f.Name, len(made), kl)
		}
	}
}

// The mean and the log of the noise each have coefficients. The points have the sds that Fisher's information gives.
func TestFewRowsStandForTwoLinearPredictors(t *testing.T) {
	const k, count = 15, 4000
	random := rand.New(rand.NewPCG(4, 0))
	normals := func(n int, sd float64) (x []float64) {
		for range n {
			x = append(x, sd*random.NormFloat64())
		}
		return x
	}
	truth := slices.Concat(normals(k, 0.3), normals(k, 0.08))
	var rows []evidence.Row
	for range count {
		x := normals(k, 1)
		rows = append(rows, evidence.Row{Vals: append(x, floats.Dot(x, truth[:k])+math.Exp(floats.Dot(x, truth[k:]))*random.NormFloat64()), Weight: 1})
	}
	var points [][]float64
	for range 500 {
		point := slices.Concat(normals(k, 1/math.Sqrt(count)), normals(k, 1/math.Sqrt(2*count)))
		points = append(points, floats.AddTo(point, point, truth))
	}
	columns := slices.Repeat([]synthetic.Column{{Lower: math.Inf(-1), Upper: math.Inf(1)}}, k+1)
	_, kl := standIn(t, rows, columns, 450, truth, points, func(point []float64, of []evidence.Row) (ll []float64) {
		for _, row := range of {
			mean, logSD := floats.Dot(row.Vals[:k], point[:k]), floats.Dot(row.Vals[:k], point[k:])
			ll = append(ll, -logSD-math.Pow((row.Vals[k]-mean)/math.Exp(logSD), 2)/2)
		}
		return ll
	})
	if !(kl <= 0.005) {
		t.Errorf("they lose %.2g", kl)
	}
}

// standIn makes n rows, adjusts their weights at 300 of the points, and returns them with their KL at the others.
func standIn(t *testing.T, rows []evidence.Row, columns []synthetic.Column, n int, mean []float64, points [][]float64,
	at func(point []float64, of []evidence.Row) []float64,
) (made []evidence.Row, kl float64) {
	t.Helper()
	random := rand.New(rand.NewPCG(5, 0))
	design, err := synthetic.Study(rows, columns, func(of []evidence.Row) ([]float64, error) { return at(mean, of), nil }, random)
	if err != nil {
		t.Fatal(err)
	}
	made = design.Rows(n, false, random)
	p, weights := wvo.Problem{LogLik: mat.NewDense(300, len(made), nil), Total: evidence.Total(rows)}, make([]float64, len(made))
	for s, point := range points[:300] {
		p.LogLik.SetRow(s, at(point, made))
		p.Target = append(p.Target, floats.Sum(at(point, rows)))
	}
	for i, row := range made {
		weights[i] = row.Weight
	}
	adjusted, err := calibrate.Weights(p, weights, calibrate.AnyRidge...)
	if err != nil {
		t.Fatal(err)
	}
	if len(made) > n || math.Abs(floats.Sum(adjusted.Weight)-p.Total) > 1e-6 || floats.Min(adjusted.Weight) <= 0 {
		t.Errorf("%d rows have weights from %g, and %g in all", len(made), floats.Min(adjusted.Weight), floats.Sum(adjusted.Weight))
	}
	made = slicex.Pick(made, adjusted.Index)
	var ratios []float64
	for _, point := range points[300:] {
		ratios = append(ratios, floats.Dot(at(point, made), adjusted.Weight)-floats.Sum(at(point, rows)))
	}
	return made, oracle.KL(ratios)
}
