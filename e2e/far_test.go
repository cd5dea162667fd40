package e2e

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// These tests judge a belief by the likelihoods of the package known, which are written out in Go.

// family writes a family's program as model.stan, and returns a function that writes a batch of it.
func (w *workspace) family(f oracle.Family) (batch func(name string, n int, point []float64) oracle.Rows) {
	w.write("model.stan", f.Program())
	random := rand.New(rand.NewPCG(14, 0))
	return func(name string, n int, point []float64) oracle.Rows {
		rows := f.Simulate(random, n, point)
		w.must(oracle.WriteData(w.path(name), f.Data(rows)))
		return rows
	}
}

func (w *workspace) knownKL(f oracle.Family, dir string, batches ...oracle.Rows) float64 {
	w.t.Helper()
	kl, err := f.TrueKL(w.path(dir), oracle.Join(batches...))
	w.must(err)
	return kl
}

func TestALevelShiftIsFollowedOrFailsTheCheck(t *testing.T) {
	t.Parallel()
	f, w := oracle.Student, newWorkspace(t).compressing()
	batch, truth := w.family(f), f.Truth(5)
	first, second := batch("1.json", 5000, truth), batch("2.json", 5000, oracle.Shifted(truth, 0, 1.5))
	w.stanwvo(brief("fit", "model.stan", "1.json", "-o", "b")...)
	r := w.stanwvo("update", "b", "2.json")
	if w.contains(r.stderr, "disagrees with the belief: alpha moved by"); strings.Contains(r.stderr, "accuracy") {
		t.Errorf("the twins agree, and yet: %s", r.stderr)
	}
	w.atMost("true KL", w.knownKL(f, "b", first, second), 0.005)

	// With room only for the draws, the same move loses too much.
	w.stanwvo(brief("fit", "model.stan", "1.json", "-o", "small", "--size", "22")...)
	before := w.read("small/data.json")
	if w.contains(w.expect(3, "stanwvo", "update", "small", "2.json").stderr, "total KL", "--discount", "--force"); w.read("small/data.json") != before {
		t.Error("the belief was changed")
	}
	w.stanwvo("update", "small", "2.json", "--force")
	ratio := w.show("small").Check.Total / w.knownKL(f, "small", first, second)
	w.atMost("the factor between the reported and the true KL", max(ratio, 1/ratio), 5)
}

func TestAWideRegressionGetsSyntheticRows(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(w *workspace, _ string) {
		w.compressing()
		f := oracle.Logistic
		batch, truth := w.family(f), f.Truth(36)
		first, second := batch("1.json", 2500, truth), batch("2.json", 300, truth)
		w.contains(w.stanwvo(brief("fit", "model.stan", "1.json", "-o", "b")...).stderr, "settle for a KL of")
		size := w.show("b").Virtual.Count
		w.stanwvo("update", "b", "2.json")
		if v := w.show("b").Virtual; v.Source != "synthetic" || v.Count > size || len(v.Real) > 0 {
			t.Errorf("%d rows became %+v", size, v)
		}
		w.atMost("virtual rows", float64(size), 15*36)
		w.atMost("true KL", w.knownKL(f, "b", first, second), 0.01)
	})
}

func TestAWideLinearModelIsCarriedExactly(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	f := oracle.Linear
	all := w.family(f)("1.json", 1500, f.Truth(42))
	w.stanwvo(brief("fit", "model.stan", "1.json", "-o", "b")...)
	w.atMost("virtual rows", float64(w.show("b").Virtual.Count), 3*42)
	w.atMost("true KL", w.knownKL(f, "b", all), 1e-6)
}

func TestCountsOnDummiesAreCarriedBetterThanByLaplace(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	f := oracle.Poisson
	all := w.family(f)("1.json", 2000, f.Truth(36))
	for i, x := range all.X { // from half ones in the first column to about 2% in the last
		cut := 2 * float64(i%all.K) / float64(all.K)
		all.X[i] = min(1, max(0, math.Ceil(x-cut)))
	}
	w.must(oracle.WriteData(w.path("1.json"), f.Data(all)))
	w.stanwvo(brief("fit", "model.stan", "1.json", "-o", "b")...)
	w.atMost("virtual rows", float64(w.show("b").Virtual.Count), 30*36)
	w.atMost("true KL", w.knownKL(f, "b", all), min(0.02, f.LaplaceKL(f.Laplace(oracle.Normal{}, all), all)))
}

func TestAPilotIsCheckedAgainstAllTheRows(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(w *workspace, _ string) {
		f := oracle.Logistic
		all := w.family(f)("1.json", 12_000, f.Truth(4))
		if r := w.stanwvo("fit", "model.stan", "1.json", "-o", "b", "--pilot", "300"); strings.Contains(r.stderr, "all the rows are sampled") {
			t.Error(r.stderr)
		}
		w.atMost("true KL", w.knownKL(f, "b", all), 0.001)
		// With so many rows the posterior is normal.
		want := f.Laplace(oracle.Normal{}, all)
		var covariance mat.Dense
		w.must(covariance.Inverse(want.Precision))
		w.hasPosterior("b", "alpha", want.Mean[0], math.Sqrt(covariance.At(0, 0)))
	})
}

func TestATallBatchIsNeverSampledAndTenParametersSurviveALargeMove(t *testing.T) {
	t.Parallel()
	f, w := oracle.Logistic, newWorkspace(t)
	batch, truth := w.family(f), oracle.Shifted(f.Truth(10), 1, 0.5)
	first, second := batch("1.json", 12_000, truth), batch("2.json", 12_000, oracle.Shifted(truth, 1, -2*truth[1]))
	w.stanwvo("fit", "model.stan", "1.json", "-o", "b")
	w.atMost("true KL", w.knownKL(f, "b", first), 0.001)
	w.atMost("steps for a draw, where NUTS takes about 7", stat.Mean(w.draws("b/draws/*.csv").Column("n_leapfrog__"), nil), 2)
	w.stanwvo("update", "b", "2.json", "-o", "moved")
	kl := w.knownKL(f, "moved", first, second)
	w.atMost("true KL", kl, 0.01)
	w.atMost("virtual rows", float64(w.show("moved").Virtual.Count), 250)

	// A damaged reserve is passed over, and the belief is then as good as its virtual rows.
	w.write("b/reserve.bin", w.read("b/reserve.bin")[8:])
	w.stanwvo("update", "b", "2.json", "--force")
	w.atMost("true KL with the reserve", kl, w.knownKL(f, "b", first, second)/3)

	w.stanwvo("update", "moved", w.write("none.json", `{"N": 0, "X": [], "y": []}`), "--candidates", "predictive")
	if w.exists("moved/reserve.bin") {
		t.Error("--candidates predictive keeps the reserve's real rows")
	}
}
