package rows_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/routetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

func TestConformance(t *testing.T) {
	batch := func(n int, random *rand.Rand) standata.Data {
		x, y := make([]float64, n), make([]float64, n)
		for i := range x {
			x[i] = random.NormFloat64()
			y[i] = 1 + x[i] + random.NormFloat64()
		}
		return standata.Data{"N": standata.Int(n), "x": standata.Vector(x), "y": standata.Vector(y), "scale": standata.Real(1)}
	}
	routetest.Run(t, routetest.Case{
		Route: "rows",
		Program: `data { int N; vector[N] x; vector[N] y; real scale; }
parameters { real mu; real b; }
model { mu ~ normal(0, 10); b ~ normal(0, 10); y ~ student_t(5, mu + b * x, scale); }`,
		Batch: func(random *rand.Rand) standata.Data { return batch(200, random) },
		Empty: batch(0, nil), Join: routetest.Appended("N"),
		Outcome: "y", Expected: func(_, batch standata.Data, mean func(string) float64) (y []float64) {
			for _, x := range batch["x"].Vals {
				y = append(y, mean("mu")+mean("b")*x)
			}
			return y
		},
	})
}
