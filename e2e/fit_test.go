package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

const wellsLogLik = `generated quantities {
  vector[N] log_lik;
  for (n in 1:N) log_lik[n] = bernoulli_logit_lpmf(switched[n] | alpha + X[n] * beta);
}
`

// onEachEngine runs test without CmdStan and with it, leaving the choice to --engine auto.
func onEachEngine(t *testing.T, test func(w *workspace, engine string)) {
	t.Run("embedded", func(t *testing.T) { t.Parallel(); test(newWorkspace(t), "embedded") })
	t.Run("cmdstan", func(t *testing.T) { t.Parallel(); test(newWorkspace(t).withCmdStan(), "cmdstan") })
}

func TestAFitWritesABeliefAndSaysWhatItDid(t *testing.T) {
	t.Parallel()
	w, dir := newWorkspace(t), wellsBelief(t)
	s := w.show(dir)
	w.contains(w.read(sharedWells(t)+"/stdout"), "3,020 rows", fmt.Sprint(s.Virtual.Count, " virtual rows"), "held-out KL", "stanwvo update wells.wvo")
	w.contains(w.read(dir+"/model.stan"), "// metres to the nearest safe well", "wvo_weight")
	w.contains(w.read(dir+"/init.json"), `"alpha"`, `"beta"`)
	w.contains(w.read(dir+"/report.html"), "<svg")
	w.contains(w.stanwvo("show", dir).stdout, "The check passed", "beta[4]", "R-hat", "loss (KL)")
	w.atMost("error in the total weight", math.Abs(floats.Sum(w.virtual(dir).columns["weight"])-3020), 1e-6)
}

func TestWells(t *testing.T) {
	t.Parallel()
	for name, logLik := range map[string]string{"model block": "", "log_lik": wellsLogLik} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			onEachEngine(t, func(w *workspace, engine string) {
				w.compressing()
				_, ref := w.wells()
				w.stanwvo(brief("fit", w.write("wells.stan", w.read(wellsProgram)+logLik), wellsData)...)
				w.matches("wells.wvo", ref, 100, 0.001)
				w.contains(w.show("wells.wvo").Engine, engine)
				if used := strings.Contains(w.read("wells.wvo/belief.yaml"), "log_lik: log_lik"); used != (logLik != "") {
					w.t.Errorf("the likelihood was taken from log_lik: %v", used)
				}
				enginetest.CheckStanc(w.t, w.read("wells.wvo/model.stan"))
			})
		})
	}
}

func TestPlainCmdStanGivesTheOriginalPosterior(t *testing.T) {
	t.Parallel()
	w, dir := newWorkspace(t), wellsBelief(t)
	w.expect(0, plainWells(t), "sample", "random", "seed=1", "data", "file="+dir+"/data.json", "output", "file=plain.csv", "sig_figs=12")
	w.sampledWells("plain.csv", w.data(wellsData, ""), 0.001)
	for j, column := range []string{"alpha", "beta.1", "beta.2", "beta.3", "beta.4"} {
		want := w.show(dir).Posterior[j]
		mean, sd := stat.MeanStdDev(w.draws("plain.csv").Column(column), nil)
		w.atMost("error in the mean of "+want.Name+", in sds", math.Abs(mean-want.Mean)/want.SD, 0.2) // four standard errors
		w.atMost("relative error in its sd", math.Abs(sd/want.SD-1), 0.15)
	}
}

func TestOverdispersedCounts(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	all := simulatedCounts()
	w.stanwvo(brief("fit", repo("e2e/testdata/counts.stan"), w.write("counts.json", all))...)
	w.matches("counts.wvo", w.reference(countsOracle, all, "counts.wvo"), 100, 0.001)
	enginetest.CheckStanc(w.t, w.read("counts.wvo/model.stan"))
}

// The weighted count, sum and sum of squares are sufficient, so they must be the data's.
func TestThePapersExamples(t *testing.T) {
	t.Parallel()
	for _, method := range []string{"auto", "paper"} {
		for model, y := range map[string][]float64{
			"coin":   {1, 1, 0, 1, 0, 1, 1, 1, 0, 1, 0, 1}, // 8 ones and 4 zeros
			"normal": simulate(40, 1, func(r *rand.Rand) map[string]float64 { return map[string]float64{"y": 3 + r.NormFloat64()} }).columns["y"],
		} {
			t.Run(model+" by "+method, func(t *testing.T) {
				t.Parallel()
				w := newWorkspace(t)
				w.write("y.json", map[string]any{"y": y})
				w.stanwvo(brief("fit", repo("e2e/testdata/"+model+".stan"), "y.json", "--method", method, "--size", "10", "-o", "out")...)
				virtual := w.virtual("out").columns
				for power := range 3 {
					var got, want float64
					for i, x := range virtual["y"] {
						got += virtual["weight"][i] * math.Pow(x, float64(power))
					}
					for _, x := range y {
						want += math.Pow(x, float64(power))
					}
					w.atMost(fmt.Sprint("relative error in the sum of y^", power), math.Abs(got/want-1), 1e-6)
				}
			})
		}
	}
}

func TestGeneratedQuantitiesStayWithTheirDraws(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", w.read(lineProgram)+`generated quantities {
  real twice = 2 * b;
  if (b > limit) reject("too steep");
}`)
	w.write("m.stan", strings.Replace(w.read("m.stan"), "vector[N] y;", "vector[N] y; real limit;", 1))
	w.stanwvo("fit", "m.stan", w.write("d.json", lineData().with("limit", 100)), "--iter-sampling", "200")
	own := w.draws("m.wvo/draws/*.csv")
	if b := own.Column("b"); len(b) != 4*200 || !floats.Equal(own.Column("twice"), floats.ScaleTo(b, 2, b)) {
		t.Error("twice is not twice the b of its own draw")
	}

	// Where some draws are rejected, no summary is made of the others.
	limit := w.summary("m.wvo", "b").Mean + 2*w.summary("m.wvo", "b").SD
	r := w.stanwvo("fit", "m.stan", w.write("d.json", lineData().with("limit", limit)), "--iter-sampling", "200")
	w.contains(r.stderr, "warning: the summary leaves out the generated quantities")
	if posterior := w.show("m.wvo").Posterior; len(posterior) != 3 {
		t.Errorf("the summary is %v, want only the parameters", posterior)
	}
}

func TestTheSeedDecidesAndTheCoresDoNot(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	w.write("first.json", lineData())
	for _, cores := range []string{"1", "5"} {
		w.env = append(w.env, "GOMAXPROCS="+cores)
		w.stanwvo(brief("fit", lineProgram, "first.json", "-o", cores)...)
		w.same(cores, lineBelief(t))
	}
	w.stanwvo(brief("fit", lineProgram, "first.json", "-o", "other", "--seed", "2")...)
	if w.read("other/data.json") == w.read("1/data.json") {
		t.Error("another seed gave the same virtual rows")
	}
}

func TestAFailedCheckKeepsTheDrawsAndWritesNoBelief(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	fit := brief("fit", lineProgram, w.write("first.json", lineData()), "-o", "out")
	r := w.expect(3, "stanwvo", append(fit, "--size", "2")...)
	w.contains(r.stderr, "the check failed: the held-out KL is", "hint: raise --size", "the draws are kept in out.draws")
	if w.exists("out") || r.stdout != "" {
		t.Errorf("there is a belief, or a result on stdout: %s", r.stdout)
	}
	w.stanwvo(append(fit, "--draws", "out.draws/chain-1.csv", "--draws", "out.draws/chain-2.csv")...)

	w.contains(w.stanwvo(append(fit, "--size", "2", "--force")...).stderr, "written with --force although the check failed")
	w.contains(w.stanwvo("show", "out").stdout, "Do not rely on this belief")
	// What the forced step lost stays in the total.
	w.refused("--answer forced=accept", "update", "out", w.write("next.json", lineBatch(50, 2)))
	w.contains(w.expect(3, "stanwvo", "update", "out", "next.json", "--size", "0", "--answer", "forced=accept").stderr, "out was written with --force", "total KL")
	if s := w.show("out"); len(s.History) != 1 || !s.History[0].Forced {
		t.Errorf("the history is %+v, want one forced step", s.History)
	}
}

func TestChainsThatDoNotMixFailTheCheck(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", strings.Replace(w.read(lineProgram), "a + b * x", "a + square(b) * x", 1))
	r := w.expect(3, "stanwvo", append(brief("fit", "m.stan", w.write("first.json", lineData())), "--chains", "8")...)
	w.contains(r.stderr, "the chains did not mix: R-hat is", "for b", "hint: run longer chains")

	// With a start in one of the two modes the check passes, but the other is still there.
	r = w.stanwvo(brief("fit", "m.stan", "first.json", "--init", w.write("init.json", `{"a": 1, "b": 1.4, "sigma": 1}`))...)
	w.contains(r.stderr, "warning: chains from random starts disagree", "init.json")
}

func TestRowsThatCannotBeCompressedAreKept(t *testing.T) {
	t.Parallel()
	w, few := newWorkspace(t).compressing(), lineBatch(4, 1).with("prior_scale", 2)
	w.contains(w.stanwvo(brief("fit", lineProgram, w.write("few.json", few))...).stderr, "the rows are kept as they are")
	virtual := w.virtual("line.wvo").columns
	if !slices.Equal(virtual["y"], few.sorted("x").columns["y"]) || !slices.Equal(virtual["weight"], []float64{1, 1, 1, 1}) {
		t.Errorf("the virtual rows are %v, want %v", virtual, few.columns)
	}

	w.stanwvo(brief("fit", lineProgram, "few.json", "--candidates", "predictive")...)
	for _, y := range w.virtual("line.wvo").columns["y"] {
		if slices.Contains(few.columns["y"], y) {
			t.Errorf("--candidates predictive kept the real outcome %v", y)
		}
	}
}

func TestTheRowsThatEqualARealRowAreCounted(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	all := w.data(wellsData, "")
	row := func(d dataset, i int) string {
		one := d.pick([]int{i})
		delete(one.columns, "weight")
		return fmt.Sprint(one.columns)
	}
	real := map[string]bool{}
	for i := range all.len() {
		real[row(all, i)] = true
	}
	want, virtual := []int{}, w.virtual(wellsBelief(t))
	for i := range virtual.len() {
		if real[row(virtual, i)] {
			want = append(want, i+1)
		}
	}
	if got := w.show(wellsBelief(t)).Virtual.Real; !slices.Equal(got, want) {
		t.Errorf("the real rows are said to be %v, want %v", got, want)
	}
	w.contains(w.read(sharedWells(t)+"/stdout"), fmt.Sprintf("of which %d equal a real row", len(want)))
}
