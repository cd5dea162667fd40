package groups_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/routetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// batch simulates groups of three rows.
func batch(groups int, random *rand.Rand) standata.Data {
	const each = 3
	x, y := make([]float64, each*groups), make([]float64, each*groups)
	g, effect := standata.Value{Dims: []int{len(x)}, Int: true, Vals: make([]float64, len(x))}, 0.0
	for i := range x {
		if i%each == 0 {
			effect = 1 + 2*random.NormFloat64()
		}
		g.Vals[i], x[i] = float64(1+i/each), random.NormFloat64()
		y[i] = effect + x[i] + random.NormFloat64()
	}
	return standata.Data{"N": standata.Int(len(x)), "J": standata.Int(groups), "g": g, "x": standata.Vector(x), "y": standata.Vector(y), "scale": standata.Real(1)}
}

func join(a, b standata.Data) standata.Data {
	b, g := maps.Clone(b), b["g"]
	g.Vals = slices.Clone(g.Vals)
	floats.AddConst(a["J"].Vals[0], g.Vals)
	b["g"] = g
	joined := routetest.Appended("N")(a, b)
	joined["J"] = standata.Int(int(a["J"].Vals[0] + b["J"].Vals[0]))
	return joined
}

func TestConformance(t *testing.T) {
	for name, c := range map[string]struct{ shared, likelihood string }{
		"conjugate":  {"", "normal(a[g] + x, scale)"},
		"quadrature": {"real b;", "student_t(8, a[g] + b * x, scale)"},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && c.shared != "" {
				t.Skip("quadrature takes a third of the time that the short tests have")
			}
			routetest.Run(t, routetest.Case{
				Route: "groups", Reading: setting.Values{"groups": []string{"a"}},
				Program: `data { int N; int J; array[N] int g; vector[N] x; vector[N] y; real scale; }
parameters { real mu; real<lower=0> tau; ` + c.shared + ` vector[J] a; }
model { mu ~ normal(0, 20); tau ~ normal(0, 5); a ~ normal(mu, tau); y ~ ` + c.likelihood + `; }`,
				Batch: func(random *rand.Rand) standata.Data { return batch(40, random) },
				Empty: batch(0, nil), Join: join, Drops: true,
				Outcome: "y", Expected: func(_, batch standata.Data, mean func(string) float64) (y []float64) {
					slope := 1.0
					if c.shared != "" {
						slope = mean("b")
					}
					for _, x := range batch["x"].Vals {
						y = append(y, mean("mu")+slope*x)
					}
					return y
				},
			})
		})
	}
}
