// Package modeltest gives tests a model on the embedded engine, and a regression whose posterior is
// known in closed form, so that they need no sampler. [Read] and [Line] are the entry points.
package modeltest

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// Must returns a function that gives the value, or ends the test if there was an error.
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// Sampler returns the default settings, with two short chains.
func Sampler() sample.Sampler {
	s := sample.Sampler{Settings: routes.Defaults()}
	s.Chains, s.IterWarmup, s.IterSampling = 2, 150, 400
	return s
}

// Opener opens the embedded engine for a test.
func Opener(t testing.TB) routes.Opener {
	t.Helper()
	e := enginetest.Embedded(t)
	return func() (engine.Engine, error) { return e, nil }
}

// Request returns a program, under the name m.stan, with its first batch.
func Request(t testing.TB, source string, batch standata.Data) route.Request {
	t.Helper()
	prog := Must(flow.Restate(Must(syntax.Parse("m.stan", source))(t)))(t)
	return route.Request{Program: prog, Batch: batch, Settings: Sampler().Settings}
}

// Read returns a program as a first fit reads it, and its model, bound to the batch.
func Read(t testing.TB, source string, batch standata.Data) (*routes.Rewritten, *model.Model) {
	t.Helper()
	p, m, err := routes.First(t.Context(), Opener(t), Request(t, source, batch), Sampler())
	if err != nil {
		t.Fatal(err)
	}
	return p, m
}

// Line is a regression with known noise, so its posterior is normal.
const Line = `data { int<lower=1> N; vector[N] x; vector[N] y; }
parameters { real a; real b; }
model {
  a ~ normal(0, 10);
  b ~ normal(0, 10);
  y ~ normal(a + b * x, 1);
}`

// priorPrecision is that of each of Line's parameters.
const priorPrecision = 1.0 / (10 * 10)

// Row returns a row of Line.
func Row(x, y, weight float64) evidence.Row {
	return evidence.Row{Vals: []float64{x, y}, Weight: weight}
}

// Rows simulates n rows of Line, at a = 1 and b = 2.
func Rows(n int, seed uint64) []evidence.Row {
	rows, random := make([]evidence.Row, n), rand.New(rand.NewPCG(seed, 0))
	for i := range rows {
		x := random.NormFloat64()
		rows[i] = Row(x, 1+2*x+random.NormFloat64(), 1)
	}
	return rows
}

// Batch returns rows as Line's data.
func Batch(rows []evidence.Row) standata.Data {
	x, y := make([]float64, len(rows)), make([]float64, len(rows))
	for i, row := range rows {
		x[i], y[i] = row.Vals[0], row.Vals[1]
	}
	return standata.Data{"N": standata.Int(len(rows)), "x": standata.Vector(x), "y": standata.Vector(y)}
}

// Evidence returns a model of Line with a batch, and with old rows as a virtual part that holds everywhere.
func Evidence(m *model.Model, old, batch []evidence.Row) model.Evidence {
	return model.Evidence{Model: m, Parts: evidence.Parts{{Rows: old, Region: &region.Region{}}}, Batch: Batch(batch)}
}

// Points returns a table of values of a and b.
func Points(points ...[]float64) *draws.Table {
	return &draws.Table{Names: []string{"a", "b"}, Rows: points}
}

// LogLik returns the weighted log likelihood of Line's rows at a point, with its constants.
func LogLik(rows []evidence.Row, point []float64) (total float64) {
	for _, row := range rows {
		miss := row.Vals[1] - point[0] - point[1]*row.Vals[0]
		total -= row.Weight * (miss*miss + math.Log(2*math.Pi)) / 2
	}
	return total
}

// Posterior returns Line's exact posterior given weighted rows. Its precision is the prior's plus
// XᵀWX, and its mean solves the normal equations.
func Posterior(rows []evidence.Row) *distmv.Normal {
	precision, pull := mat.NewSymDense(2, []float64{priorPrecision, 0, 0, priorPrecision}), mat.NewVecDense(2, nil)
	for _, row := range rows {
		x := mat.NewVecDense(2, []float64{1, row.Vals[0]})
		precision.SymRankOne(precision, row.Weight, x)
		pull.AddScaledVec(pull, row.Weight*row.Vals[1], x)
	}
	var mean mat.VecDense
	_ = mean.SolveVec(precision, pull) // the prior makes the precision positive definite
	posterior, _ := distmv.NewNormalPrecision(mean.RawVector().Data, precision, rand.NewPCG(1, 1))
	return posterior
}

// KL returns the exact KL of the posterior that virtual rows give from that of the real ones.
func KL(real, virtual []evidence.Row) float64 {
	return distmv.KullbackLeibler{}.DistNormal(Posterior(real), Posterior(virtual))
}

// Draws returns two chains of n independent draws from Line's posterior.
func Draws(rows []evidence.Row, n int) []*draws.Table {
	posterior, chains := Posterior(rows), []*draws.Table{Points(), Points()}
	for _, chain := range chains {
		for range n {
			chain.Rows = append(chain.Rows, posterior.Rand(nil))
		}
	}
	return chains
}

// File writes a text to a new directory, and returns its path.
func File(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// DrawFiles writes Draws as Stan CSV, with their log density, and returns the paths.
func DrawFiles(t testing.TB, rows []evidence.Row, n int) (paths []string) {
	t.Helper()
	posterior := Posterior(rows)
	for _, chain := range Draws(rows, n) {
		file := &csvio.File{Names: append([]string{"lp__"}, chain.Names...)}
		for _, point := range chain.Rows {
			file.Rows = append(file.Rows, append([]float64{posterior.LogProb(point)}, point...))
		}
		var text bytes.Buffer
		if err := csvio.Write(&text, file); err != nil {
			t.Fatal(err)
		}
		paths = append(paths, File(t, "chain.csv", text.String()))
	}
	return paths
}

// Refused fails the test unless err has the wanted words and a hint.
func Refused(t testing.TB, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || problem.HintOf(err) == "" {
		t.Errorf("got %v, want %q and a hint", err, want)
	}
}
