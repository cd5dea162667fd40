package engine

import (
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

const bounded = `functions { real half(real x) { return x / 2; } }
data { int N; int K; matrix[N, K] X; vector<lower=min(X)>[N] y; real shift; }
transformed data {
  matrix[N, K] doubled = 2 * X;
  int J = K - 1;
  real least = 100;
  for (n in 1:N) { if (y[n] < least) least = y[n]; if (n == 3) break; }
}
parameters { real<upper=half(least)> a; vector<lower=a>[J] b; }
model { target += shift * a + sum(doubled[, 2:K] * b); }
generated quantities { real gap = b[1] - a; }`

func TestTheTransformHasOnlyWhatTheParametersNeed(t *testing.T) {
	program, inputs := parametersOnly(bounded)
	if !slices.Equal(inputs, []string{"N", "K", "y"}) || strings.Contains(program, "X") {
		t.Errorf("it takes %v:\n%s", inputs, program)
	}
	if program, _ := parametersOnly("transformed data { real u = normal_rng(0, 1); } parameters { real<lower=u> a; }"); program != "" {
		t.Errorf("with a random bound, it is:\n%s", program)
	}
}

// Each call has its own data, and all share the workers.
func TestLargeDataGoThroughTheTransform(t *testing.T) {
	e, err := Open(t.Context(), Options{Kind: "embedded"})
	if err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	m, err := e.Compile(t.Context(), "bounded.stan", bounded)
	if err != nil {
		t.Fatal(err)
	}
	const n = worthTransform
	points := &draws.Table{Names: []string{"a", "b.1"}}
	for i := range 5 * 64 {
		points.Rows = append(points.Rows, []float64{-float64(i), 0.5})
	}
	var group sync.WaitGroup
	for _, least := range []float64{2, 4, 6} {
		d := standata.Data{"N": standata.Int(n), "K": standata.Int(2), "shift": standata.Real(3),
			"X": {Dims: []int{n, 2}, Vals: slices.Repeat([]float64{1}, 2*n)},
			"y": standata.Vector(append([]float64{9, least, 9}, slices.Repeat([]float64{1}, n-3)...))}
		if transform := m.(*embeddedModel).transformFor(d); transform == nil || !reflect.DeepEqual(transform.Data, only(d, []string{"N", "K", "y"})) {
			t.Fatal("there is no transform, or it has other data")
		}
		group.Go(func() {
			lp, err := m.LogDensity(t.Context(), d, points)
			if err != nil {
				t.Error(err)
			}
			for i, got := range lp {
				// By hand, with the Jacobians of both bounds.
				a := points.Rows[i][0]
				if want := 3*a + n + math.Log(least/2-a) + math.Log(0.5-a); !(math.Abs(got-want) < 1e-6) {
					t.Errorf("least = %v, a = %v: got %v, want %v", least, a, got, want)
					return
				}
			}
		})
	}
	group.Wait()
}
