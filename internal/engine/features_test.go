package engine_test

import (
	_ "embed"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

//go:embed testdata/modern.stan
var modern string

func modernData(k int) standata.Data {
	return standata.Data{"K": standata.Int(k), "given": standata.Tuples([]int{2}, []standata.Data{
		{"1": standata.Real(0), "2": standata.Int(0)}, {"1": standata.Real(-3), "2": standata.Int(4)},
	})}
}

func TestTuplesComplexNumbersAndJacobiansRun(t *testing.T) {
	m := must(enginetest.CmdStan(t).Compile(t.Context(), "modern.stan", modern))(t)
	for _, k := range []int{2, 0} {
		d := modernData(k)
		all := pooled(must(m.Sample(t.Context(), d, engine.SampleOptions{Chains: 2, Warmup: 300, Samples: 1000}))(t))
		// By hand: t.1 and scale are exponential(1), P[1, 2] is beta(3, 1), and the rest are normal.
		for column, want := range map[string]float64{
			"t:1": 1, "w.1.2:1": 12, "w.2.1:1": 21, "w.2.1:2:2.2": 2, "z.real": -3, "z.imag": 4, "scale": 1, "P.1.2": 0.75,
		} {
			if got := stat.Mean(all.Column(column), nil); !near(got, want, 0.1) {
				t.Errorf("K = %d: %s has mean %v, want %v", k, column, got, want)
			}
		}

		some := all.Pick([]int{0, 500, 1500})
		p, want := some.Select("t", "w", "z", "raw", "P"), some.Select("copy")
		got := must(m.Generate(t.Context(), d, p, engine.GenerateOptions{Keep: []string{"copy"}}))(t)
		if !slices.Equal(got.Names, want.Names) || !allNear(slices.Concat(got.Rows...), slices.Concat(want.Rows...)) {
			t.Errorf("K = %d: generated %v, and the sampler had %v", k, got, want)
		}
		lp := some.Column("lp__")
		if got := must(m.LogDensity(t.Context(), d, p))(t); !allNear(got, lp) {
			t.Errorf("K = %d: the log densities are %v, and the sampler had %v", k, got, lp)
		}
		p.Rows[1][0], lp[1] = -1, math.NaN()
		if got := must(m.LogDensity(t.Context(), d, p))(t); !allNear(got, lp) {
			t.Errorf("K = %d: with a point out of bounds, the log densities are %v, want %v", k, got, lp)
		}

		start := some.Select("t", "z", "P")
		first := must(m.Sample(t.Context(), d, engine.SampleOptions{Chains: 1, Samples: 1, MaxTreedepth: 1,
			Inits: []standata.Data{start.Point(0)}, Tunings: []engine.Tuning{{StepSize: 1e-30}}}))(t)[0].Draws.Select("t", "z", "P")
		if !allNear(first.Rows[0], start.Rows[0]) {
			t.Errorf("K = %d: a chain from %v starts at %v", k, start.Rows[0], first.Rows[0])
		}
	}
}

func allNear(got, want []float64) bool {
	return slices.EqualFunc(got, want, func(x, y float64) bool { return near(x, y, 1e-9) })
}

func TestAnEngineThatLacksAFeatureNamesOneThatHasIt(t *testing.T) {
	embedded, old := enginetest.Embedded(t), enginetest.Oldest(t)
	for _, c := range []struct{ source, feature, since string }{
		{"parameters {\n tuple(real, real) a; } model { a.1 ~ normal(a.2, 1); }", "tuples", ""},
		{"parameters {\n complex a; } model { abs(a) ~ std_normal(); }", "complex numbers", ""},
		{"parameters { real a; } transformed parameters {\n jacobian += a; }", "`jacobian +=`", "2.36"},
		{"parameters {\n row_stochastic_matrix[2, 2] a; }", "stochastic matrices", "2.36"},
	} {
		_, err := must(embedded.Compile(t.Context(), "m.stan", c.source))(t).Sample(t.Context(), nil, engine.SampleOptions{Chains: 1, Samples: 1})
		wantRejection(t, err, 2, "the embedded engine does not have "+c.feature)
		if !strings.Contains(problem.HintOf(err), c.since) || !strings.Contains(problem.HintOf(err), "--engine cmdstan") {
			t.Errorf("%s: the embedded engine's hint is %q", c.feature, problem.HintOf(err))
		}
		if c.since == "" {
			continue
		}
		if _, err = old.Compile(t.Context(), "m.stan", c.source); !strings.Contains(problem.HintOf(err), c.feature+" came with "+c.since) {
			t.Errorf("%s: the hint of CmdStan 2.33 is %q", c.feature, problem.HintOf(err))
		}
	}
}

// The embedded engine gives no sign of these faults unless it is asked in the right way.
func TestAMissingFunctionIsNotTakenForARejectedPoint(t *testing.T) {
	e, at := enginetest.Embedded(t), table("a", 0, 200)
	m := must(e.Compile(t.Context(), "m.stan",
		"parameters { real a; } generated quantities { real g = 0;\n if (a > 100) g = von_mises_rng(0, 1); }"))(t)
	_, err := m.Generate(t.Context(), nil, at, engine.GenerateOptions{Keep: []string{"g"}})
	wantRejection(t, err, 2, "does not have the function von_mises_rng")
}

func TestALoopOverAnArrayOfVectors(t *testing.T) {
	m := must(enginetest.Embedded(t).Compile(t.Context(), "m.stan", `
		transformed data { array[2] vector[3] xs = {[1, 2, 3]', [4, 5, 6]'}; real total = 0; for (x in xs) total += x[3]; }
		parameters { real a; } model { target += a * total; }`))(t)
	if lp := must(m.LogDensity(t.Context(), nil, table("a", 2)))(t); lp[0] != 18 {
		t.Errorf("got %v, want 2 * (3 + 6)", lp)
	}
}

func TestAProgramWithoutParametersIsRefused(t *testing.T) {
	embedded := enginetest.Embedded(t)
	t.Setenv("STANWVO_CACHE", t.TempDir())
	for _, e := range []engine.Engine{enginetest.CmdStanIn(t, enginetest.StandIn(t)), embedded} {
		m := must(e.Compile(t.Context(), "m.stan", "generated quantities { real x = 1; }"))(t)
		_, err := m.Sample(t.Context(), nil, engine.SampleOptions{Chains: 1, Samples: 1})
		wantRejection(t, err, 0, "no parameters")
	}
}
