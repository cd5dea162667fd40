package conjugate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// regression has groups of rows, whose effect is normal around mu + w[j] with the sd tau.
const regression = `data { int N; int J; array[N] int g; vector[J] w; vector[N] y; }
parameters { vector[J] z; real mu; real<lower=0> tau; }
transformed parameters { vector[J] theta = mu + w + tau * z; }
model { mu ~ normal(0, 5); tau ~ normal(0, 5); z ~ std_normal(); y ~ normal(theta[g], 1); }`

var twoGroups = standata.Data{"N": standata.Int(3), "J": standata.Int(2), "g": {Dims: []int{3}, Int: true, Vals: []float64{2, 1, 2}},
	"w": standata.Vector([]float64{0.5, -1}), "y": standata.Vector([]float64{-0.2, 1.3, 0.6})}

// jointPoints are in the program's order, which is not that of the weighted one.
var jointPoints = &draws.Table{Names: []string{"z.1", "z.2", "mu", "tau"}, Rows: [][]float64{{0.3, -0.7, 0.4, 0.5}, {-1.1, 0.2, 1, 1.5}, {0.9, 1.4, -0.3, 1}}}

func logNormal(x, mean, variance float64) float64 {
	return distuv.Normal{Mu: mean, Sigma: math.Sqrt(variance)}.LogProb(x)
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// onEngine returns a program with z dropped, bound to a batch.
func onEngine(t *testing.T, prog *flow.Program, stored groups.Reading, batch standata.Data) *bound {
	r := must(Route{}.Rewrite(prog, stored.Stored()))(t).(*rewrite)
	return r.bind(must(model.New(t.Context(), enginetest.Embedded(t), r.Plan, r.Stan))(t).Bind(batch, nil))
}

// differences returns each value less the first, which takes a constant away.
func differences(xs []float64) []float64 {
	return slicex.Map(xs, func(x float64) float64 { return x - xs[0] })
}

func TestANonCentredRegression(t *testing.T) {
	stored := dropZ
	stored.Rows = [][]string{{"J"}, {"N"}}
	m := onEngine(t, flow.Resolve(must(syntax.Parse("m.stan", regression))(t)), stored, twoGroups)
	second := must(m.Groups(twoGroups))(t)[1]
	own, hyper := second.Own(jointPoints), jointPoints.Select("mu", "tau")

	t.Run("a group is data of its own", func(t *testing.T) {
		got := fmt.Sprint(second.Number, second.Predictors, second.data["g"].Vals, second.data["y"].Vals, own.Names, own.Rows)
		if want := "2 [-1] [1 1] [-0.2 0.6] [z.1] [[-0.7] [0.2] [1.4]]"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		both := m.twice(second.data)
		if got, want := fmt.Sprint(both["g"].Vals, both["w"].Vals, both["y"].Vals), "[1 1 2 2] [-1 -1] [-0.2 0.6 -0.2 0.6]"; got != want {
			t.Errorf("twice it is %s, want %s", got, want)
		}
	})
	t.Run("its terms and its effect", func(t *testing.T) {
		for i, got := range must(second.Inspect(t.Context(), jointPoints, own))(t) {
			z, mu, tau := jointPoints.Rows[i][1], jointPoints.Rows[i][2], jointPoints.Rows[i][3]
			theta := mu - 1 + tau*z
			want := []float64{logNormal(-0.2, theta, 1) + logNormal(0.6, theta, 1), logNormal(z, 0, 1), 0, theta}
			if !floats.EqualApprox(got, want, 1e-9) {
				t.Errorf("point %d: got %v, want %v", i, got, want)
			}
		}
	})
	t.Run("the population of its effect", func(t *testing.T) {
		got := must(m.PopulationAt(hyper).LogDensity(t.Context(), second, own, [][]float64{{0.25}}))(t)
		want := slicex.Map(hyper.Rows, func(x []float64) float64 { return logNormal(0.25, x[0]-1, x[1]*x[1]) })
		if !floats.EqualApprox(mat.Col(nil, 0, got), want, 1e-9) {
			t.Errorf("got %v, want %v", mat.Col(nil, 0, got), want)
		}
	})
	// The mean of the two rows is normal around mu + w, with the variance tau² + 1/2.
	marginal := differences(slicex.Map(hyper.Rows, func(x []float64) float64 { return logNormal(0.2, x[0]-1, x[1]*x[1]+0.5) }))
	t.Run("its virtual group", func(t *testing.T) {
		virtual := []evidence.Row{{Vals: []float64{0.2, 0.5, -1}, Weight: 1}}
		got := differences(must(m.Total(t.Context(), virtual, evidence.View{}, hyper))(t))
		if !floats.EqualApprox(got, marginal, 1e-9) {
			t.Errorf("got %v, want %v", got, marginal)
		}
	})
	t.Run("forward sampling", func(t *testing.T) {
		got := differences(must(second.Forward(t.Context(), hyper, own, 5000, 1))(t))
		if floats.Distance(got, marginal, math.Inf(1)) > 0.1 { // about four standard errors
			t.Errorf("got %v, want %v", got, marginal)
		}
	})
	t.Run("the proof", func(t *testing.T) {
		var trial route.Trial
		trial.Model, trial.Batch, trial.Points = m.Model, twoGroups, jointPoints
		if err := m.r.Prove(t.Context(), trial); err != nil {
			t.Error(err)
		}
	})
}

// With a gamma population, a count has a negative binomial distribution.
func TestAVirtualCountHasTheMarginalOfAGammaPoisson(t *testing.T) {
	const count, exposure = 3, 2.5
	hyper := jointPoints.Select("mu", "tau")
	m := onEngine(t, schools(t, gammaPoisson), dropZ, schoolsBatch(1))
	got := must(m.Total(t.Context(), []evidence.Row{{Vals: []float64{count, exposure}, Weight: 2}}, evidence.View{}, hyper))(t)
	want := slicex.Map(hyper.Rows, func(x []float64) float64 {
		shape, rate := math.Exp(x[0]), x[1]
		return 2 * math.Log(shape*(shape+1)*(shape+2)*math.Pow(rate/(rate+exposure), shape)/math.Pow(rate+exposure, count))
	})
	if !floats.EqualApprox(differences(got), differences(want), 1e-9) {
		t.Errorf("got %v, want %v up to a constant", got, want)
	}
}

func TestAWrongStatedPopulationFailsTheProof(t *testing.T) {
	stored := dropZ
	stored.Population = "theta ~ normal(mu, 2 * tau)"
	prog := schools(t, "vector[J] z; } transformed parameters { vector[J] theta = mu + tau * z; } model { z ~ std_normal(); y ~ normal(theta, 1); }")
	m := onEngine(t, prog, stored, schoolsBatch(2))
	var trial route.Trial
	trial.Model, trial.Batch, trial.Points = m.Model, schoolsBatch(2), jointPoints
	err := m.r.Prove(t.Context(), trial)
	if !errors.Is(err, errPopulation) || !strings.Contains(m.r.Refusal(err).Error(), "is not the one that the program gives") {
		t.Errorf("got %v", err)
	}
}

func TestTheNoiseOfAnEstimateIsHalfTheGapBetweenItsHalves(t *testing.T) {
	values := []float64{1, 2, 3, 10}
	sum := func(_ context.Context, _ *draws.Table, part int) ([]float64, error) {
		return []float64{floats.Sum(partOf(values, part))}, nil
	}
	if got := must(halvesApart(t.Context(), sum, nil))(t); got[0] != (3.0-13)/2 {
		t.Errorf("got %v", got)
	}
}

func TestAGroupIsExactUpToTheRoundingOfItsLikelihood(t *testing.T) {
	for _, c := range []struct {
		residual, logLik float64
		want             bool
	}{
		{1e-7, -5, true},
		{-1e-5, -5, false},
		{-1e-5, -1e5, true},
	} {
		if g := (realGroup{residual: []float64{0, c.residual}, logLik: []float64{0, c.logLik}}); g.exact() != c.want {
			t.Errorf("%+v: got %v", c, g.exact())
		}
	}
}
