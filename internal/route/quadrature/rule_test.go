package quadrature

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

const twoEffects = `data { int N; int J; array[N] int g; vector[N] x; array[N] int y; }
parameters { real b; real<lower=0> tau; matrix[J, 2] z; }
model { to_vector(z) ~ std_normal(); y ~ bernoulli_logit(b + tau * (z[g, 1] + z[g, 2] .* x)); }`

// bruteForce integrates one group of twoEffects by the midpoint rule.
func bruteForce(x, y []float64, b, tau float64) float64 {
	const step = 0.02
	sum := 0.0
	for u := -7.0; u < 7; u += step {
		for v := -7.0; v < 7; v += step {
			density := math.Exp(-(u*u+v*v)/2) / (2 * math.Pi)
			for i := range x {
				density /= 1 + math.Exp((1-2*y[i])*(b+tau*(u+v*x[i])))
			}
			sum += density * step * step
		}
	}
	return math.Log(sum)
}

func integers(v ...float64) standata.Value {
	return standata.Value{Dims: []int{len(v)}, Int: true, Vals: v}
}

// dropZ returns a program with z integrated out, bound to a batch.
func dropZ(t *testing.T, program string, batch standata.Data) (*rewrite, *model.Model) {
	file, err := syntax.Parse("m.stan", program)
	must(t, err)
	rewritten, err := Route{}.Rewrite(flow.Resolve(file), groups.Reading{Choice: analysis.Choice{Rows: [][]string{{"J"}, {"N"}}}, Groups: []string{"z"}, Quadrature: true}.Stored())
	must(t, err)
	r := rewritten.(*rewrite)
	m, err := model.New(t.Context(), enginetest.Embedded(t), r.Plan, r.Stan)
	must(t, err)
	return r, m.Bind(batch, nil)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// integrator returns a function that integrates z out of a batch. Every rule starts from a standard normal around the point's z.
func integrator(t *testing.T, program string, batch standata.Data, names ...string) func(by rule, point ...float64) float64 {
	r, m := dropZ(t, program, batch)
	return func(by rule, point ...float64) float64 {
		at := &draws.Table{Names: names, Rows: [][]float64{point}}
		groups, err := r.virtualGroups(m, batch, at, by, false)
		must(t, err)
		got, err := total(t.Context(), m.Filled(at), groups, at)
		must(t, err)
		return got[0]
	}
}

// The standard normal is far too wide at the larger tau.
func TestRulesAgreeWithBruteForce(t *testing.T) {
	x, y := []float64{-1.5, -0.3, 0.4, 1, 1.2, 2}, []float64{0, 1, 1, 1, 0, 1}
	batch := standata.Data{"N": standata.Int(len(x)), "J": standata.Int(1), "g": integers(1, 1, 1, 1, 1, 1), "x": standata.Vector(x), "y": integers(y...)}
	integrate := integrator(t, twoEffects, batch, "b", "tau", "z.1.1", "z.1.2")
	for _, c := range []struct {
		by                rule
		b, tau, allowance float64
	}{
		{rule{1, 3, damped, 0}, 0.3, 0.6, 0.005},
		{rule{1, 3, damped, 1}, 0.3, 0.6, 0.005},
		{rule{1, 5, damped, 0}, 0.3, 0.6, 5e-4},
		{rule{3, 11, damped, 0}, -1, 3, 0.005},
		{rule{3, 11, damped, 1}, -1, 3, 0.005},
		{rule{1, 3, gentle, 0}, -8, 4, 2}, // damped steps overshoot here by thousands, and such cliffs trap chains
	} {
		if got, want := integrate(c.by, c.b, c.tau, 0, 0), bruteForce(x, y, c.b, c.tau); !(math.Abs(got-want) <= c.allowance) {
			t.Errorf("%+v: got %.5f, want %.5f", c, got, want)
		}
	}
}

// As tau shrinks, the integral tends to the density of y at z = 0, which is the most that it can be.
func TestANarrowPopulationWithHeavyTailsIsNotOverrated(t *testing.T) {
	const program = `data { int N; int J; array[N] int g; vector[N] y; }
parameters { real<lower=0> sigma; real<lower=0> tau; vector[J] z; }
model { z ~ student_t(5, 0, tau); y ~ normal(z[g], sigma); }`
	batch := standata.Data{"N": standata.Int(1), "J": standata.Int(1), "g": integers(1), "y": standata.Vector([]float64{0})}
	integrate, most := integrator(t, program, batch, "sigma", "tau", "z.1"), -math.Log(2*math.Pi)/2
	for _, tau := range []float64{0.03, 1e-3, 1e-6} {
		bare, guarded := integrate(rule{1, 5, gentle, 0}, 1, tau, 0), integrate(rule{1, 5, gentle, 1}, 1, tau, 0)
		if !(bare > most+1 && guarded <= most) {
			t.Errorf("tau %g: %.2f without the guard and %.2f with it; the truth is below %.2f", tau, bare, guarded, most)
		}
	}
}

// On the rung the mode is a thousand of its sds from where the steps begin, which no damped rule reaches.
func TestOneNodeIsChosenForNormalEffects(t *testing.T) {
	const program = `data { int N; int J; array[N] int g; vector[N] y; }
parameters { real<lower=0> sigma; real<lower=0> tau; vector[J] z; }
model { z ~ normal(0, tau); y ~ normal(z[g], sigma); }`
	batch := standata.Data{"N": standata.Int(1), "J": standata.Int(1), "g": integers(1), "y": standata.Vector([]float64{3})}
	r, m := dropZ(t, program, batch)
	probe := func(scale, sigma float64) match.Probe {
		return match.Probe{Scale: scale, Table: &draws.Table{Names: []string{"sigma", "tau", "z.1"}, Rows: [][]float64{{sigma, 1, 0}, {2 * sigma, 2, 0}}}}
	}
	probes := []match.Probe{probe(1, 1), probe(4, 0.003)}
	groups, err := r.virtualGroups(m, batch, probes[0].Table, asGiven, false)
	must(t, err)
	got, err := chooseRules(t.Context(), m.Filled(probes[0].Table), groups, 1, probes, rand.New(rand.NewPCG(1, 0)))
	if err != nil || got.fine != rules[0] || got.top != 4 {
		t.Errorf("got %+v, %v", got, err)
	}
}
