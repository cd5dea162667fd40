package sample

import (
	"testing"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

func TestAShortWarmupIsNotBlamedForTheModelsOwnDivergences(t *testing.T) {
	for _, c := range []struct {
		before      bool
		divergences int
		rhat        float64
		want        bool
	}{
		{false, 0, 1, false},
		{false, 1, 1, true},
		{true, 1, 1, false},
		{true, 50, 1, true},
		{true, 1, 1.07, true},
		{true, 0, 1.07, true},
	} {
		f := &Fit{Chains: check.Chains{&draws.Table{Rows: make([][]float64, 1000)}}}
		f.Verdict = check.Verdict{Divergences: c.divergences, Rhat: c.rhat, ESS: 1000}
		if got := (Warm{Diverged: c.before}).toBlame(f); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
