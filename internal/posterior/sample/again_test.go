package sample_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// eightSchools returns the schools of Rubin (1981) under a model block, with the groups kept.
func eightSchools(t *testing.T, block string) model.Evidence {
	batch := standata.Data{"N": standata.Int(8), "J": standata.Int(8), "g": {Dims: []int{8}, Int: true, Vals: []float64{1, 2, 3, 4, 5, 6, 7, 8}},
		"y": standata.Vector([]float64{28, 8, -3, 7, -1, 1, 18, 12}), "s": standata.Vector([]float64{15, 10, 16, 11, 9, 11, 10, 18})}
	_, m := modeltest.Read(t, `data { int N; int J; array[N] int g; vector[N] y; vector[N] s; }
parameters { real mu; real<lower=0> tau; vector[J] theta; }
model { mu ~ normal(0, 5); tau ~ cauchy(0, 5); `+block+` }`, batch)
	return model.Evidence{Model: m, Batch: batch}
}

// By numerical integration tau has the mean 3.60 and the 5% point 0.25. At the seed 4, less than 1% of the
// first run's transitions diverge, and it gives 4.28 and 0.80.
func TestAFunnelIsSampledRightlyOrFails(t *testing.T) {
	e, s := eightSchools(t, "theta ~ normal(mu, tau); y ~ normal(theta[g], s);"), modeltest.Sampler()
	s.Chains, s.IterWarmup, s.IterSampling = 4, 1000, 1000
	for _, s.Seed = range []int{1, 4} {
		fit := modeltest.Must(s.Posterior(t.Context(), e, sample.Warm{}))(t)
		tau := fit.Summaries[1]
		if fit.Verdict.Passed() && (math.Abs(tau.Mean-3.60) > 0.3 || tau.Q5 > 0.4) {
			t.Errorf("seed %d passes with %+v", s.Seed, tau)
		}
		if fit.Options.AdaptDelta != 0.99 || !strings.Contains(strings.Join(fit.Notes, ""), "--adapt-delta 0.99") {
			t.Errorf("seed %d was last sampled with %+v, and says %q", s.Seed, fit.Options, fit.Notes)
		}
	}

	s.Seed, s.IterSampling = 1, 300
	s.Given.AdaptDelta = s.AdaptDelta
	fit := modeltest.Must(s.Posterior(t.Context(), e, sample.Warm{}))(t)
	if fit.Verdict.Passed() || fit.Options.AdaptDelta != 0.8 || fit.Options.Samples != 300 {
		t.Errorf("the user's settings became %+v, with the failures %q", fit.Options, fit.Verdict.Failures)
	}
}

// A predictor far from zero ties the two parameters, and short paths then make slow progress.
func TestLongerChainsMendSlowMixing(t *testing.T) {
	e, s := evidenceOf(t, strings.Replace(modeltest.Line, "a + b * x", "a + b * (x + 3.5)", 1)), modeltest.Sampler()
	s.IterSampling, s.MaxTreedepth, s.Rough = 1000, 2, true
	first := modeltest.Must(s.Posterior(t.Context(), e, sample.Warm{}))(t)
	s.Rough = false
	fit := modeltest.Must(s.Posterior(t.Context(), e, sample.Warm{}))(t)
	n := len(fit.Chains[0].Rows)
	if first.Verdict.Passed() || !fit.Verdict.Passed() || fit.Options.MaxTreedepth != 2 || fit.Options.Samples != n || n > 4000 {
		t.Errorf("%d draws at the depth %d give %+v", n, fit.Options.MaxTreedepth, fit.Verdict)
	}
	if !reflect.DeepEqual(fit.Chains[0].Rows[:1000], first.Chains[0].Rows) || !strings.Contains(fit.Notes[0], fmt.Sprintf("went on to %d draws", n)) {
		t.Errorf("the first draws were not kept: %q", fit.Notes)
	}
	want := modeltest.Posterior(slices.Concat(old, batch)).MarginalNormalSingle(1, nil) // the slope is the same
	if got := fit.Summaries[1]; math.Abs(got.Mean-want.Mu) > 0.4*want.Sigma {
		t.Errorf("the slope is %.3f, want %.3f ± %.3f", got.Mean, want.Mu, want.Sigma)
	}

	s.Given.IterSampling = s.IterSampling
	if n := len(modeltest.Must(s.Posterior(t.Context(), e, sample.Warm{}))(t).Chains[0].Rows); n != 1000 {
		t.Errorf("the user's 1000 draws became %d", n)
	}
}
