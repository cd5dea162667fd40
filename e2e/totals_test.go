package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/engine/enginetest"
	"github.com/stanwvo/stanwvo/internal/known"
)

const totalsProgram = `data { int n; int k; real guess; }
parameters { real<lower=0, upper=1> theta; }
model { k ~ binomial(n, theta); guess ~ beta(20 * theta, 20 * (1 - theta)); }`

func TestDailyTotalsGiveTheBetaPosterior(t *testing.T) {
	t.Parallel()
	w, random := newWorkspace(t), rand.New(rand.NewPCG(1, 0))
	w.write("model.stan", "data { int n; int k; } parameters { real<lower=0, upper=1> theta; } model { k ~ binomial(n, theta); }")
	a, b := 1.0, 1.0
	for day := range 12 {
		n := float64(100 + 200*(day%2) + day)
		k := distuv.Binomial{N: n, P: 0.2, Src: random}.Rand()
		a, b = a+k, b+n-k
		w.write(fmt.Sprint(day+1, ".json"), map[string]float64{"n": n, "k": k})
	}
	w.runCase(12)
	w.hasBeta("b", "theta", a, b)
	w.atMost("virtual batches", float64(w.show("b").Virtual.Count), 4)
	w.refused("k", "update", "b", w.write("part.json", `{"n": 10}`))

	// The weighted program takes a batch that is laid over its data.
	var data map[string]any
	w.must(json.Unmarshal([]byte(w.read("b/data.json")), &data))
	data["n"], data["k"] = 5000, 2000
	file, laid := w.programAndData(w.path("b/model.stan"), data)
	got, err := known.Refit(t.Context(), enginetest.Embedded(t), file.Src, laid, 500)
	w.must(err)
	exact := distuv.Beta{Alpha: a + 2000, Beta: b + 3000}
	w.atMost("error of the mean, in sds", math.Abs(got["theta"][0]-exact.Mean())/exact.StdDev(), 0.15)
}

func TestATermThatMayBeAPriorIsRefusedUntilTheConfigSays(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("model.stan", totalsProgram)
	w.write("1.json", `{"n": 50, "k": 10, "guess": 0.3}`)
	w.write("2.json", `{"n": 60, "k": 15, "guess": 0.3}`)
	w.contains(w.stanwvo("explain", "model.stan", "1.json").stdout, "observed    n, k, guess")
	w.runCase(1)
	w.contains(w.expect(1, "stanwvo", "update", "b", "2.json").stderr, "model.stan:3:", "may be a prior", "observed: [n, k]")
	w.stanwvo("update", "b", "2.json", "-o", "again", "--config", w.write("c.yaml", "observed: [n, k, guess]"))
	w.runCase(2, "--config", w.write("c.yaml", "observed: [n, k]"))
	w.atMost("KL", w.programKL("b", w.path("model.stan"), `{"n": 110, "k": 25, "guess": 0.3}`), 1e-9)
}

func TestRunningTotalsEarnAWarning(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("model.stan", totalsProgram)
	for day := 1; day <= 4; day++ {
		w.write(fmt.Sprint(day, ".json"), map[string]any{"n": 50 * day, "k": 10 * day, "guess": 0.3})
	}
	if said := w.runCase(3, "--config", w.write("c.yaml", "observed: [n, k]")); strings.Contains(said, "has risen") {
		t.Errorf("three batches are too few to tell: %s", said)
	}
	w.contains(w.stanwvo("update", "b", "4.json").stderr, "warning: every total has risen in each of the last 4 batches")
}
