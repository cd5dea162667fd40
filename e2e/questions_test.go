package e2e

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"
)

// An outside estimate of mu stands beside the rows. Under the flat prior the posterior is normal,
// with the precision-weighted mean of all that was observed.
const withEstimate = `data { int N; vector[N] y; real estimate; real error; }
transformed data { real spread = 2 * error; }
parameters { real mu; }
model { y ~ normal(mu, 1); estimate ~ normal(mu, spread); }`

func (w *workspace) estimated(name string, y []float64, estimate, error float64) string {
	return w.write(name, map[string]any{"N": len(y), "y": y, "estimate": estimate, "error": error})
}

// hasWeightedMean takes pairs of a value and its precision.
func (w *workspace) hasWeightedMean(dir string, pairs ...float64) {
	w.t.Helper()
	var sum, precision float64
	for pair := range slices.Chunk(pairs, 2) {
		sum, precision = sum+pair[0]*pair[1], precision+pair[1]
	}
	w.hasPosterior(dir, "mu", sum/precision, 1/math.Sqrt(precision))
}

func TestATermWithoutRowsCountsAsTheAnswerSays(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("model.stan", withEstimate)
	w.stanwvo("fit", "model.stan", w.estimated("1.json", []float64{1, 2}, 4, 0.25), "-o", "b")
	w.stanwvo("fit", "model.stan", w.estimated("2.json", []float64{0.5}, 2, 0.125), "-o", "c")

	w.stanwvo("update", "b", w.write("rows.csv", "y\n0.25\n"), "-o", "once", "--answer", "term=constant")
	w.hasWeightedMean("once", 1.5, 2, 0.25, 1, 4, 4)
	w.refused("the constant estimate is 4", "update", "once", "2.json")

	w.refused("reads estimate but no rows", "merge", "b", "c", "-o", "both")
	w.stanwvo("merge", "b", "c", "-o", "both", "--config", w.write("c.yaml", `answer: {"term:estimate": per-batch}`))
	w.hasWeightedMean("both", 1.5, 2, 4, 4, 0.5, 1, 2, 16)
	w.contains(w.stanwvo("show", "both").stdout, "term:estimate=per-batch")

	w.refused("estimate", "update", "both", "rows.csv")
	w.stanwvo("update", "both", w.estimated("3.json", []float64{}, 3, 0.25), "--discount", "0.5")
	w.hasWeightedMean("both", 1.5, 1, 4, 2, 0.5, 0.5, 2, 8, 3, 4)
	w.stanwvo("predict", "both", "rows.csv", "--summary")
}

func TestAQuestionReachesAProgramWithItsCodeAndAnswers(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.stanwvo("fit", w.write("model.stan", coinTotals), w.totals(10, 1), "-o", "b")
	cmd := w.command("stanwvo", "update", "b", w.totals(20, 3), "--quiet")
	cmd.Env = append(cmd.Env, "STANWVO_MESSAGES=json")
	var got struct {
		Kind, Code string
		Answers    []struct{ Key, Word string }
	}
	w.must(json.Unmarshal([]byte(w.start(cmd)().stderr), &got))
	if got.Kind != "error" || got.Code != "totals" || len(got.Answers) != 2 || got.Answers[1].Key+"="+got.Answers[1].Word != "totals=running" {
		t.Errorf("got %+v", got)
	}
	w.contains(w.expect(2, "stanwvo", "update", "b", "totals.json", "--answer", "totals=old").stderr, "must be new or running")
}

func TestAWarningStaysInTheHistoryAndStrictRefusesIt(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.stanwvo("fit", w.write("model.stan", coinTotals), w.totals(1000, 100), "-o", "b", "--strict")
	before := w.read("b/belief.yaml")
	w.refused("--strict allows no warning: this batch disagrees", "update", "b", w.totals(900, 600), "--strict")
	if w.read("b/belief.yaml") != before {
		t.Error("the belief was changed")
	}
	w.stanwvo("update", "b", "totals.json")
	if said := w.stanwvo("update", "b", w.totals(30, 11), "--strict").stderr; strings.Contains(said, "warning") {
		t.Errorf("the third step warned: %s", said)
	}
	w.contains(w.stanwvo("show", "b").stdout, "step 2: this batch disagrees")
}
