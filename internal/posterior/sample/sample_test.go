package sample_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

var old, batch = evidence.Scaled(modeltest.Rows(4, 2), 10), modeltest.Rows(40, 1)

func evidenceOf(t *testing.T, program string) model.Evidence {
	_, m := modeltest.Read(t, program, modeltest.Batch(batch))
	return modeltest.Evidence(m, old, batch)
}

// The margins are four Monte Carlo errors at an ESS of 400.
func hasPosterior(t *testing.T, fit *sample.Fit, all []evidence.Row) {
	t.Helper()
	for j, got := range fit.Summaries {
		if want := modeltest.Posterior(all).MarginalNormalSingle(j, nil); math.Abs(got.Mean-want.Mu) > 0.2*want.Sigma || math.Abs(got.SD/want.Sigma-1) > 0.15 {
			t.Errorf("got %.3f ± %.3f, want %.3f ± %.3f", got.Mean, got.SD, want.Mu, want.Sigma)
		}
	}
}

func TestBothWaysGiveThePosteriorOfAllTheEvidence(t *testing.T) {
	e, s, all := evidenceOf(t, modeltest.Line), modeltest.Sampler(), slices.Concat(old, batch)
	posterior := modeltest.Posterior(all)
	for way, fit := range map[string]*sample.Fit{
		"read":    modeltest.Must(s.Read(t.Context(), e, modeltest.DrawFiles(t, all, 400)))(t),
		"sampled": modeltest.Must(s.Posterior(t.Context(), e, sample.Warm{}))(t),
	} {
		if !fit.Verdict.Passed() || len(fit.Warnings) > 0 || len(fit.Summaries) != 2 {
			t.Fatalf("%s: %+v, %q", way, fit.Verdict, fit.Warnings)
		}
		t.Run(way, func(t *testing.T) { hasPosterior(t, fit, all) })
		var want []float64
		for _, point := range fit.Points(sample.TrialPoints).Rows {
			want = append(want, posterior.LogProb(point))
		}
		if !check.SameUpToConstant(want, fit.LogDensity, 0) {
			t.Errorf("%s: the log densities are %v, want %v up to a constant", way, fit.LogDensity, want)
		}
	}
}

func TestDrawsOfAnotherFitAreRefused(t *testing.T) {
	e, all := evidenceOf(t, modeltest.Line), slices.Concat(old, batch)
	good := modeltest.DrawFiles(t, all, 50)
	for want, paths := range map[string][]string{
		"do not belong to this program":    modeltest.DrawFiles(t, all[:len(all)-1], 50),
		"the same draws as an earlier":     {good[0], good[0]},
		"20 draws are too few":             modeltest.DrawFiles(t, all, 10),
		"no column for the parameter b":    {modeltest.File(t, "short.csv", "a\n1\n")},
		"b is NaN in draw 2":               {modeltest.File(t, "nan.csv", "a,b\n1,2\n1,nan\n")},
		"a[2], which this program does no": {modeltest.File(t, "wide.csv", "a.2,b\n1,2\n")},
	} {
		_, err := modeltest.Sampler().Read(t.Context(), e, paths)
		modeltest.Refused(t, err, want)
	}
}

func TestChainsStartElsewhereIfTheStoredDrawsAreRuledOut(t *testing.T) {
	e, s := evidenceOf(t, strings.Replace(modeltest.Line, "a ~ normal(0, 10)", "a ~ uniform(-5, 5)", 1)), modeltest.Sampler()
	s.IterWarmup, s.IterSampling = 50, 20
	ruledOut := sample.Warm{Points: []*draws.Table{modeltest.Points([]float64{6, 2}, []float64{6.3, 2})}}
	if a := modeltest.Must(s.Posterior(t.Context(), e, ruledOut))(t).Summaries[0].Mean; math.Abs(a-modeltest.Posterior(slices.Concat(old, batch)).Mean(nil)[0]) > 0.3 {
		t.Errorf("the mean of a is %v", a)
	}
	s.Init = modeltest.File(t, "init.json", `{"c": 1}`)
	_, err := s.Posterior(t.Context(), e, sample.Warm{})
	modeltest.Refused(t, err, "a value to none of the parameters")
}

func TestEachUseOfRandomNumbersHasItsOwnSeed(t *testing.T) {
	s, seen := modeltest.Sampler(), map[uint32]bool{}
	if s.Seed = math.MaxInt32; s.SeedFor(sample.ForSampling) != math.MaxInt32 {
		t.Error("a first fit does not sample with the user's seed")
	}
	for s.Step = range 1000 {
		for purpose := range sample.ForSamplingAgain + 1 {
			seed := s.SeedFor(purpose)
			if seen[seed] || seed > math.MaxInt32 {
				t.Fatalf("the seed %d of step %d is taken or too large", seed, s.Step)
			}
			seen[seed] = true
		}
	}
}

func TestADirectoryStandsForItsCSVFiles(t *testing.T) {
	dir, empty := t.TempDir(), t.TempDir()
	for _, name := range []string{"1.csv", "2.CSV.gz", "._1.csv", "log.txt"} {
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	want := []string{filepath.Join(dir, "1.csv"), filepath.Join(dir, "2.CSV.gz"), empty, "other.csv"}
	if got := sample.Files([]string{dir, empty, "other.csv"}); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
