package engine_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/enginetest"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// TestCmdStan237 runs a model that CmdStan 2.37 built, and compares it with the embedded engine.
func TestCmdStan237(t *testing.T) {
	embedded := enginetest.Embedded(t)
	dir, source := enginetest.Modern(t)
	t.Setenv("CMDSTAN", dir)
	t.Setenv("STANWVO_CACHE", t.TempDir())
	e, ctx := enginetest.CmdStan(t), t.Context()
	m := must(e.Compile(ctx, "prophet.stan", source))(t)
	one := standata.Vector([]float64{1})
	d := standata.Data{
		"T": standata.Int(6), "K": standata.Int(1), "S": standata.Int(1), "trend_indicator": standata.Int(0),
		"t": standata.Vector([]float64{0, 0.2, 0.4, 0.6, 0.8, 1}), "y": standata.Vector(wave(6)), "cap": standata.Vector(make([]float64, 6)),
		"X": {Dims: []int{6, 1}, Vals: []float64{1, 0, 1, 0, 0, 1}}, "t_change": standata.Vector([]float64{0.5}),
		"sigmas": one, "s_a": one, "s_m": standata.Vector([]float64{0}), "tau": standata.Real(1),
	}

	for _, metric := range []string{"diag_e", "dense_e"} {
		iterations := 0
		first := must(m.Sample(ctx, d, engine.SampleOptions{
			Chains: 2, Warmup: 200, Samples: 3, Seed: math.MaxUint32, Metric: metric, AdaptDelta: 0.9, MaxTreedepth: 6, InitRadius: 0.5,
			Progress: func(done, _ int) { iterations = done },
		}))(t)[0]
		if iterations != 406 || len(first.Draws.Rows) != 3 {
			t.Fatalf("%d iterations gave %d draws", iterations, len(first.Draws.Rows))
		}
		start := first.Draws.Point(2)
		tunings := []engine.Tuning{{StepSize: 1e-30, InvMetric: first.Tuning.InvMetric}, {InvMetric: []float64{1, 0, 0, 1}}}
		again := must(m.Sample(ctx, d, engine.SampleOptions{
			Chains: 2, Samples: 1, Metric: metric, MaxTreedepth: 1, Inits: []standata.Data{start}, Tunings: tunings,
		}))(t)[0]
		if !slices.Equal(again.Tuning.InvMetric, first.Tuning.InvMetric) || again.Draws.Column("k")[0] != start["k"].Vals[0] {
			t.Errorf("%s: a chain from %v and %v gave %v and %v", metric, start, first.Tuning, again.Draws, again.Tuning)
		}

		p := first.Draws.Select("k", "m", "delta", "sigma_obs", "beta")
		p.Rows[2][3] = -1 // sigma_obs, out of bounds
		got := must(m.LogDensity(ctx, d, p))(t)
		want := must(must(embedded.Compile(ctx, "prophet.stan", source))(t).LogDensity(ctx, d, p))(t)
		if lp := first.Draws.Rows[0][0]; !near(got[0], lp, 1e-9) || !near(got[1]-got[0], want[1]-want[0], 1e-9) || !math.IsNaN(got[2]) {
			t.Errorf("log densities %v; the sampler had %v first, and the embedded engine has %v", got, lp, want)
		}
		if none := must(m.Generate(ctx, d, first.Draws, engine.GenerateOptions{}))(t); len(none.Rows) != 3 || len(none.Names) != 0 {
			t.Errorf("a program without generated quantities gave %v", none)
		}
	}

	opts := engine.SampleOptions{Chains: 1, Samples: 1}
	_, err := m.Sample(ctx, d, engine.SampleOptions{Chains: 1, Samples: 1, Inits: []standata.Data{{"beta": standata.Real(1)}}})
	wantRejection(t, err, -1, "beta")
	d["sigmas"] = standata.Vector([]float64{-1})
	_, err = m.Sample(ctx, d, opts)
	wantRejection(t, err, -1, "Scale parameter")
	delete(d, "y")
	_, err = m.Sample(ctx, d, opts)
	wantRejection(t, err, -1, "name=y")
	_, err = e.Compile(ctx, "m.stan", "model {\n  x ~ normal(0, 1);\n}")
	wantRejection(t, err, 2, "x")

	for _, e := range []engine.Engine{e, embedded} {
		_, err = must(e.Compile(ctx, "m.stan", "generated quantities { real x = 1; }"))(t).Sample(ctx, nil, opts)
		wantRejection(t, err, 0, "no parameters")
	}
}
