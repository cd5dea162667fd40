package e2e

import (
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

var (
	wellsProgram, wellsData = repo("examples/wells.stan"), repo("testdata/data/wells.json")
	lineProgram             = repo("e2e/testdata/line.stan")
)

// brief adds the flags of a short run, for tests that are not about the sampler.
func brief(args ...string) []string {
	return append(args, "--chains", "2", "--iter-warmup", "300", "--iter-sampling", "500")
}

var sharedWells = shared(func(w *workspace) {
	w.write("stdout", w.stanwvo("fit", wellsProgram, wellsData).stdout)
})

// wellsBelief is the fit to all of wells, with the default settings.
func wellsBelief(t *testing.T) string { return filepath.Join(sharedWells(t), "wells.wvo") }

func (w *workspace) wells() (dataset, reference) {
	w.t.Helper()
	all := w.data(wellsData, "")
	return all, w.reference(wellsOracle, all, wellsBelief(w.t))
}

var sharedPlain = shared(func(w *workspace) {
	w.write("model.stan", w.read(wellsBelief(w.t)+"/model.stan"))
	w.expect(0, "make", "-C", enginetest.CmdStanDir(w.t), w.path("model"))
})

// plainWells is the model.stan of wellsBelief, built by CmdStan's own makefile.
func plainWells(t *testing.T) string {
	enginetest.CmdStanDir(t)
	return filepath.Join(sharedPlain(t), "model")
}

// lineBatch returns rows for testdata/line.stan, without its constant. Each seed gives others.
func lineBatch(n int, seed uint64) dataset {
	return simulate(n, seed, func(r *rand.Rand) map[string]float64 {
		x := r.NormFloat64()
		return map[string]float64{"x": x, "y": 1 + 2*x + r.NormFloat64()}
	})
}

// lineData is the first data of lineBelief.
func lineData() dataset { return lineBatch(200, 1).with("prior_scale", 10) }

var sharedLine = shared(func(w *workspace) {
	w.compressing().stanwvo(brief("fit", lineProgram, w.write("first.json", lineData()))...)
})

// lineBelief is a small belief that is quick to update.
func lineBelief(t *testing.T) string { return filepath.Join(sharedLine(t), "line.wvo") }
