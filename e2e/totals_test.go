package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

const totalsProgram = `data { int n; int k; real guess; }
parameters { real<lower=0, upper=1> theta; }
model { k ~ binomial(n, theta); guess ~ beta(20 * theta, 20 * (1 - theta)); }`

func TestDailyTotalsGiveTheBetaPosterior(t *testing.T) {
	t.Parallel()
	w, random := newWorkspace(t).compressing(), rand.New(rand.NewPCG(1, 0))
	w.write("model.stan", coinTotals)
	a, b := 1.0, 1.0
	for day := range 12 {
		n := float64(100 + 200*(day%2) + day)
		k := distuv.Binomial{N: n, P: 0.2, Src: random}.Rand()
		a, b = a+k, b+n-k
		w.write(fmt.Sprint(day+1, ".json"), map[string]float64{"n": n, "k": k})
	}
	w.runCase(12, "--answer", "totals=new")
	w.hasBeta("b", "theta", a, b)
	w.atMost("virtual batches", float64(w.show("b").Virtual.Count), 4)
	w.refused("k", "update", "b", w.write("part.json", `{"n": 10}`))

	// The weighted program takes a batch that is laid over its data.
	var data map[string]any
	w.must(json.Unmarshal([]byte(w.read("b/data.json")), &data))
	data["n"], data["k"] = 5000, 2000
	file, laid := w.programAndData(w.path("b/model.stan"), data)
	got, err := oracle.Refit(t.Context(), enginetest.Embedded(t), file.Src, laid, 500)
	w.must(err)
	exact := distuv.Beta{Alpha: a + 2000, Beta: b + 3000}
	w.atMost("error of the mean, in sds", math.Abs(got["theta"][0]-exact.Mean())/exact.StdDev(), 0.15)
}

func TestATermThatMayBeAPriorIsAskedAbout(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("model.stan", totalsProgram)
	w.write("1.json", `{"n": 50, "k": 10, "guess": 0.3}`)
	w.write("2.json", `{"n": 60, "k": 9, "guess": 0.3}`)
	w.contains(w.stanwvo("explain", "model.stan", "1.json").stdout, "observed    n, k, guess")
	w.runCase(1)
	w.contains(w.expect(1, "stanwvo", "update", "b", "2.json").stderr, "model.stan:3:", "may be a prior", "observed: [n, k]")
	w.stanwvo("update", "b", "2.json", "-o", "again", "--answer", "term:guess=per-batch")
	w.stanwvo("update", "b", "2.json", "-o", "again", "--config", w.write("c.yaml", "observed: [n, k, guess]"))
	w.runCase(2, "--config", w.write("c.yaml", "observed: [n, k]"))
	w.atMost("KL", w.programKL("b", w.path("model.stan"), `{"n": 110, "k": 19, "guess": 0.3}`), 1e-9)
}

const coinTotals = "data { int n; int k; } parameters { real<lower=0, upper=1> theta; } model { k ~ binomial(n, theta); }"

func (w *workspace) totals(n, k int) string {
	return w.write("totals.json", map[string]int{"n": n, "k": k})
}

// The posteriors are beta(1 + k, 1 + n - k).
func TestRunningTotalsAreAskedAboutOnce(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.stanwvo("fit", w.write("model.stan", coinTotals), w.totals(1000, 100), "-o", "b")
	w.contains(w.expect(1, "stanwvo", "update", "b", w.totals(2000, 300)).stderr, "--answer totals=new", "--answer totals=running")
	w.stanwvo("update", "b", "totals.json", "--answer", "totals=running")
	w.stanwvo("update", "b", w.totals(3000, 600))
	w.stanwvo("update", "b", "totals.json")
	w.hasBeta("b", "theta", 601, 2401)

	w.refused("was built on the answer totals=running", "update", "b", w.totals(4000, 900), "--answer", "totals=new")
	w.refused("cannot be discounted", "update", "b", "totals.json", "--discount", "0.5")
	w.refused("k is less than it was", "update", "b", w.totals(3000, 500))
	w.stanwvo("update", "b", "totals.json", "--answer", "fallen=corrected")
	w.hasBeta("b", "theta", 501, 2501)
	w.refused("n is less than it was", "update", "b", w.totals(100, 20))
}

func TestTheSameTotalsAgainAreAskedAbout(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.stanwvo("fit", w.write("model.stan", coinTotals), w.totals(10000, 3000), "-o", "b")
	w.refused("is the same as in the batch before", "update", "b", "totals.json")
	w.stanwvo("update", "b", w.totals(10000, 3100), "--answer", "totals=new")
	w.refused("has already absorbed", "update", "b", "totals.json")
	w.stanwvo("update", "b", w.totals(20000, 5900))
	w.hasBeta("b", "theta", 12001, 28001)
}

func TestTotalsThatHaveFallenAreNotRunning(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.stanwvo("fit", w.write("model.stan", coinTotals), w.totals(100, 30), "-o", "b")
	w.stanwvo("update", "b", w.totals(80, 20))
	w.stanwvo("update", "b", w.totals(120, 35))
	w.hasBeta("b", "theta", 86, 216)
}

// Rows with one rate between them are added up, so a table of running totals would count twice.
func TestRunningTotalsInRowsAreAskedAbout(t *testing.T) {
	t.Parallel()
	const pooled = "data { int K; array[K] int n; array[K] int k; } parameters { real<lower=0, upper=1> theta; } model { k ~ binomial(n, theta); }"
	const exposed = "data { int K; vector[K] n; array[K] int k; } parameters { real<lower=0> rate; } model { k ~ poisson(rate * n); }"
	for _, c := range []struct{ name, program, first, risen, fallen string }{
		{"by label", pooled, "region,n,k\nEast,100,10\nWest,200,40\n", "region,n,k\nWest,310,61\nEast,150,19\n", "region,n,k\nWest,150,19\nEast,310,61\n"},
		{"by place", pooled, "n,k\n100,10\n200,40\n", "n,k\n150,19\n310,61\n", "n,k\n310,61\n150,19\n"},
		{"with an exposure", exposed, "ward,n,k\nEast,10.5,10\nWest,20.5,40\n", "ward,n,k\nEast,15.5,19\nWest,31,61\n", "ward,n,k\nEast,31,61\nWest,15.5,19\n"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t)
			w.write("model.stan", c.program)
			w.stanwvo("fit", "model.stan", w.write("1.csv", c.first), "-o", "b")
			w.contains(w.expect(1, "stanwvo", "update", "b", w.write("2.csv", c.risen)).stderr, "may include the earlier ones", "totals=new", "stanwvo fit")
			w.refused("running totals", "update", "b", "2.csv", "--answer", "totals=running")
			w.stanwvo("update", "b", w.write("3.csv", c.fallen), "-o", "unasked")
			w.stanwvo("update", "b", "2.csv", "--answer", "totals=new")
			if c.program == pooled {
				w.hasBeta("b", "theta", 1+130, 1+760-130)
			}
		})
	}
}
