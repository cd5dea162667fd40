package e2e

import (
	"encoding/json"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
	"github.com/stanwvo/stanwvo/internal/testkit/routetest"
)

// The cases in testdata/cases are everyday mistakes. Their README says where each right answer
// comes from: a closed form, or a long run of the unchanged program on the joined data.
var cases = map[string]func(w *workspace){
	"prior-in-one-statement": func(w *workspace) {
		w.contains(w.runCase(3, "--groups", "theta"), "each batch is taken as one new group")
		w.hasPosterior("b", "mu", 1.8, math.Sqrt(0.4))
	},
	"last-group-as-reference": func(w *workspace) {
		w.runCase(1)
		w.refused("model.stan:12:23: J cannot grow", "update", "b", "2.json")
	},
	"weights-from-a-summary": func(w *workspace) {
		w.runCase(2)
		w.agreesWithJoined("b", "1.json", "2.json")
	},
	"loop-bound-from-a-summary": func(w *workspace) {
		w.runCase(1, "--chains", "2", "--iter-warmup", "200", "--iter-sampling", "200", "--size", "20", "--tolerance", "0.01")
		w.refused("max(to_array_1d(y)) would go from", "update", "b", "2.json")
	},
	"count-from-the-largest-id": func(w *workspace) {
		w.runCase(2)
		for i, mean := range []float64{-0.56, 0.26, 0.19, -0.91, 1.65, -0.61} {
			w.atMost("error of a mean", math.Abs(w.summary("b", fmt.Sprintf("s[%d]", i+1)).Mean-mean), 0.06)
		}
	},
	"controls-in-every-file": func(w *workspace) {
		w.runCase(1)
		w.refused("give N0 as 0", "update", "b", "2.json")
		for _, name := range []string{"2.json", "3.json"} {
			var batch map[string]any
			w.must(json.Unmarshal([]byte(w.read(name)), &batch))
			batch["N0"], batch["y0"] = 0, []int{}
			w.stanwvo("update", "b", w.write(name, batch))
		}
		w.hasPosterior("b", "alpha", -0.62, 0.17)
	},
	"exposure-as-a-constant": func(w *workspace) {
		w.runCase(1)
		w.refused("model.stan:5:13: -rate * days reads days but no rows", "update", "b", "2.json")
		w.stanwvo("update", "b", "2.json", "--answer", "term:days=per-batch")
		w.stanwvo("update", "b", "3.json")
		w.hasPosterior("b", "rate", 2.71, 0.174)
	},
	"start-outside-the-support": func(w *workspace) {
		// The sampler counts each step beyond the fastest response as a divergence, which fails the check.
		w.contains(w.runCase(1, "--force"), "transitions diverged")
		w.stanwvo("update", "b", "2.json", "--force")
		w.hasPosterior("b", "ndt", 0.287, 0.016)
	},
	"cumulative-flips": func(w *workspace) {
		w.runCase(1)
		w.refused("repeat=skip", "update", "b", "2.json")
		w.stanwvo("update", "b", "2.json", "--new-rows-only")
		w.hasBeta("b", "theta", 175, 427)
	},
	"cumulative-sorted": func(w *workspace) {
		w.stanwvo("fit", "model.stan", "1.csv", "-o", "b")
		w.refused("60 rows of batch 1", "update", "b", "2.csv")
	},
	"one-result-repeats": func(w *workspace) {
		w.contains(w.runCase(3), "note: 3.json has the same rows as step 2")
		w.hasBeta("b", "theta", 6, 10)
	},
	"constant-in-another-case": func(w *workspace) {
		w.runCase(1)
		w.refused(`2.json has "Dose" = 4, which the program does not declare; the constant dose = 1`, "update", "b", "2.json")
	},
	"columns-reordered": func(w *workspace) {
		w.stanwvo("fit", "model.stan", "1.R", "-o", "b")
		w.contains(w.stanwvo("update", "b", "2.R").stderr, "read by name, as price, promo")
		w.hasPosterior("b", "b[1]", 1.94, 0.12)
		w.hasPosterior("b", "b[2]", -0.94, 0.13)
	},
	"table-with-names": func(w *workspace) {
		refusal := strings.Split(strings.TrimSpace(w.expect(1, "stanwvo", "fit", "model.stan", "1.csv", "-o", "b").stderr), "\n")
		w.contains(w.stanwvo("fit", "model.stan", "1.csv", "-o", "b", "--config", w.write("config.yaml", refusal[len(refusal)-1])).stderr,
			"X from Age, Smoker", "Harbour = 1, North = 2, Old Town = 3", "yes or true is 1", "days since 2025-01-01")
		if r := w.stanwvo("update", "b", "2.csv"); !strings.Contains(r.stderr, "Airport = 4") || strings.Contains(r.stderr, "Harbour") || !strings.Contains(r.stdout, "80 rows in all") {
			w.t.Errorf("the update should tell of the new clinic alone, and count 80 rows:\n%s%s", r.stderr, r.stdout)
		}
		w.hasClinics("b")
	},
	"same-arms-next-day": func(w *workspace) {
		w.contains(w.runCase(2), "each batch's K groups are taken as new ones", "--keep-groups")
		w.runCase(2, "--keep-groups")
		for i, mean := range []float64{-2.43, -1.89, -1.80, -2.61} {
			w.hasPosterior("b", fmt.Sprintf("theta[%d]", i+1), mean, []float64{0.18, 0.14, 0.14, 0.19}[i])
		}
	},
	"totals": func(w *workspace) {
		w.runCase(2, "--answer", "totals=new")
		w.hasBeta("b", "rate_a", 76, 846)
		w.hasBeta("b", "rate_b", 94, 793)
	},
	"summary-in-generated-quantities": func(w *workspace) {
		w.runCase(2)
		y, sigma := w.joined("1.json", "2.json")["y"].Vals, w.summary("b", "sigma")
		w.atMost("error of r2", math.Abs(w.summary("b", "r2").Mean-1+(sigma.Mean*sigma.Mean+sigma.SD*sigma.SD)/stat.Variance(y, nil)), 1e-4)
		w.runCase(2, "--answer", "summary=hold")
		w.contains(w.stanwvo("show", "b").stdout, "r2 *", "r2 uses the held variance(y)", "of a refit that holds variance(y) fixed")
		w.contains(strings.Join(strings.Fields(w.stanwvo("show", "b", "--json").stdout), ""), `"held":["variance(y)"]`)
		w.contains(html.UnescapeString(w.read("b/report.html")), "r2 uses the held variance(y)")
	},
	"standardised-predictor": func(w *workspace) {
		w.runCase(2)
		w.agreesWithJoined("b", "1.json", "2.json")
	},
	"centred-outcome": func(w *workspace) {
		w.runCase(2, "--compress", "always")
		w.agreesWithJoined("b", "1.json", "2.json")
		w.atMost("virtual rows", float64(w.show("b").Virtual.Count), 10)
	},
	"person-means-from-the-first-wave": func(w *workspace) {
		w.contains(w.runCase(2), "kept as they are", "usual[person]")
		w.agreesWithJoined("b", "1.json", "2.json")
	},
	"truncated-at-the-latest-report": func(w *workspace) {
		w.runCase(2)
		w.agreesWithJoined("b", "1.json", "2.json")
		w.runCase(1, "--size", "40")
		w.refused("max(report) would go from 14.936", "update", "b", "2.json")
	},
	"three-axis-parameter": func(w *workspace) {
		w.runCase(2)
		w.hasBeta("b", "p[1,1,3]", 12, 22)
	},
}

// onCmdStan has the cases with code that no other test gives to CmdStan. Each costs a C++ build.
var onCmdStan = []string{"count-from-the-largest-id", "exposure-as-a-constant", "start-outside-the-support", "summary-in-generated-quantities"}

func TestEverydayMistakes(t *testing.T) {
	t.Parallel()
	for name, test := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// The cases are small, so by default they are kept whole.
			for _, compresses := range []bool{false, true} {
				w := newWorkspace(t)
				w.compresses = compresses
				if compresses && slices.Contains(onCmdStan, name) {
					w.withCmdStan()
				}
				w.copy(repo("testdata/cases/"+name), ".")
				test(w)
			}
		})
	}
}

// runCase fits model.stan to 1.json with the flags, updates the belief b up to the last of the
// numbered files, and returns what the last command said.
func (w *workspace) runCase(last int, flags ...string) (stderr string) {
	w.t.Helper()
	stderr = w.stanwvo(append([]string{"fit", "model.stan", "1.json", "-o", "b"}, flags...)...).stderr
	for n := 2; n <= last; n++ {
		stderr = w.stanwvo("update", "b", fmt.Sprint(n, ".json")).stderr
	}
	return stderr
}

func (w *workspace) hasBeta(dir, name string, a, b float64) {
	w.t.Helper()
	exact := distuv.Beta{Alpha: a, Beta: b}
	w.hasPosterior(dir, name, exact.Mean(), exact.StdDev())
}

// joined returns the rows of some files for model.stan together. Their number is N.
func (w *workspace) joined(files ...string) (all standata.Data) {
	w.t.Helper()
	decls := flow.Resolve(modeltest.Must(syntax.Load(w.path("model.stan")))(w.t)).Decls(syntax.Data)
	for _, name := range files {
		batch := modeltest.Must(modeltest.Must(datafile.Read(w.path(name)))(w.t).Conform(decls, nil))(w.t)
		if all != nil {
			batch = routetest.Appended("N")(all, batch)
		}
		all = batch
	}
	return all
}

// agreesWithJoined holds a belief to the log density of the unchanged model.stan on all the files.
func (w *workspace) agreesWithJoined(dir string, files ...string) {
	w.t.Helper()
	kl, err := oracle.ProgramKL(w.t.Context(), enginetest.Embedded(w.t), w.read("model.stan"), w.joined(files...), w.path(dir), 100)
	w.must(err)
	w.atMost("KL", kl, 0.001)
}
