package space_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

var data = standata.Data{"J": standata.Int(3), "limits": standata.Vector([]float64{1, 10})}

func program(t *testing.T, parameters string) *flow.Program {
	t.Helper()
	file, err := syntax.Parse("m.stan", "data { int J; vector[2] limits; } transformed data { int K = J + 1; } parameters { "+parameters+" }")
	if err != nil {
		t.Fatal(err)
	}
	return flow.Resolve(file)
}

// Each case has two points, so the mean is their midpoint on the free scale, and the first lands
// one whole step beyond itself. The values are by hand.
func TestWiden(t *testing.T) {
	for _, c := range []struct {
		parameters, columns string
		first, second, want []float64
	}{
		{"real x;", "x", []float64{1}, []float64{3}, []float64{-1}},
		{"real<lower=0> x;", "x", []float64{1}, []float64{4}, []float64{0.25}},
		{"real<upper=J> x;", "x", []float64{1}, []float64{2}, []float64{-1}},
		{"real<lower=0, upper=1> x;", "x", []float64{0.5}, []float64{0.8}, []float64{0.2}},
		{"vector<lower=limits>[2] x;", "x.1 x.2", []float64{2, 11}, []float64{3, 14}, []float64{1.5, 10.25}},
		{"ordered[2] x;", "x.1 x.2", []float64{0, 1}, []float64{1, 5}, []float64{-1, -0.75}},
		{"positive_ordered[2] x;", "x.1 x.2", []float64{1, 2}, []float64{2, 6}, []float64{0.5, 0.75}},
		{"array[2] simplex[2] x;", "x.1.1 x.2.1 x.1.2 x.2.2", []float64{0.5, 0.5, 0.5, 0.5}, []float64{0.8, 0.1, 0.2, 0.9}, []float64{0.2, 0.9, 0.8, 0.1}},
		{"column_stochastic_matrix[2, 2] x;", "x.1.1 x.2.1 x.1.2 x.2.2", []float64{0.5, 0.5, 0.5, 0.5}, []float64{0.8, 0.2, 0.1, 0.9}, []float64{0.2, 0.8, 0.9, 0.1}},
		{"row_stochastic_matrix[2, 2] x;", "x.1.1 x.2.1 x.1.2 x.2.2", []float64{0.5, 0.5, 0.5, 0.5}, []float64{0.8, 0.1, 0.2, 0.9}, []float64{0.2, 0.9, 0.8, 0.1}},
		{"sum_to_zero_matrix[2, 2] x;", "x.1.1 x.2.1 x.1.2 x.2.2", []float64{1, -1, -1, 1}, []float64{4, -4, -4, 4}, []float64{-2, 2, 2, -2}},
		{"complex x;", "x.real x.imag", []float64{1, 2}, []float64{3, 5}, []float64{-1, -1}},
		{"tuple(real<lower=0>, simplex[2]) x;", "x:1 x:2.1 x:2.2", []float64{1, 0.5, 0.5}, []float64{4, 0.8, 0.2}, []float64{0.25, 0.2, 0.8}},
		{"real<upper=K> x;", "x", []float64{2}, []float64{3}, []float64{0}},
		// These stay: a type without a transform, a bound on a parameter, and a point that would reach its bound.
		{"unit_vector[2] x;", "x.1 x.2", []float64{1, 0}, []float64{0, 1}, []float64{1, 0}},
		{"real a; real<lower=a> b;", "a b", []float64{1, 2}, []float64{5, 6}, []float64{1, 2}},
		{"real<lower=0> x;", "x", []float64{1e-300}, []float64{1}, []float64{1e-300}},
	} {
		points := &draws.Table{Names: strings.Fields(c.columns), Rows: [][]float64{c.first, c.second}}
		got := space.New(program(t, c.parameters), data, points.Names).Widen(points, 3).Rows[0]
		if !slices.EqualFunc(got, c.want, func(a, b float64) bool { return math.Abs(a/b-1) < 1e-12 || a == b }) {
			t.Errorf("%s: got %v, want %v", c.parameters, got, c.want)
		}
	}
}

func TestBlendKeepsTheMeansAndCorrelations(t *testing.T) {
	random, points := rand.New(rand.NewPCG(1, 1)), &draws.Table{Names: []string{"a", "b"}}
	for range 200 {
		z := random.NormFloat64()
		points.Rows = append(points.Rows, []float64{5 + z, 2 * (z + random.NormFloat64())})
	}
	moments := func(t *draws.Table) []float64 {
		a, b := t.Column("a"), t.Column("b")
		return []float64{stat.Mean(a, nil), stat.StdDev(a, nil), stat.StdDev(b, nil), stat.Correlation(a, b, nil)}
	}
	blended := space.New(program(t, "real a; real b;"), data, points.Names).Blend(points, 20_000, random)
	if got, want := moments(blended), moments(points); !floats.EqualApprox(got, want, 0.02) {
		t.Errorf("the moments are %v, want %v", got, want)
	}
}

func TestRepairUndoesRounding(t *testing.T) {
	points := &draws.Table{Names: strings.Fields("p.1 p.2 p.3 s o.1 o.2 L.1.1 L.2.1 L.1.2 L.2.2"),
		Rows: [][]float64{{0.333333, 0.333333, 0.333333, 0, 2, 2, 1, 0.707107, 0, 0.707107}}}
	prog := program(t, "simplex[3] p; real<lower=0> s; ordered[2] o; cholesky_factor_corr[2] L;")
	space.New(prog, data, points.Names).Repair(points)
	got, want := points.Rows[0], []float64{1. / 3, 1. / 3, 1. / 3, 0, 2, 2, 1, math.Sqrt(0.5), 0, math.Sqrt(0.5)}
	if !floats.EqualApprox(got, want, 1e-11) || got[3] <= 0 || got[5] <= got[4] {
		t.Errorf("got %v, want %v strictly inside its constraints", got, want)
	}
}

// The rounded values are thirds, in six digits.
func TestRepairUndoesTheRoundingOfMatrices(t *testing.T) {
	const a, b = 0.333333, 0.666667
	for parameter, c := range map[string]struct{ rounded, columnSums, rowSums []float64 }{
		"column_stochastic_matrix[3, 2] x;": {[]float64{a, a, a, b, a / 2, a / 2}, []float64{1, 1}, nil},
		"row_stochastic_matrix[3, 2] x;":    {[]float64{a, a, b, 2 * a, b, a / 1.000001}, nil, []float64{1, 1, 1}},
		"sum_to_zero_matrix[3, 2] x;":       {[]float64{a, a, -b, -a, -a / 1.000001, b}, []float64{0, 0}, []float64{0, 0, 0}},
	} {
		points := &draws.Table{Names: strings.Fields("x.1.1 x.2.1 x.3.1 x.1.2 x.2.2 x.3.2"), Rows: [][]float64{slices.Clone(c.rounded)}}
		space.New(program(t, parameter), data, points.Names).Repair(points)
		x := points.Rows[0]
		if !floats.EqualApprox(x, c.rounded, 1e-5) ||
			c.columnSums != nil && !floats.EqualApprox([]float64{floats.Sum(x[:3]), floats.Sum(x[3:])}, c.columnSums, 1e-14) ||
			c.rowSums != nil && !floats.EqualApprox([]float64{x[0] + x[3], x[1] + x[4], x[2] + x[5]}, c.rowSums, 1e-14) {
			t.Errorf("%s: got %v", parameter, x)
		}
	}
}
