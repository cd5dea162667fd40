package e2e

import (
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// TestOtherToolsOpenTheDraws gives the real packages the draws of each engine, and those that came
// from a user's own fit. Each prints the mean that it finds for a[1], and the shape of the draws.
func TestOtherToolsOpenTheDraws(t *testing.T) {
	t.Parallel()
	readers := filepath.Dir(enginetest.Tool(t, "STANWVO_TOOLS", "readers", "r"))
	w, all := newWorkspace(t), newTowns()
	w.write("m.stan", townMeans+" generated quantities { vector[N] log_lik; for (n in 1:N) log_lik[n] = normal_lpdf(y[n] | a[town[n]], 1); }")
	fit := append(brief("fit", "m.stan", w.write("1.csv", all.table("York", "Leeds"))), "-o")
	w.stanwvo(append(fit, "embedded", "--metric", "dense_e")...)
	sidecars, _ := filepath.Glob(w.path("embedded/draws/*"))
	w.stanwvo(append(append(fit, "own", "--draws"), sidecars...)...)
	w.write("m.stan", townMeans)
	w.withCmdStan().stanwvo(append(fit, "cmdstan")...)
	beliefs := []string{"embedded", "own", "cmdstan"}
	w.stanwvo("predict", "embedded", "1.csv", "--latest", "-o", "latest.csv")

	script := func(name string) []string { return append([]string{repo("e2e/testdata/readers/" + name)}, beliefs...) }
	printed := w.expect(0, "python3", script("cmdstanpy_only.py")...).stdout
	w.env = append(w.env, "PYTHONPATH="+readers+"/python")
	printed += w.expect(0, "python3", script("with_arviz.py")...).stdout
	printed += w.expect(0, "Rscript", append(script("read.R"), readers+"/r")...).stdout
	for _, reader := range []string{"cmdstanpy 1", "cmdstanpy 2", "arviz", "posterior", "cmdstanr"} {
		for _, dir := range beliefs {
			w.contains(printed, fmt.Sprintf("%s: %s has 2 chains of 500, mean %.4f\n", reader, dir, w.summary(dir, "a[1]").Mean))
		}
	}

	// Left out, a row of a town with n rows that sum to s is N((s - y)/n, 1 + 1/n).
	exact := 0.0
	for _, l := range w.lines(w.read("1.csv")) {
		n, y := all.n[l["Town"]], l.number("Y")
		exact += distuv.Normal{Mu: (all.sum[l["Town"]] - y) / n, Sigma: math.Sqrt(1 + 1/n)}.LogProb(y)
	}
	for _, way := range []string{"arviz loo of wvo_log_lik", "R loo of wvo_log_lik", "R loo of log_lik"} {
		_, rest, _ := strings.Cut(printed, way+": ")
		figure, _, _ := strings.Cut(rest, "\n")
		got, err := strconv.ParseFloat(figure, 64)
		w.must(err)
		w.atMost("error of "+way, math.Abs(got-exact), 0.4) // its Monte Carlo error is about 0.1
	}
}
