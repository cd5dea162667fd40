package engine_test

import (
	_ "embed"
	"errors"
	"math"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

//go:embed testdata/normal.stan
var normal string

func TestMain(m *testing.M) { enginetest.Main(m) }

var y = []float64{1, 2, 6}

// data returns data on which normal.stan has no faults, with the changes laid over them.
func data(changes standata.Data) standata.Data {
	d := standata.Data{
		"K": standata.Int(1), "N": standata.Int(len(y)), "y": standata.Vector(y), "given": standata.Real(0),
		"limit": standata.Real(math.Inf(1)), "wall": standata.Real(math.Inf(1)),
		"undeclared": standata.Vector([]float64{1}),
	}
	for name, value := range changes {
		d[name] = value
	}
	return d
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// eachEngine runs test on the embedded engine, and on the newest and the oldest CmdStan.
func eachEngine(t *testing.T, test func(t *testing.T, e engine.Engine)) {
	enginetest.Each(t, test)
	t.Run("oldest", func(t *testing.T) { test(t, enginetest.Oldest(t)) })
}

// eachModel runs test on normal.stan, on each engine.
func eachModel(t *testing.T, test func(t *testing.T, m engine.Compiled)) {
	eachEngine(t, func(t *testing.T, e engine.Engine) {
		test(t, must(e.Compile(t.Context(), "normal.stan", normal))(t))
	})
}

func pooled(chains []engine.Chain) *draws.Table {
	var tables []*draws.Table
	for _, c := range chains {
		tables = append(tables, c.Draws)
	}
	return draws.Stack(tables...)
}

func near(got, want, tol float64) bool {
	return math.Abs(got-want) <= tol || got == want || math.IsNaN(got) && math.IsNaN(want)
}

// wantRejection checks that err is a ProgramError at the line, or at any if that is negative.
func wantRejection(t *testing.T, err error, line int, words string) {
	t.Helper()
	e, ok := errors.AsType[*engine.ProgramError](err)
	if !ok || line >= 0 && e.Line != line || !strings.Contains(e.Message, words) || strings.Contains(e.Message, "stanwvo") {
		t.Errorf("got %T %q, want a ProgramError at line %d about %q", err, err, line, words)
	}
}

func TestSampleGivesThePosterior(t *testing.T) {
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		var reports []int
		chains := must(m.Sample(t.Context(), data(nil), engine.SampleOptions{
			Chains: 3, Warmup: 300, Samples: 1000, Seed: math.MaxUint32,
			Progress: func(done, total int) { reports = append(reports, total-done) },
		}))(t)
		all := pooled(chains)
		names := "lp__ accept_stat__ stepsize__ treedepth__ n_leapfrog__ divergent__ energy__ " +
			"e.1 mu tau M.1.1 M.2.1 M.1.2 M.2.2 M.1.3 M.2.3 twice corner same noise"
		if got := strings.Join(all.Names, " "); got != names || len(all.Rows) != 3000 {
			t.Fatalf("%d draws of %s", len(all.Rows), got)
		}
		// By conjugacy, mu is normal with mean sum(y)/4 and variance 1/4.
		if mean, sd := stat.MeanStdDev(all.Column("mu"), nil); !near(mean, 2.25, 0.05) || !near(sd, 0.5, 0.04) {
			t.Errorf("mu has mean %v and sd %v", mean, sd)
		}
		for i, mu := range all.Column("mu") {
			if twice := all.Rows[i][slices.Index(all.Names, "twice")]; twice != 2*mu {
				t.Fatalf("digits were lost: twice %v is %v", mu, twice)
			}
		}
		if slices.Equal(chains[0].Draws.Rows[0], chains[1].Draws.Rows[0]) {
			t.Error("two chains are the same")
		}
		if tuning := chains[0].Tuning; tuning.StepSize != all.Column("stepsize__")[0] || len(tuning.InvMetric) != 9 || !near(tuning.InvMetric[1], 0.25, 0.15) {
			t.Errorf("tuning: %v", tuning)
		}
		if len(reports) < 20 || reports[len(reports)-1] != 0 || !slices.IsSortedFunc(reports, func(a, b int) int { return b - a }) {
			t.Errorf("iterations left, by report: %v", reports)
		}
	})
}

func TestResultsDependOnTheSeedAndNotOnTheCores(t *testing.T) {
	for _, open := range []func(testing.TB) engine.Engine{enginetest.Embedded, enginetest.CmdStan} {
		run := func(cores int, seed uint32) []*draws.Table {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
			m := must(open(t).Compile(t.Context(), "normal.stan", normal))(t)
			all := pooled(must(m.Sample(t.Context(), data(nil), engine.SampleOptions{Chains: 4, Warmup: 50, Samples: 200, Seed: seed}))(t))
			return []*draws.Table{all, must(m.Generate(t.Context(), data(nil), all, engine.GenerateOptions{Seed: seed, Keep: []string{"noise"}}))(t)}
		}
		one, five, other := run(1, 0), run(5, 0), run(1, 7)
		for i, what := range []string{"draws", "generated quantities"} {
			if !reflect.DeepEqual(one[i], five[i]) {
				t.Errorf("the %s depend on the cores", what)
			}
			if reflect.DeepEqual(one[i], other[i]) {
				t.Errorf("the %s do not depend on the seed", what)
			}
		}
		if noise := one[1].Column("noise"); len(slices.Compact(slices.Sorted(slices.Values(noise)))) != len(noise) {
			t.Error("chunks share a random stream")
		}
	}
}

// still returns where each chain starts.
func still(t *testing.T, m engine.Compiled, opts engine.SampleOptions) *draws.Table {
	t.Helper()
	opts.Samples, opts.MaxTreedepth, opts.Tunings = 1, 1, []engine.Tuning{{StepSize: 1e-30}}
	return pooled(must(m.Sample(t.Context(), data(nil), opts))(t))
}

func TestInitialValues(t *testing.T) {
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		M := standata.Value{Dims: []int{2, 3}, Vals: []float64{11, 12, 13, 21, 22, 23}}
		inits := []standata.Data{{"mu": standata.Real(5), "M": M, "stray": standata.Int(1)}, {"mu": standata.Int(-5)}}
		got := still(t, m, engine.SampleOptions{Chains: 3, Inits: inits})
		if mu := got.Column("mu"); !slices.Equal(mu, []float64{5, -5, 5}) || got.Column("M.1.2")[0] != 12 {
			t.Errorf("mu starts at %v and M[1,2] at %v", mu, got.Column("M.1.2"))
		}
		if e := got.Column("e.1"); slices.Max(e) > 2 || slices.Min(e) < -2 || e[0] == e[2] {
			t.Errorf("without a value, e starts at %v", e)
		}
		if e := still(t, m, engine.SampleOptions{Chains: 3, InitRadius: 0.01}).Column("e.1"); slices.Max(e) > 0.01 || slices.Min(e) < -0.01 || e[0] == e[2] {
			t.Errorf("with a radius of 0.01, e starts at %v", e)
		}
		if tau := still(t, m, engine.SampleOptions{Chains: 1, InitRadius: -1}).Column("tau"); tau[0] != 1 {
			t.Errorf("from zero, tau starts at %v", tau)
		}
		// Uniform on (-2, 2), so the sd is 4/√12.
		if mu := still(t, m, engine.SampleOptions{Chains: 100}).Column("mu"); !near(stat.StdDev(mu, nil), 1.155, 0.2) {
			t.Errorf("at random, mu starts at %v", mu)
		}

		M.Dims = []int{3, 2}
		_, err := m.Sample(t.Context(), data(nil), engine.SampleOptions{Chains: 1, Samples: 1, Inits: []standata.Data{{"M": M}}})
		wantRejection(t, err, -1, "dimension")
		_, err = m.Sample(t.Context(), data(nil), engine.SampleOptions{Chains: 1, Samples: 1, Inits: []standata.Data{{"tau": standata.Real(-1)}}})
		wantRejection(t, err, -1, "-1")
	})
}

func TestTuningsAreKeptWithoutWarmup(t *testing.T) {
	diagonal := []float64{1, 0.25, 2, 1, 1, 1, 1, 1, 3e9}
	dense := make([]float64, 81)
	for i, x := range diagonal {
		dense[10*i] = x
	}
	dense[1], dense[9] = 0.125, 0.125
	ones := slices.Repeat([]float64{1}, 9)
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		for _, c := range []struct {
			metric      string
			given, want []float64
		}{
			{"", diagonal, diagonal},
			{"dense_e", dense, dense},
			{"unit_e", diagonal, nil},
			{"diag_e", diagonal[:4], ones}, // of another model
			{"diag_e", dense, ones},
		} {
			got := must(m.Sample(t.Context(), data(nil), engine.SampleOptions{
				Chains: 1, Samples: 5, Metric: c.metric, MaxTreedepth: 2,
				Tunings: []engine.Tuning{{StepSize: 1.23456789e-7, InvMetric: c.given}},
			}))(t)[0]
			if got.Tuning.StepSize != 1.23456789e-7 || !slices.Equal(got.Tuning.InvMetric, c.want) || slices.Max(got.Draws.Column("treedepth__")) != 2 {
				t.Errorf("%q from %v: got %v at depths %v", c.metric, c.given, got.Tuning, got.Draws.Column("treedepth__"))
			}
		}
	})
}

func TestRejections(t *testing.T) {
	eachEngine(t, func(t *testing.T, e engine.Engine) {
		_, err := e.Compile(t.Context(), "my model.stan", "parameters {\n  real x;\n}\nmodel {\n  x ~ normal(z, 1);\n}\n")
		wantRejection(t, err, 5, "z")
		if err != nil && !strings.HasPrefix(err.Error(), "my model.stan:5: ") {
			t.Errorf("the place is not given: %v", err)
		}
		_, err = e.Compile(t.Context(), "m.stan", "parameters {\n  real x\n}\n")
		wantRejection(t, err, -1, ";")

		m := must(e.Compile(t.Context(), "normal.stan", normal))(t)
		opts := engine.SampleOptions{Chains: 2, Samples: 1}
		short := data(standata.Data{"y": standata.Vector([]float64{1, 2})})
		_, err = m.Sample(t.Context(), short, opts)
		wantRejection(t, err, -1, "y")
		_, err = m.LogDensity(t.Context(), short, points(1, 1))
		wantRejection(t, err, -1, "y")
		_, err = m.Generate(t.Context(), data(standata.Data{"K": standata.Int(-1)}), points(1, 1), engine.GenerateOptions{})
		wantRejection(t, err, -1, "K")
		_, err = m.Sample(t.Context(), data(standata.Data{"wall": standata.Real(-10)}), opts)
		wantRejection(t, err, -1, "nitialization")
		if _, err = m.Sample(t.Context(), data(nil), engine.SampleOptions{Chains: 1, Samples: 1, Metric: "full"}); err == nil {
			t.Error("an unknown metric was accepted")
		}
	})
}

// silent is a display that fails a test if any task begins.
type silent struct {
	progress.Display
	t *testing.T
}

func (s silent) Begin(task string) progress.Task {
	s.t.Errorf("told of %s", task)
	return progress.Unseen
}

func TestAWarmCacheBuildsNothing(t *testing.T) {
	must(enginetest.CmdStan(t).Compile(t.Context(), "normal.stan", normal))(t)
	t.Setenv("MAKE", "no-such-make")
	e, ctx := enginetest.CmdStan(t), progress.With(t.Context(), silent{t: t})
	must(e.Compile(ctx, "renamed.stan", normal))(t)
	// Nor is a build announced for a program that stanc rejects.
	_, err := e.Compile(ctx, "m.stan", "model { x; }")
	wantRejection(t, err, 1, "")
}

func TestScratchFilesUnderAnAwkwardPathAreUsedAndRemoved(t *testing.T) {
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		tmp := t.TempDir() + "/my tmp, v1.2 (é$x)"
		if err := os.Mkdir(tmp, 0o755); err != nil {
			t.Fatal(err)
		}
		t.Setenv("TMPDIR", tmp)
		all := still(t, m, engine.SampleOptions{Chains: 2, Inits: []standata.Data{{"mu": standata.Real(4)}}})
		got := must(m.Generate(t.Context(), data(nil), all, engine.GenerateOptions{Keep: []string{"twice"}}))(t)
		if !slices.Equal(got.Column("twice"), []float64{8, 8}) {
			t.Errorf("got %v", got)
		}
		if left := must(os.ReadDir(tmp))(t); len(left) > 0 {
			t.Errorf("left behind: %v", left)
		}
	})
}

// By completing the square, mu has the mean 9/4 and the sd 1/2, and its gradient is 9 - 4 mu.
func TestASurveyGivesAShapeToSampleWith(t *testing.T) {
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		opts := engine.SampleOptions{Chains: 1, Warmup: 100, Samples: 100, Seed: 1, AdaptDelta: 0.8, Survey: true}
		first := must(m.Sample(t.Context(), data(nil), opts))(t)[0]
		for i, mu := range first.Draws.Column("mu") {
			if point, gradient := first.Survey.Points[i], first.Survey.Gradients[i]; math.Abs(point[1]-mu)+math.Abs(gradient[1]-9+4*mu) > 1e-9 {
				t.Fatalf("at mu = %g the point is %v and the gradient %v", mu, point, gradient)
			}
		}
		opts.Samples, opts.Earlier, opts.Survey, opts.Inits = 3000, 1, false, []standata.Data{first.Draws.Point(0)}
		opts.Tunings = []engine.Tuning{{StepSize: 0.5, Shape: hmc.Learn(first.Survey, 9), Steps: 30}}
		second := must(m.Sample(t.Context(), data(nil), opts))(t)[0].Draws
		if mean, sd := stat.MeanStdDev(second.Column("twice"), nil); math.Abs(mean-4.5) > 0.12 || math.Abs(sd-1) > 0.08 {
			t.Errorf("twice mu is %.3f ± %.3f", mean, sd)
		}
	})
}
