package engine_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// points returns a point of normal.stan, with e of size k, for each mu. M[1,2] is mu/3.
func points(k int, mus ...float64) *draws.Table {
	t := &draws.Table{Names: strings.Fields("e.1 mu tau M.1.1 M.2.1 M.1.2 M.2.2 M.1.3 M.2.3")[1-k:]}
	for _, mu := range mus {
		t.Rows = append(t.Rows, []float64{0.5, mu, 3, 1, 2, mu / 3, 4, 5, 6}[1-k:])
	}
	return t
}

// table returns points that have one parameter.
func table(name string, values ...float64) *draws.Table {
	return &draws.Table{Names: []string{name}, Rows: slices.Collect(slices.Chunk(values, 1))}
}

// wave returns n values between -1 and 1, each twice in a row now and then, as in a chain.
func wave(n int) []float64 {
	mus := make([]float64, n)
	for i := range mus {
		mus[i] = math.Sin(float64(i - i%7/6))
	}
	return mus
}

// checkPaired generates at the points, and checks that every row is that of its own point, or
// NaN where mu is above the limit.
func checkPaired(t *testing.T, m engine.Compiled, k int, p *draws.Table, limit float64) {
	t.Helper()
	d := data(standata.Data{"K": standata.Int(k), "limit": standata.Real(limit)})
	got := must(m.Generate(t.Context(), d, p, engine.GenerateOptions{Keep: []string{"corner", "twice"}}))(t)
	if !slices.Equal(got.Names, []string{"twice", "corner"}) || len(got.Rows) != len(p.Rows) {
		t.Fatalf("%d rows of %v for %d points", len(got.Rows), got.Names, len(p.Rows))
	}
	corners := p.Column("M.1.2")
	for i, mu := range p.Column("mu") {
		twice, corner := 2*mu, corners[i]
		if mu > limit {
			twice, corner = math.NaN(), math.NaN()
		}
		if row := got.Rows[i]; len(row) != 2 || !near(row[0], twice, 1e-100) || !near(row[1], corner, 1e-100) {
			t.Fatalf("point %d, where mu is %v, has %v", i, mu, row)
		}
	}
}

func TestGeneratedQuantitiesStayWithTheirPoints(t *testing.T) {
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		t.Run("four chains", func(t *testing.T) {
			chains := must(m.Sample(t.Context(), data(nil), engine.SampleOptions{Chains: 4, Warmup: 100, Samples: 250}))(t)
			checkPaired(t, m, 1, pooled(chains), math.Inf(1))
		})
		t.Run("one rejected", func(t *testing.T) { checkPaired(t, m, 1, points(1, 1, 9, 2, 3), 5) })
		t.Run("first and last rejected", func(t *testing.T) { checkPaired(t, m, 1, points(1, 9, 1, 2, 8), 5) })
		t.Run("all rejected", func(t *testing.T) { checkPaired(t, m, 1, points(1, 9, 8), 5) })
		t.Run("many rejected", func(t *testing.T) { checkPaired(t, m, 1, points(1, wave(1001)...), 0.7) })
		t.Run("a parameter of size zero", func(t *testing.T) { checkPaired(t, m, 0, points(0, 1, 9, 2), 5) })
		t.Run("parameters in another order", func(t *testing.T) {
			p := points(1, 1, 2)
			p.Names[0], p.Names[1] = p.Names[1], p.Names[0]
			checkPaired(t, m, 1, p, 5)
		})
	})
}

func TestPointsMustHoldEveryParameter(t *testing.T) {
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		for missing, p := range map[string]*draws.Table{"e[1]": points(0, 1), "M[1,1]": points(1, 1).Select("e", "mu", "tau")} {
			_, err := m.Generate(t.Context(), data(nil), p, engine.GenerateOptions{Keep: []string{"twice"}})
			wantRejection(t, err, 0, missing)
			_, err = m.LogDensity(t.Context(), data(nil), p)
			wantRejection(t, err, 0, missing)
		}
	})
}

func TestRealDataArriveExactly(t *testing.T) {
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		for _, x := range []float64{3000000000, math.Inf(1), math.Inf(-1), math.NaN(), 0.1, -1e300} {
			got := must(m.Generate(t.Context(), data(standata.Data{"given": standata.Real(x)}), points(1, 0),
				engine.GenerateOptions{Keep: []string{"same"}}))(t)
			if !near(got.Rows[0][0], x, 0) {
				t.Errorf("%v arrived as %v", x, got.Rows[0][0])
			}
		}
	})
}

func TestLogDensity(t *testing.T) {
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		for k := range 2 {
			mus := []float64{0, -1.25, 9, 1e200, 2, 1}
			p := points(k, mus...)
			p.Rows[4][k+1] = -1 // tau, out of bounds
			got := must(m.LogDensity(t.Context(), data(standata.Data{"K": standata.Int(k), "wall": standata.Real(5)}), p))(t)
			for i, mu := range mus {
				// By hand, with log(tau) for the Jacobian.
				want := -0.5*(0.25*float64(k)+mu*mu+82+mu*mu/9) - 3 + math.Log(3)
				for _, x := range y {
					want -= 0.5 * (x - mu) * (x - mu)
				}
				if mu > 5 || i == 4 {
					want = math.NaN()
				}
				if !near(got[i], want, 1e-12) {
					t.Errorf("K = %d, point %d: got %v, want %v", k, i, got[i], want)
				}
			}
		}
	})
}

// BenchmarkCall measures what a call costs besides its work: each has new data and few points.
func BenchmarkCall(b *testing.B) {
	for _, e := range []engine.Engine{enginetest.Embedded(b), enginetest.CmdStan(b)} {
		m, p := must(e.Compile(b.Context(), "normal.stan", normal))(b), points(1, wave(8)...)
		rows := 3000
		fresh := func() standata.Data {
			rows ^= 1
			return data(standata.Data{"N": standata.Int(rows), "y": standata.Vector(wave(rows))})
		}
		for name, call := range map[string]func() (any, error){
			"compile": func() (any, error) { return e.Compile(b.Context(), "normal.stan", normal) },
			"generate": func() (any, error) {
				return m.Generate(b.Context(), fresh(), p, engine.GenerateOptions{Keep: []string{"twice"}})
			},
			"density": func() (any, error) { return m.LogDensity(b.Context(), fresh(), p) },
		} {
			b.Run(strings.Fields(e.Name())[0]+"/"+name, func(b *testing.B) {
				for b.Loop() {
					must(call())(b)
				}
			})
		}
	}
}

// The embedded engine stops idle workers to make room for such data.
func TestLargeDataTakeTurns(t *testing.T) {
	const n = 2_000_000
	m := must(enginetest.Embedded(t).Compile(t.Context(), "sum.stan",
		"data { int N; vector[N] x; } parameters { real a; } model { target += a * sum(x); }"))(t)
	at := &draws.Table{Names: []string{"a"}, Rows: slices.Repeat([][]float64{{1}}, 300)} // enough for two workers
	for _, x := range []float64{1, 2} {
		d := standata.Data{"N": standata.Int(n), "x": standata.Vector(slices.Repeat([]float64{x}, n))}
		for _, lp := range must(m.LogDensity(t.Context(), d, at))(t) {
			if lp != n*x {
				t.Fatalf("the log density is %v, want %v", lp, n*x)
			}
		}
	}
}
