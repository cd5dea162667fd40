package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// absorb fits the first batch and updates with the others, leaving the belief in "out".
func (w *workspace) absorb(program string, batches []dataset, flags ...string) {
	w.t.Helper()
	w.stanwvo(append([]string{"fit", program, w.write("batch.json", batches[0]), "-o", "out"}, flags...)...)
	for _, batch := range batches[1:] {
		w.stanwvo("update", "out", w.write("batch.json", batch))
	}
}

func TestWellsInBatches(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name    string
		order   func(dataset) dataset
		batches int
		maxKL   float64
	}{
		{"100 shuffled", dataset.shuffled, 100, 0.01},
		{"10 shuffled", dataset.shuffled, 10, 0.002},
		{"10 sorted by arsenic", func(d dataset) dataset { return d.sorted("arsenic") }, 10, 0.002},
		{"10 sorted by distance", func(d dataset) dataset { return d.sorted("distance") }, 10, 0.002},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t).compressing()
			all, ref := w.wells()
			w.absorb(wellsProgram, c.order(all).split(c.batches), brief()...)
			w.matches("out", ref, 100, c.maxKL)
			if s := w.show("out"); len(s.History) != c.batches || math.Abs(s.Virtual.Weight-3020) > 1e-6 {
				t.Errorf("%d steps and a weight of %v, want %d and 3020", len(s.History), s.Virtual.Weight, c.batches)
			}
		})
	}
}

func TestRadonGainsCounties(t *testing.T) {
	t.Parallel()
	w, program, data := newWorkspace(t).compressing(), repo("examples/radon.stan"), repo("testdata/data/radon.json")
	all := w.data(data, "")
	w.stanwvo(brief("fit", program, data, "-o", "all")...)
	early := func(i int) bool { return all.columns["county"][i] <= 50 && i%4 != 0 }
	w.absorb(program, []dataset{all.where(early).with("J", 50), all.where(func(i int) bool { return !early(i) })})
	w.matches("out", w.reference(radonOracle, all, "all"), 300, 0.01)

	w.refused("the constant J is 85 in out, but 50", "update", "out", w.write("fewer.json", all.pick([]int{0}).with("J", 50)))
	w.refused("must give the new J", "update", "out", w.write("more.csv", "county,first_floor,log_radon\n86,0,1.5\n"))
}

func TestSummariesFollowTheData(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	first, second := patients(150, 1, 30, 3, 1), patients(250, 2, 70, 10, 8)
	w.absorb(repo("e2e/testdata/standardised.stan"), []dataset{first, second})
	w.hasSlopesOf("out", first.join(second), first.join(second))
	w.contains(w.stanwvo("show", "out").stdout, "mean(age) = ", "sd(dose) = ")
}

// hasSlopesOf holds a belief of testdata/standardised.stan to least squares, which gives the
// posterior means under its flat priors. The predictors are standardised by the rows in by.
func (w *workspace) hasSlopesOf(dir string, all, by dataset) {
	w.t.Helper()
	x := mat.NewDense(all.len(), 3, nil)
	x.SetCol(0, slices.Repeat([]float64{1}, all.len()))
	x.SetCol(1, all.columns["age"])
	x.SetCol(2, all.columns["dose"])
	var want mat.VecDense
	w.must(want.SolveVec(x, mat.NewVecDense(all.len(), all.columns["y"])))
	for j, name := range []string{"age_slope", "dose_slope"} {
		got := w.summary(dir, name)
		w.atMost("error of "+name+", in sds", math.Abs(got.Mean-want.AtVec(j+1))/got.SD, 0.1)
	}
	centreOf := func(column string) float64 { return stat.Mean(by.columns[column], nil) }
	for name, want := range map[string]float64{
		"a":    want.AtVec(0) + want.AtVec(1)*centreOf("age") + want.AtVec(2)*centreOf("dose"),
		"b[1]": want.AtVec(1) * stat.StdDev(by.columns["age"], nil),
	} {
		got := w.summary(dir, name)
		w.atMost("error of "+name+", in sds", math.Abs(got.Mean-want)/got.SD, 0.1)
	}
}

// patients returns rows for testdata/standardised.stan.
func patients(n int, seed uint64, meanAge, sdAge, meanDose float64) dataset {
	return simulate(n, seed, func(r *rand.Rand) map[string]float64 {
		age, dose := meanAge+sdAge*r.NormFloat64(), meanDose*r.ExpFloat64()
		return map[string]float64{"age": age, "dose": dose, "y": 2 + 0.1*age - 0.5*dose + r.NormFloat64()}
	})
}

// sufficient holds a belief of testdata/line.stan to the sufficient statistics of some batches,
// each with a weight.
func (w *workspace) sufficient(dir string, batches []dataset, weights ...float64) {
	w.t.Helper()
	statistics := func(d dataset, weight func(i int) float64) []float64 {
		sums := make([]float64, 6)
		for i, y := range d.columns["y"] {
			x := d.columns["x"][i]
			floats.AddScaled(sums, weight(i), []float64{1, x, y, x * x, x * y, y * y})
		}
		return sums
	}
	want, virtual := make([]float64, 6), w.virtual(dir)
	for k, batch := range batches {
		floats.Add(want, statistics(batch, func(int) float64 { return weights[k] }))
	}
	got := statistics(virtual, func(i int) float64 { return virtual.columns["weight"][i] })
	w.atMost("error in the sufficient statistics, for each row", floats.Distance(got, want, math.Inf(1))/want[0], 1e-3)
}

func TestAnUpdateNeedsOnlyThreeFilesAndAnyNumberOfRows(t *testing.T) {
	t.Parallel()
	w, one := newWorkspace(t), lineBatch(1, 2)
	w.copy(lineBelief(t), "in")
	for _, name := range []string{"draws", "report.html", "init.json"} {
		w.must(os.RemoveAll(w.path("in/" + name)))
	}
	w.stanwvo("update", "in", w.write("one.json", one), "-o", "out")
	w.same("in", lineBelief(t))
	for _, none := range []string{`{"N": 0, "x": [], "y": []}`, `{"N": 0}`} {
		w.contains(w.stanwvo("update", "out", w.write("none.json", none)).stdout, "0 new rows, 201 rows in all")
	}
	w.stanwvo("update", "out", w.write("none.csv", "x,y\n"))
	w.sufficient("out", []dataset{lineData(), one}, 1, 1)
}

func TestAFileThatIsNoBatchIsRefused(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.copy(lineBelief(t), "out")
	w.refused("stanwvo merge", "update", "out", lineBelief(t)+"/data.json")
	w.refused("x and its size N are missing", "update", "out", w.write("other.json", `{"z": [1]}`))
	w.refused("nan.json: y[2] is NaN", "update", "out", w.write("nan.json", `{"x": [1, 2], "y": [1, NaN]}`))
	w.same("out", lineBelief(t))
}

func TestADiscountFadesTheHistory(t *testing.T) {
	t.Parallel()
	w, second, third := newWorkspace(t), lineBatch(50, 2), lineBatch(50, 3)
	w.stanwvo("update", lineBelief(t), w.write("2.json", second), "--discount", "0.25", "-o", "out")
	w.stanwvo("update", "out", w.write("3.json", third))
	w.sufficient("out", []dataset{lineData(), second, third}, 0.25, 1, 1)
	w.contains(w.stanwvo("show", "out").stdout, "discount 0.25")
}

func TestABatchCountsOnce(t *testing.T) {
	t.Parallel()
	w, first := newWorkspace(t), lineData()
	w.copy(lineBelief(t), "out")
	w.refused("out has already absorbed the rows of again.json, in step 1", "update", "out", w.write("again.json", first.shuffled()))
	w.refused("includes the 200 rows", "update", "out", w.write("appended.json", first.join(lineBatch(30, 2))))
	w.same("out", lineBelief(t))
	w.stanwvo("update", "out", "again.json", "--allow-repeat")
	w.sufficient("out", []dataset{first}, 2)
}

func TestAChangedConstantIsRefusedByName(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("new.json", lineBatch(20, 2).with("prior_scale", 5))
	w.refused("the constant prior_scale is 10 in", "update", lineBelief(t), "new.json", "-o", "out")

	w.write("m.stan", strings.NewReplacer("vector[N] x;", "int K; matrix[N, K] x;", "real b;", "vector[K] b;", "b * x", "x * b").Replace(w.read(lineProgram)))
	w.stanwvo(brief("fit", "m.stan", w.write("first.csv", table(lineData(), ",", "x.1")))...)
	w.refused("K", "update", "m.wvo", w.write("wider.json", `{"x": [[1, 2]], "y": [3]}`))
	w.refused("the constant K is 1 in m.wvo, but 2", "update", "m.wvo", w.write("wider.json", `{"K": 2, "x": [[1, 2]], "y": [3]}`))
}

// table returns data of testdata/line.stan as CSV, with x under the given heading.
func table(d dataset, separator, x string) string {
	lines := []string{x + ",y,prior_scale"}
	for i, y := range d.columns["y"] {
		lines = append(lines, fmt.Sprintf("%v,%v,10", d.columns["x"][i], y))
	}
	return strings.ReplaceAll(strings.Join(lines, "\n"), ",", separator) + "\n"
}

func TestABatchThatDisagreesIsWarnedOf(t *testing.T) {
	t.Parallel()
	w, batch := newWorkspace(t), lineBatch(200, 2)
	if r := w.stanwvo("update", lineBelief(t), w.write("like.json", batch), "-o", "out"); strings.Contains(r.stderr, "warning") {
		t.Errorf("a batch from the same model was warned of: %s", r.stderr)
	}
	floats.AddConst(2, batch.columns["y"])
	r := w.stanwvo("update", lineBelief(t), w.write("unlike.json", batch), "-o", "other")
	w.contains(r.stderr, "warning: this batch disagrees with the belief", "a moved by", "log predictive density")
	if strings.Count(r.stderr, "warning") != 1 {
		t.Errorf("the virtual rows are exact, so the move is no cause for alarm: %s", r.stderr)
	}
}

// The data say nothing of lambda, whose prior has no mean. The mean of its draws is set by the largest.
func TestAHeavyTailIsNoDisagreement(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", `data { int N; vector[N] x; vector[N] y; }
parameters { real a; real b; vector<lower=0>[100] lambda; }
model { lambda ~ student_t(0.5, 0, 1); y ~ normal(a + b * x, 1); }`)
	w.stanwvo("fit", "m.stan", w.write("1.json", lineBatch(20, 1)))
	if r := w.stanwvo("update", "m.wvo", w.write("2.json", lineBatch(20, 2))); strings.Contains(r.stderr, "disagrees") {
		t.Errorf("a batch from the same model was warned of: %s", r.stderr)
	}
}

// This is the one fit on the oldest CmdStan.
func TestWithAWarmCacheAnUpdateOnCmdStanBuildsNothing(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	w.env = append(w.env, "CMDSTAN="+enginetest.OldestDir(t))
	all, ref := w.wells()
	batches := all.shuffled().split(2)
	w.absorb(wellsProgram, batches[:1], brief()...)
	w.env = append(w.env, "MAKE=false")
	w.stanwvo("update", "out", w.write("second.json", batches[1]))
	w.contains(w.show("out").Engine, "cmdstan 2.33")
	w.matches("out", ref, 100, 0.002)

	// With a cold one, that make fails.
	w.env = append(w.env, "STANWVO_CACHE="+w.path("cold"))
	w.contains(w.expect(1, "stanwvo", "update", "out", w.write("none.json", `{"N": 0}`)).stderr, "false")
}

func TestSmallBatchesWaitUntilCompressingThemPays(t *testing.T) {
	t.Parallel()
	w, batches, counts := newWorkspace(t), []dataset{lineBatch(20_000, 1).with("prior_scale", 10)}, []int{}
	w.stanwvo("fit", lineProgram, w.write("batch.json", batches[0]), "-o", "out", "--pilot", "1000")
	for seed := range uint64(8) {
		batches = append(batches, lineBatch(150, 2+seed))
		w.stanwvo("update", "out", w.write("batch.json", batches[len(batches)-1]))
		w.sufficient("out", batches, slices.Repeat([]float64{1}, len(batches))...)
		counts = append(counts, w.show("out").Virtual.Count)
	}
	if counts[0] <= 150 || counts[1] != counts[0]+150 || slices.IsSorted(counts) {
		t.Errorf("the belief has had %v rows, want them to pile up and then to be compressed", counts)
	}
}
