package totals_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/routetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

func TestConformance(t *testing.T) {
	ints := func(vals ...float64) standata.Value {
		return standata.Value{Dims: []int{len(vals)}, Int: true, Vals: vals}
	}
	routetest.Run(t, routetest.Case{
		Route: "totals", Extra: 8,
		Program: `data { array[2] int shown; array[2] int clicked; real scale; }
parameters { real mu; real lift; }
model { mu ~ normal(0, scale); lift ~ normal(0, scale); clicked ~ binomial_logit(shown, [mu, mu + lift]'); }`,
		Joined: `data { int N; array[N] int shown; array[N] int clicked; real scale; }
parameters { real mu; real lift; }
model { mu ~ normal(0, scale); lift ~ normal(0, scale); for (n in 1:N) clicked[n] ~ binomial_logit(shown[n], mu + lift * (1 - n % 2)); }`,
		Batch: func(random *rand.Rand) standata.Data {
			clicks := distuv.Binomial{N: 5000, P: 0.3, Src: random}
			return standata.Data{"N": standata.Int(2), "shown": ints(5000, 5000), "clicked": ints(clicks.Rand(), clicks.Rand()), "scale": standata.Real(5)}
		},
		Empty: standata.Data{"wvo_new": standata.Int(0), "shown": ints(0, 0), "clicked": ints(0, 0)}, Join: routetest.Appended("N"),
		Outcome: "clicked", Expected: func(_, _ standata.Data, mean func(string) float64) []float64 {
			return []float64{5000 / (1 + math.Exp(-mean("mu"))), 5000 / (1 + math.Exp(-mean("mu")-mean("lift")))}
		},
	})
}
