package series_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/routetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

func TestConformance(t *testing.T) {
	batch := func(n int, random *rand.Rand) standata.Data {
		y, stock := standata.Value{Dims: []int{n}, Int: true, Vals: make([]float64, n)}, 0.0
		x := make([]float64, n)
		for i := range x {
			x[i] = random.NormFloat64()
			stock = x[i] + 0.4*stock
			y.Vals[i] = distuv.Poisson{Lambda: math.Exp(1 + 0.5*stock), Src: random}.Rand()
		}
		return standata.Data{"N": standata.Int(n), "x": standata.Vector(x), "y": y, "scale": standata.Real(0.5)}
	}
	routetest.Run(t, routetest.Case{
		Route: "series",
		Program: `data { int<lower=2> N; vector[N] x; array[N] int y; real scale; }
parameters { real mu; real<lower=0, upper=1> decay; }
model {
  vector[N] stock = x;
  for (t in 2:N) stock[t] += decay * stock[t - 1];
  mu ~ normal(0, 10);
  y ~ poisson_log(mu + scale * stock);
}`,
		Batch: func(random *rand.Rand) standata.Data { return batch(400, random) },
		Empty: batch(0, nil), Join: routetest.Appended("N"), Ordered: true,
		Outcome: "y", Expected: func(past, batch standata.Data, mean func(string) float64) (y []float64) {
			stock := 0.0
			for _, x := range slices.Concat(past["x"].Vals, batch["x"].Vals) {
				stock = x + mean("decay")*stock
				y = append(y, math.Exp(mean("mu")+0.5*stock))
			}
			return y[len(past["x"].Vals):]
		},
	})
}
