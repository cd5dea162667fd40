package e2e

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestUnlikeSitesMergeInAnyOrder(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	all, ref := w.wells()
	for i, site := range all.sorted("arsenic").split(5) {
		w.stanwvo(brief("fit", wellsProgram, w.write("site.json", site), "-o", fmt.Sprint(i))...)
	}
	w.stanwvo("merge", "0", "1", "2", "3", "4", "-o", "all")
	w.matches("all", ref, 100, 0.002)
	w.stanwvo("merge", "3", "0", "4", "2", "1", "-o", "reordered")
	w.same("all", "reordered")

	w.stanwvo("merge", "4", "0", "-o", "ends")
	w.stanwvo("merge", "2", "ends", "3", "1", "-o", "nested")
	w.matches("nested", ref, 100, 0.002)
	w.refused("have both absorbed the same batch of 604 rows", "merge", "ends", "0", "-o", "twice")
	w.refused("has already absorbed the rows of site.json", "update", "nested", "site.json")
}

func TestAMergeCountsThePriorOnce(t *testing.T) {
	t.Parallel()
	w, coin := newWorkspace(t), repo("e2e/testdata/coin.stan")
	w.stanwvo("fit", coin, w.write("a.json", `{"y": [1, 1, 1, 0, 1, 1]}`), "-o", "a", "--candidates", "predictive")
	w.write("respaced.stan", "// Another site's copy.\n"+strings.ReplaceAll(w.read(coin), " ", "\t "))
	w.stanwvo("fit", "respaced.stan", w.write("b.json", `{"y": [1, 1, 1, 1]}`), "-o", "b", "--max-kl", "0.01", "--chains", "3")
	w.contains(w.stanwvo("merge", "a", "b", "-o", "both").stderr, "takes those of a,", "--chains 4")
	w.contains(w.stanwvo("merge", "b", "a", "-o", "reversed").stderr, "takes those of b,", "--chains 3")
	w.contains(w.read("reversed/belief.yaml"), "chains: 3")
	w.stanwvo("merge", "b", "a", "-o", "reversed", "--chains", "4")
	w.same("both", "reversed")
	w.contains(w.read("both/belief.yaml"), "candidates: predictive", "max-kl: 0.01") // the stricter of each

	// Counted twice, the prior would move the mean by 0.5 sd.
	got, want := w.summary("both", "theta"), distuv.Beta{Alpha: 4 + 9, Beta: 4 + 1}
	w.atMost("error of the mean, in sds", math.Abs(got.Mean-want.Mean())/want.StdDev(), 0.1)
	w.atMost("relative error of the sd", math.Abs(got.SD/want.StdDev()-1), 0.07)
}

func TestOnlyBeliefsOfOneModelAndSeparateDataMerge(t *testing.T) {
	t.Parallel()
	w, first, second := newWorkspace(t), lineBelief(t), lineBatch(100, 2)
	w.write("second.json", second.with("prior_scale", 10))
	w.stanwvo(brief("fit", w.write("other.stan", strings.Replace(w.read(lineProgram), "exponential(1)", "exponential(2)", 1)), "second.json")...)
	w.refused("have different programs", "merge", first, "other.wvo", "-o", "out")
	w.refused("have different programs", "fit", "other.stan", "second.json", "--like", first, "-o", "out")

	w.stanwvo(brief("fit", lineProgram, w.write("tight.json", second.with("prior_scale", 1)), "-o", "tight")...)
	w.refused("the constant prior_scale is", "merge", first, "tight", "-o", "out")

	w.stanwvo("update", first, "second.json", "-o", "child")
	w.refused("have both absorbed the same batch of 200 rows", "merge", first, "child", "-o", "out")
	w.refused("have both absorbed", "merge", first, first, "-o", "out")
	if w.exists("out") {
		t.Fatal("a refused merge left a directory")
	}
	w.stanwvo("merge", first, "child", "-o", "out", "--allow-repeat")
	w.sufficient("out", []dataset{lineData(), second}, 2, 1)
}

func TestSitesWithSummariesMerge(t *testing.T) {
	t.Parallel()
	w, program := newWorkspace(t).compressing(), repo("e2e/testdata/standardised.stan")
	young, old := patients(150, 1, 30, 3, 1), patients(250, 2, 70, 10, 8)
	w.stanwvo("fit", program, w.write("young.json", young), "-o", "young")
	w.stanwvo("fit", program, w.write("old.json", old), "-o", "old")
	w.stanwvo("merge", "young", "old", "-o", "all")
	w.hasSlopesOf("all", young.join(old), young.join(old))

	w.stanwvo(brief("fit", program, "young.json", "-o", "young", "--answer", "summary=hold")...)
	w.stanwvo(brief("fit", program, "old.json", "-o", "old", "--answer", "summary=hold")...)
	w.contains(w.expect(1, "stanwvo", "merge", "young", "old", "-o", "held").stderr, "mean(age) is held at", "stanwvo fit --like")
	w.stanwvo(brief("fit", program, "old.json", "-o", "old", "--like", "young")...)
	w.contains(w.stanwvo("merge", "young", "old", "-o", "held").stdout, "of a refit that holds mean(age), sd(age)")
}
