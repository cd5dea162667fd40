package model_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

var points = modeltest.Points([]float64{0, 0}, []float64{1, 2}, []float64{-3, 0.5})

// The expected numbers are the normal density, as modeltest.LogLik writes it out.
func TestLogLikelihoodsAreThoseOfTheClosedForm(t *testing.T) {
	ctx, real := t.Context(), modeltest.Rows(5, 1)
	_, m := modeltest.Read(t, modeltest.Line, modeltest.Batch(real))
	virtual := []evidence.Row{modeltest.Row(1, 2, 3), modeltest.Row(-1, 0, 0.5), modeltest.Row(2, 7, 10)}
	same := func(what string, got []float64, rows ...evidence.Row) {
		t.Helper()
		for i, point := range points.Rows {
			if want := modeltest.LogLik(rows, point); !(math.Abs(got[i]-want) <= 1e-10*(1-want)) {
				t.Errorf("%s at %v is %v, want %v", what, point, got[i], want)
			}
		}
	}

	runs := [][]evidence.Row{virtual[:2], nil, virtual[2:]}
	sums := modeltest.Must(m.Sums(ctx, runs, points))(t)
	for r, run := range runs {
		same("a run", sums.Weighted([]int{r}, []float64{1}), run...)
	}
	each := modeltest.Must(m.LogLik(ctx, virtual, points))(t)
	same("a row without its weight", each.Weighted([]int{2}, []float64{1}), modeltest.Row(2, 7, 1))

	for _, table := range [][]evidence.Row{real, modeltest.Rows(20_001, 2)} { // the second takes two chunks
		total := modeltest.Must(m.Total(ctx, virtual, m.Text.Real.Table(modeltest.Batch(table)), points))(t)
		same("the total", total, slices.Concat(virtual, table)...)
	}

	posterior := modeltest.Posterior(slices.Concat(virtual, real))
	evidence := modeltest.Evidence(m, virtual, real)
	for _, program := range []*model.Runner{m.Working, m.Weighted} {
		lp := modeltest.Must(program.LogDensity(ctx, evidence.WorkingData(), points))(t)
		for i, point := range points.Rows {
			lp[i] -= posterior.LogProb(point)
		}
		if !(floats.Max(lp)-floats.Min(lp) < 1e-9) {
			t.Errorf("the log density differs from the posterior's by %v", lp)
		}
	}
}

func TestPredictSpreadsOutcomesAndKeepsToTheirBounds(t *testing.T) {
	const n, spread = 1000, 3
	bounded := strings.Replace(modeltest.Line, "vector[N] y", "vector<lower=0>[N] y", 1)
	rows := []evidence.Row{modeltest.Row(50, 1, 1), modeltest.Row(-0.5, 1, 1)}
	_, m := modeltest.Read(t, bounded, modeltest.Batch(rows))
	at := modeltest.Points(slices.Repeat([][]float64{{1, 2}}, n)...)
	copies := modeltest.Must(m.Predict(t.Context(), rows, at, spread, 1))(t)

	// The first row's outcomes are normal(101, 3). The margins are four standard errors.
	far := modeltest.Batch(copies[0])
	if mean, sd := stat.MeanStdDev(far["y"].Vals, nil); len(copies[0]) != n || math.Abs(mean-101) > 0.4 || math.Abs(sd-spread) > 0.3 || stat.Mean(far["x"].Vals, nil) != 50 {
		t.Errorf("%d outcomes have a mean of %.2f and an sd of %.2f", len(copies[0]), mean, sd)
	}
	// The second's have their mean at the bound, so half are lost.
	if near := modeltest.Batch(copies[1])["y"].Vals; math.Abs(float64(len(near))-n/2) > 64 || floats.Min(near) < 0 {
		t.Errorf("%d outcomes are kept, from %v up", len(near), floats.Min(near))
	}
}

func TestVirtualRowsSeeTheSummaryThatTheModelIsBoundTo(t *testing.T) {
	centred := strings.Replace(modeltest.Line, "b * x", "b * (x - mean(x))", 1)
	batch := func(a, b, c float64) standata.Data {
		return modeltest.Batch([]evidence.Row{modeltest.Row(a, 1, 1), modeltest.Row(b, 2, 1), modeltest.Row(c, 3, 1)})
	}
	_, m := modeltest.Read(t, centred, batch(1, 2, 6))
	got := modeltest.Must(m.LogLik(t.Context(), []evidence.Row{modeltest.Row(10, 4, 1)}, points))(t).Totals()
	if want := modeltest.LogLik([]evidence.Row{modeltest.Row(10-3, 4, 1)}, points.Rows[1]); math.Abs(got[1]-want) > 1e-10 {
		t.Errorf("a later row has the log likelihood %v, want %v", got[1], want)
	}
}

func TestStansRefusalsAreToldApart(t *testing.T) {
	const program = `data { int N;
  vector<lower=0>[N] y; }
parameters { real s; }
model { y ~ normal(0, s + 3); }`
	batch := standata.Data{"N": standata.Int(2), "y": standata.Vector([]float64{1, 2})}
	_, m := modeltest.Read(t, program, batch)
	at := &draws.Table{Names: []string{"s"}, Rows: [][]float64{{-4}, {-2}}}
	total := modeltest.Must(m.Total(t.Context(), nil, m.Text.Real.Table(batch), at))(t)
	if want := -2.5 - math.Log(2*math.Pi); !math.IsNaN(total[0]) || math.Abs(total[1]-want) > 1e-10 {
		t.Errorf("got %v, want NaN for a negative scale and then %v", total, want)
	}
	batch["y"] = standata.Vector([]float64{1, -2})
	if _, err := m.Working.LogDensity(t.Context(), m.WorkingData(batch, nil), at); !model.Rejected(err) || !strings.HasPrefix(err.Error(), "m.stan") {
		t.Errorf("data out of bounds give %v, want a rejection in m.stan", err)
	}
}
