package recipe_test

import (
	"maps"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// predictor is a compiled program with three rows of data.
type predictor struct {
	*recipe.Predictor
	*recipe.Recipe
	program engine.Compiled
	data    standata.Data
}

func integers(values ...float64) standata.Value {
	return standata.Value{Dims: []int{len(values)}, Int: true, Vals: values}
}

func compile(t *testing.T, r *recipe.Recipe, populations ...*recipe.Drawn) predictor {
	t.Helper()
	p := modeltest.Must(r.Write(populations))(t)
	data := standata.Data{"N": standata.Int(3), "J": standata.Int(2), "k": integers(0, 2, 5),
		"x": standata.Vector([]float64{10, 20, 30}), "y": standata.Vector([]float64{0.5, 2, 4}),
		"pair":   {Dims: []int{3, 2}, Vals: make([]float64, 6)},
		"table":  {Dims: []int{3, 2}, Int: true, Vals: make([]float64, 6)},
		p.Offset: standata.Int(0), p.Fills: standata.Int(1)}
	for _, from := range p.From {
		data[from.Count], data[from.Places] = standata.Int(0), integers()
	}
	return predictor{p, r, modeltest.Must(enginetest.Embedded(t).Compile(t.Context(), "m.stan", p.Text))(t), data}
}

// request is one value of a task, with the fields that the Predictor describes.
type request struct{ pick, length, value float64 }

// run does a task at a = 1, with 7 as the value to fill in and zeros for any other parameters.
func (p predictor) run(t *testing.T, task int, others []string, requests ...request) []float64 {
	t.Helper()
	var picks, lengths, values []float64
	for _, q := range requests {
		picks, lengths, values = append(picks, q.pick), append(lengths, q.length), append(values, q.value)
	}
	data := maps.Clone(p.data)
	data[p.Task], data[p.Count] = standata.Int(task), standata.Int(len(requests))
	data[p.Pick], data[p.Length] = integers(picks...), integers(lengths...)
	data[p.Real], data[p.Int] = standata.Vector(values), integers(values...)
	point := &draws.Table{Names: slices.Concat([]string{"a"}, others, []string{p.Fill + ".1"}),
		Rows: [][]float64{slices.Concat([]float64{1}, make([]float64, len(others)), []float64{7})}}
	return modeltest.Must(p.program.Generate(t.Context(), data, point, engine.GenerateOptions{Seed: 1, Keep: []string{p.Output}}))(t).Rows[0]
}

// picks asks for the first n values of a task that draws.
func picks(n int) (requests []request) {
	for k := range n {
		requests = append(requests, request{pick: float64(k + 1)})
	}
	return requests
}

func near(t *testing.T, got []float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// The expected numbers are gonum's densities.
func TestRunsOfRowsAreScoredOnTheScaleOfTheData(t *testing.T) {
	lognormal := distuv.LogNormal{Mu: 1, Sigma: 2}.LogProb
	for _, model := range []string{
		"y ~ lognormal(a, 2); a ~ normal(0, 1);",
		"log(y) ~ normal(a, 2);",
		"log(y) ~ normal(a, 2); target += -log(y);",
		"for (n in 1:N) target += normal_lupdf(log(y[n]) / 2 | a / 2, 1) - log(y[n]);",
	} {
		t.Run(model, func(t *testing.T) {
			p := compile(t, read(t, "", model, false))
			near(t, p.run(t, p.Score[p.Observed[0]], nil, request{pick: 0, length: 1}, request{pick: 1, length: 2}), lognormal(0.5), lognormal(2)+lognormal(4))
			near(t, p.run(t, p.Try[p.Global("y")], nil, request{pick: 0, length: 2, value: 9}), lognormal(0.5)+lognormal(9))
		})
	}
}

func TestAValueIsTriedInItsOwnTermsOnly(t *testing.T) {
	p := compile(t, read(t, "", "target += normal_lpdf(y | a, 1) + poisson_lpmf(k | a * y);", false))
	near(t, p.run(t, p.Try[p.Global("k")], nil, request{pick: 2, length: 1, value: 3}), distuv.Poisson{Lambda: 4}.LogProb(3))
}

// With an sd of 1e-9 each draw is its mean, so the expected numbers are by hand. Each list has the draws
// of the three rows, and then how often each was drawn.
func TestDrawsLandInTheElementsThatTheirStatementObserves(t *testing.T) {
	for model, want := range map[string][]float64{
		"y ~ normal(a * x, 1e-9);":                                          {10, 20, 30, 1, 1, 1},
		"(y - 1) / 2 ~ normal(a * x, 1e-9);":                                {21, 41, 61, 1, 1, 1},
		"y - a * x ~ normal(3, 1e-9);":                                      {13, 23, 33, 1, 1, 1},
		"y[2:] ~ normal(a * x[2:], 1e-9);":                                  {0, 20, 30, 0, 1, 1},
		"tail(y, 1) ~ normal(a, 1e-9); segment(y, 2, 2) ~ normal(a, 1e-9);": {0, 1, 1, 0, 1, 2},
		"for (n in 1:N) if (k[n] != 2) y[n] ~ normal(a + k[n], 1e-9);":      {1, 0, 6, 1, 0, 1},
	} {
		t.Run(model, func(t *testing.T) {
			p := compile(t, read(t, "", model, false))
			near(t, p.run(t, p.Draw[p.Global("y")], nil, picks(6)...), want...)
		})
	}
}

func TestASeriesGoesOnFromAValueThatWasFilledIn(t *testing.T) {
	p := compile(t, read(t, "", "for (n in 2:N) y[n] ~ normal(2 * a * y[n - 1], 1e-9);", true))
	y := p.Global("y")
	near(t, p.run(t, p.Draw[y], nil, picks(3)...), 0, 1, 4)
	p.data[p.From[y].Count], p.data[p.From[y].Places] = standata.Int(3), integers(0, 1, 0)
	near(t, p.run(t, p.Draw[y], nil, picks(3)...), 0, 1, 14)
}

func TestAPopulationIsDrawnInRowMajorOrder(t *testing.T) {
	r := read(t, "matrix[J, 2] u;", "y ~ normal(a, 1); u[:, 1] ~ normal(a, 1e-9); col(u, 2) ~ normal(5, 1e-9);", false)
	u := r.Global("u")
	p := compile(t, r, r.Population(u, 0, []*flow.Var{u}))
	near(t, p.run(t, p.Draw[u], []string{"u.1.1", "u.2.1", "u.1.2", "u.2.2"}, picks(4)...), 1, 5, 1, 5)
}

// Without its bound, each draw would be above 3 once in 44 times.
func TestATruncatedOutcomeKeepsToItsBound(t *testing.T) {
	for _, term := range []string{"y[n] ~ normal(a, 1) T[3, ];", "target += normal_lpdf(y[n] | a, 1) - normal_lccdf(3 | a, 1);"} {
		p := compile(t, read(t, "", "for (n in 1:N) "+term, false))
		if drawn := p.run(t, p.Draw[p.Global("y")], nil, picks(3)...); !(floats.Min(drawn) >= 3) {
			t.Errorf("%s draws %v", term, drawn)
		}
	}
}
