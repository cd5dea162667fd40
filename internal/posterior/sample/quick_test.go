package sample_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func startingAt(a, b float64) sample.Warm {
	return sample.Warm{Points: []*draws.Table{modeltest.Points([]float64{a, b})}}
}

func TestAWarmRunNeedsNoWarmupHoweverFarItStarts(t *testing.T) {
	e := evidenceOf(t, modeltest.Line)
	for _, a := range []float64{1, 100, 1e5} {
		fit := modeltest.Must(modeltest.Sampler().Posterior(t.Context(), e, startingAt(a, 2)))(t)
		if own, _ := fit.Steps(); !fit.Shaped() || own > 1.5 || len(fit.Chains[0].Rows) != 400 || !fit.Verdict.Passed() {
			t.Errorf("from %g it takes %.1f steps, and ends with %+v", a, own, fit.Verdict)
		}
		hasPosterior(t, fit, slices.Concat(old, batch))
	}
}

func TestTheUsersFlagsGetStansOwnSampler(t *testing.T) {
	e := evidenceOf(t, modeltest.Line)
	for flag, give := range map[string]func(*sample.Sampler){
		"--iter-warmup": func(s *sample.Sampler) { s.Given.IterWarmup = s.IterWarmup },
		"--metric":      func(s *sample.Sampler) { s.Metric = "dense_e" },
		"--init":        func(s *sample.Sampler) { s.Init = "1" },
	} {
		s := modeltest.Sampler()
		give(&s)
		if fit := modeltest.Must(s.Posterior(t.Context(), e, startingAt(1, 2)))(t); fit.Shaped() || fit.Options.Warmup != s.IterWarmup {
			t.Errorf("%s: it was sampled with %+v", flag, fit.Options)
		}
	}
}

func TestWaitingRowsAreSampledWithTheBatch(t *testing.T) {
	e, waiting := evidenceOf(t, modeltest.Line), append(modeltest.Rows(30, 7), modeltest.Row(1, 9, 3))
	e.Parts = append(e.Parts, evidence.Part{State: evidence.Pending, Rows: waiting})
	fit := modeltest.Must(modeltest.Sampler().Posterior(t.Context(), e, startingAt(1, 2)))(t)
	if n := e.Model.Text.Real.Len(fit.Data); n != len(batch)+30 {
		t.Errorf("the batch had %d rows", n)
	}
	hasPosterior(t, fit, slices.Concat(old, batch, waiting))
}

// The scale of a population mixes more slowly than a normal parameter does.
func TestChainsAreThinnedUntilTheyAreAsEffectiveAsBefore(t *testing.T) {
	e, s := eightSchools(t, "theta ~ normal(mu, tau); y ~ normal(theta[g], s / 4); tau ~ lognormal(2, 1);"), modeltest.Sampler()
	s.IterSampling = 2000
	warm := sample.Warm{Points: []*draws.Table{{Names: []string{"mu", "tau"}, Rows: [][]float64{{4, 10}}}}}
	unasked := modeltest.Must(s.Posterior(t.Context(), e, warm))(t)
	warm.Record = check.Record{Effective: 1}
	fit := modeltest.Must(s.Posterior(t.Context(), e, warm))(t)
	if !fit.Shaped() || unasked.Verdict.ESS > 0.6*4000 || fit.Verdict.ESS < 0.6*4000 || len(fit.Chains[0].Rows) != 2000 {
		t.Errorf("an ESS of %.0f became %.0f, in chains of %d", unasked.Verdict.ESS, fit.Verdict.ESS, len(fit.Chains[0].Rows))
	}
}

// By numerical integration tau has the mean 3.60 and the 5% point 0.25.
func TestAFunnelThatANewBatchOpensIsSampledRightlyOrFails(t *testing.T) {
	e, s := eightSchools(t, "theta ~ normal(mu, tau); y ~ normal(theta[g], s);"), modeltest.Sampler()
	s.Chains, s.IterWarmup, s.IterSampling = 4, 1000, 1000
	wide := sample.Warm{Points: []*draws.Table{{Names: []string{"mu", "tau"}, Rows: [][]float64{{4, 10}}}}}
	for _, s.Seed = range []int{1, 7} { // at which short trajectories hardly diverge
		fit := modeltest.Must(s.Posterior(t.Context(), e, wide))(t)
		if tau := fit.Summaries[1]; fit.Verdict.Passed() && (math.Abs(tau.Mean-3.60) > 0.3 || tau.Q5 > 0.4) {
			t.Errorf("seed %d passes with %+v and %+v", s.Seed, tau, fit.Verdict)
		}
	}
}

func TestChainsFromRandomStartsAreAstrayOnlyInAnotherMode(t *testing.T) {
	for mean, twoModes := range map[string]bool{"a + b * x": false, "a + square(b) * x": true} {
		e, s, astray := evidenceOf(t, strings.Replace(modeltest.Line, "a + b * x", mean, 1)), modeltest.Sampler(), 0
		for s.Seed = 1; s.Seed <= 3; s.Seed++ {
			fit := modeltest.Must(s.Posterior(t.Context(), e, startingAt(1, 1.4)))(t)
			astray += len(modeltest.Must(s.Astray(t.Context(), e.Model, fit, false))(t))
		}
		if astray > 0 != twoModes {
			t.Errorf("%s: %d of 12 are astray", mean, astray)
		}
	}
}

// Chains that start in two modes never mix, so NUTS takes over.
func TestSmallStepsAreRememberedWhenNUTSTakesOver(t *testing.T) {
	e, s := evidenceOf(t, strings.Replace(modeltest.Line, "a + b * x", "a + square(b) * x", 1)), modeltest.Sampler()
	warm := sample.Warm{Points: []*draws.Table{modeltest.Points([]float64{1, 1.4}, []float64{1, -1.4})}, Record: check.Record{Effective: 0.5, Careful: true}}
	for _, s.Rough = range []bool{true, false} { // without a second run, and with one
		fit := modeltest.Must(s.Posterior(t.Context(), e, warm))(t)
		if fit.Shaped() || fit.Options.AdaptDelta != 0.99 || !fit.Record.Careful || fit.Record.Effective != 0.5 {
			t.Errorf("it was sampled with %+v, and records %+v", fit.Options, fit.Record)
		}
	}
}

func TestRunsOfFewerChainsGetNewRandomNumbers(t *testing.T) {
	e, seen := evidenceOf(t, modeltest.Line), map[float64]bool{}
	runs := sample.NewRuns(e.Model, e.WorkingData(), modeltest.Sampler().Options(sample.ForRandomStarts))
	for _, chains := range []int{4, 2, 1, 1} {
		for _, chain := range modeltest.Must(runs.Afresh(t.Context(), chains))(t) {
			a := chain.Draws.Column("a")[0]
			if seen[a] {
				t.Errorf("one of %d chains repeats an earlier one", chains)
			}
			seen[a] = true
		}
	}
}

func TestTheScalesOfHiddenParametersAreKeptApart(t *testing.T) {
	got := sample.Scales(&hmc.Shape{Scale: []float64{1, 2, 3}}, engine.Chain{Tuning: engine.Tuning{InvMetric: []float64{1, 1}}}, 0.5)
	if !slices.Equal(got.InvMetric, []float64{1, 4}) || !slices.Equal(got.Hidden, []float64{9}) {
		t.Errorf("got %+v", got)
	}
}
