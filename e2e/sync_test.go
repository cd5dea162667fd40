package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/corpus"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func (w *workspace) synced() *belief.Belief { return modeltest.Must(belief.Read(w.path("b")))(w.t) }

// syncs runs a sync into b, which must take the given way, and returns what it said.
func (w *workspace) syncs(way belief.Way, args ...string) string {
	w.t.Helper()
	said := w.stanwvo(append([]string{"sync", "-o", "b"}, args...)...).stderr
	if history := w.synced().History; history[len(history)-1].Way != way {
		w.t.Errorf("the sync took the way %q, want %q:\n%s", history[len(history)-1].Way, way, said)
	}
	return said
}

// staysAsItIs runs a sync into b, which must write nothing.
func (w *workspace) staysAsItIs(args ...string) {
	w.t.Helper()
	before := modeltest.Must(os.Stat(w.path("b/belief.yaml")))(w.t)
	w.contains(w.stanwvo(append([]string{"sync", "-o", "b"}, args...)...).stdout, "unchanged")
	if !os.SameFile(before, modeltest.Must(os.Stat(w.path("b/belief.yaml")))(w.t)) {
		w.t.Error("the belief was written again")
	}
}

// None of these can be done by an update. The means and sds are those of 3,000 draws of plain Stan on all.json.
func TestSyncTakesWhatAnUpdateCannot(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		way  belief.Way
		want map[string][2]float64
	}{
		"doses-beside-samples":       {belief.Afresh, map[string][2]float64{"CL": {2.926, 0.085}, "V": {61.1, 4.6}}},
		"follow-up-of-censored-rows": {belief.Afresh, map[string][2]float64{"scale": {18.7, 1.1}}},
		"more-labels-for-old-items":  {belief.Whole, map[string][2]float64{"share": {0.332, 0.041}, "skill[2]": {0.788, 0.037}}},
		"simplex-gains-players":      {belief.Afresh, map[string][2]float64{"strength[6]": {0.177, 0.019}, "strength[2]": {0.203, 0.013}}},
		"spend-padded-by-the-lag":    {belief.Whole, map[string][2]float64{"lift": {1.482, 0.076}, "keep": {0.579, 0.037}}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t)
			w.copy(repo("testdata/cases/"+name), ".")
			w.stanwvo("sync", "model.stan", "1.json", "-o", "b")
			w.contains(w.syncs(c.way, "model.stan", "all.json"), "starting from the old posterior")
			for name, want := range c.want {
				w.hasPosterior("b", name, want[0], want[1])
			}
			w.staysAsItIs("model.stan", "all.json")
		})
	}
}

// walk is a random walk with unit steps, seen with unit noise. No route can carry it.
const walk = `data { int T; vector[T] y; }
parameters { vector[T] level; }
model { level[1] ~ std_normal(); level[2:T] ~ normal(level[1:T - 1], 1); y ~ normal(level, 1); }
generated quantities { vector[T] residual = y - level; real next = normal_rng(level[T], 1); }
`

// hasWalk holds the last state, and what is generated from it, to a Kalman filter.
func (w *workspace) hasWalk(state string, y []float64) {
	w.t.Helper()
	mean, variance := 0.0, 0.0
	for _, x := range y {
		gain := (variance + 1) / (variance + 2)
		mean, variance = mean+gain*(x-mean), gain
	}
	w.hasPosterior("b", fmt.Sprintf("%s[%d]", state, len(y)), mean, math.Sqrt(variance))
	w.hasPosterior("b", fmt.Sprintf("residual[%d]", len(y)), y[len(y)-1]-mean, math.Sqrt(variance))
	w.hasPosterior("b", "next", mean, math.Sqrt(variance+1))
}

func walked(n int) []float64 {
	random, y, level := rand.New(rand.NewPCG(3, 0)), make([]float64, n), 0.0
	for t := range y {
		level += random.NormFloat64()
		y[t] = level + random.NormFloat64()
	}
	return y
}

func TestSyncKeepsLatentStatesWhole(t *testing.T) {
	t.Parallel()
	for _, onCmdStan := range []bool{false, true} {
		w := newWorkspace(t)
		if onCmdStan {
			w.withCmdStan()
		}
		y := walked(44)
		series := func(y []float64) string { return w.write("y.json", map[string]any{"y": y}) }
		w.write("walk.stan", walk)
		w.contains(w.expect(1, "stanwvo", "fit", "walk.stan", series(y[:40])).stderr, "stanwvo sync")
		w.syncs(belief.Whole, "walk.stan", "y.json")
		w.contains(w.syncs(belief.Whole, "walk.stan", series(y)), "starting from the old posterior")
		w.hasWalk("level", y)
		w.staysAsItIs("walk.stan", "y.json")
		if onCmdStan {
			continue // an edit would cost another build
		}
		w.contains(w.stanwvo("show", "b").stdout, "all the data, with nothing compressed, because walk.stan:")
		w.contains(w.read("b/report.html"), "nothing compressed")
		w.contains(w.read("b/draws/chain-1.csv"), "residual.44,next")
		for _, args := range [][]string{{"update", "b", "y.json"}, {"predict", "b", "y.json"}, {"merge", "b", ".b.previous", "-o", "c"}, {"fit", "walk.stan", "y.json", "--like", "b"}} {
			w.contains(w.expect(1, "stanwvo", args...).stderr, "holds all its data", "stanwvo sync")
		}
		w.refused("--candidates predictive", "sync", "walk.stan", "y.json", "-o", "b", "--candidates", "predictive")

		w.write("walk.stan", strings.ReplaceAll(walk, "level", "state"))
		w.contains(w.syncs(belief.Whole, "walk.stan", series(y[:35])), "the program has changed", "starting from the old posterior")
		w.hasWalk("state", y[:35])
		w.stanwvo("undo", "b")
		w.hasWalk("level", y)
	}
}

// means has a mean for each group, with the prior normal(0, 10) and unit noise.
const means = `data { int N; int J; array[N] int<lower=1, upper=J> g; vector[N] y; }
parameters { vector[J] a; }
model { a ~ normal(0, 10); y ~ normal(a[g], 1); }
`

// month writes n rows of a group around a level, and returns the file's name and the sum of the outcomes.
func (w *workspace) month(number, n int, group string, level float64) (name string, sum float64) {
	random, text := rand.New(rand.NewPCG(uint64(number), 0)), "g,y\n"
	for range n {
		y := level + random.NormFloat64()
		text, sum = text+fmt.Sprintf("%s,%v\n", group, y), sum+y
	}
	return w.write(fmt.Sprint(number, ".csv"), text), sum
}

// hasMean holds a group to its closed form.
func (w *workspace) hasMean(group string, n int, sum float64) {
	w.t.Helper()
	precision := float64(n) + 0.01
	w.hasPosterior("b", slicex.Find(w.synced().Posterior, func(s belief.Marginal) bool { return s.Label == "a["+group+"]" }).Name, sum/precision, 1/math.Sqrt(precision))
}

func TestSyncJoinsFilesAndGoesOnWithUpdates(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", means)
	one, west := w.month(1, 60, "West", 1)
	two, east := w.month(2, 40, "East", 2)
	three, moreWest := w.month(3, 50, "West", 1)
	w.syncs(belief.First, "m.stan", one, "--compress", "always")
	w.syncs(belief.Rest, "m.stan", one, two)
	w.contains(w.synced().Accuracy(), "measured on all the real data")
	w.hasMean("East", 40, east)
	w.staysAsItIs("m.stan", one, two)
	w.refused("would count twice", "sync", "m.stan", one, two, one, "-o", "b")

	w.stanwvo("update", "b", three)
	w.staysAsItIs("m.stan", one, two, three)
	w.hasMean("West", 110, west+moreWest)
	w.contains(w.expect(1, "stanwvo", "update", "b", three).stderr, "stanwvo sync")

	w.syncs(belief.Rest, "m.stan", one, two, three, "--iter-sampling", "600")
	w.syncs(belief.Afresh, "m.stan", one, three)
	if posterior := w.synced().Posterior; len(posterior) != 1 {
		t.Errorf("the group that is gone has left a parameter: %v", posterior)
	}
	w.hasMean("West", 110, west+moreWest)
}

func TestSyncAsksBeforeItDropsMostRowsOrASite(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", means)
	one, _ := w.month(1, 60, "West", 1)
	two, later := w.month(2, 60, "West", 1)
	few, _ := w.month(3, 20, "West", 1)
	w.syncs(belief.First, "m.stan", one)
	for _, only := range []string{two, few} {
		w.contains(w.expect(1, "stanwvo", "sync", "m.stan", only, "-o", "b").stderr, "lacks most of the 60 rows", "--answer drop=yes")
	}
	w.syncs(belief.Afresh, "m.stan", two, "--answer", "drop=yes")
	w.hasMean("West", 60, later)

	w.stanwvo("sync", "m.stan", few, "-o", "other")
	w.stanwvo("merge", ".b.previous", "other", "-o", "b")
	w.refused("is a merge of several sites", "sync", "m.stan", one, "-o", "b")
}

// Rows around 1 are compressed, and then far more come around 400. The old virtual rows do not hold there.
func TestSyncGoesOnWhereAnUpdateFailsItsCheck(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", "data { int N; vector[N] y; } parameters { real mu; real<lower=0> s; } model { y ~ student_t(20, mu, s); }")
	one, _ := w.month(1, 300, "West", 1)
	two, _ := w.month(2, 900, "West", 400)
	w.syncs(belief.First, "m.stan", one, "--compress", "always")
	w.contains(w.expect(3, "stanwvo", "update", "b", two).stderr, "stanwvo sync")
	w.contains(w.syncs(belief.Afresh, "m.stan", one, two), "an update would not do")
	all := w.write("all.csv", w.read(one)+strings.TrimPrefix(w.read(two), "g,y\n"))
	w.agreesWithProgram("m.stan", all)

	// One row cannot stand for them, and that is no reason to fail.
	w.contains(w.syncs(belief.Whole, "m.stan", all, "--size", "1", "--max-kl", "1e-12"), "all the data are sampled")
	w.agreesWithProgram("m.stan", all)
}

func (w *workspace) agreesWithProgram(program, data string) {
	w.t.Helper()
	e := enginetest.Embedded(w.t)
	refit := modeltest.Must(corpus.Refit(w.t.Context(), e, w.path(program), w.path(data), 1000))(w.t)
	if d := modeltest.Must(corpus.Measure(w.t.Context(), e, w.path(program), w.path(data), w.path("b"), refit))(w.t); !d.Agrees {
		w.t.Errorf("the belief differs from a refit: %+v", d)
	}
}

// The two modes, at -3 and 3, have the same mass. Whichever way a sync takes, it must not pass one off as the posterior.
func TestSyncDoesNotPassOverAModeThatItHasSeen(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", "data { int N; vector[N] y; } parameters { real root; } model { root ~ normal(0, 5); y ~ normal(square(root), 1); }")
	data, _ := w.month(1, 50, "West", 9)
	for seed := range 6 {
		w.expect(3, "stanwvo", "sync", "m.stan", data, "-o", "b", "--chains", "2", "--seed", fmt.Sprint(seed))
	}
}
