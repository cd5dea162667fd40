package compress_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// The posterior is modeltest.Line's closed form. The old rows are 20, and stand for 20,000.
func TestAStandInGivesThePosteriorOrIsNotUsed(t *testing.T) {
	old, pending := evidence.Scaled(modeltest.Rows(20, 2), 1000), modeltest.Rows(1000, 3)
	atOneX := slicex.Map(old, func(row evidence.Row) evidence.Row { return modeltest.Row(1, row.Vals[1]-2*row.Vals[0]+2, row.Weight) })
	for _, c := range []struct {
		name       string
		old, batch []evidence.Row
		standsIn   bool
	}{
		{"rows like the old", old, modeltest.Rows(1000, 1), true},
		{"rows that move the intercept by 7 sds", old, shifted(modeltest.Rows(1000, 1), 1), true},
		{"rows that only negative weights could give", old, shifted(modeltest.Rows(1000, 1), 100), false},
		{"old rows that know nothing of the slope", atOneX, modeltest.Rows(1000, 1), false},
	} {
		all := slices.Concat(c.old, pending, c.batch)
		p, m := modeltest.Read(t, modeltest.Line, modeltest.Batch(c.batch))
		j := compress.Job{Evidence: modeltest.Evidence(m, c.old, c.batch), Rewrite: p.Rewrite, Sampler: sample.Sampler{Settings: setting.Defaults()}}
		j.Parts, j.KeepWhole = append(j.Parts, evidence.Part{State: evidence.Pending, Rows: pending}), "the test needs no search"
		warm := sample.Warm{Points: modeltest.Draws(c.old, 2)}
		if !match.WorthStandIn(j.Evidence, j.Sampler.Settings, 2) {
			t.Fatalf("%s: no stand-in is tried", c.name)
		}
		if fit := modeltest.Must(compress.StandIn(j, t.Context(), warm))(t); (fit != nil) != c.standsIn {
			t.Errorf("%s: a stand-in is used: %v", c.name, fit != nil)
		}
		fit, want := modeltest.Must(j.Sample(t.Context(), warm))(t), modeltest.Posterior(all)
		for i, got := range fit.Summaries {
			exact := want.MarginalNormalSingle(i, nil)
			if math.Abs(got.Mean-exact.Mu) > 0.1*exact.Sigma || math.Abs(got.SD/exact.Sigma-1) > 0.1 {
				t.Errorf("%s: parameter %d is %g ± %g, want %g ± %g", c.name, i, got.Mean, got.SD, exact.Mu, exact.Sigma)
			}
		}
		// The checks compare the draws' log density with that of chains on the real rows.
		out := modeltest.Must(j.Checked(t.Context(), modeltest.Must(j.Posterior(t.Context(), fit))(t)))(t)
		if v := out.Verdict; !v.Passed() || v.Warnings != nil || modeltest.KL(all, out.Parts.Sampled()) > 1e-9 {
			t.Errorf("%s: got %+v, and a KL of %g", c.name, v, modeltest.KL(all, out.Parts.Sampled()))
		}
	}
}
