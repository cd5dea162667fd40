package check

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
)

// The limits on the sampler are looser than Stan's advice of an R-hat below 1.01 and an ESS above 400,
// which the worst of many parameters often misses by chance.
const (
	MaxRhat, hopelessRhat = 1.05, 1.3
	MinESS                = 100 // a mean is then uncertain by a tenth of an sd
	// MaxDivergent is the share of the transitions that may diverge.
	MaxDivergent = 0.01
)

// Sampler judges the health of a fit, given the summaries of the named parameters. It allows the share
// divergent of its transitions to diverge.
func (v *Verdict) Sampler(fit Chains, names []string, summaries []mcmc.Estimate, divergent float64) {
	const longer = "run longer chains (--iter-warmup, --iter-sampling), give --init, or reparameterise the model"
	var unmixed, scarce string
	for j, s := range summaries {
		if s.Rhat > v.Rhat {
			v.Rhat, unmixed = s.Rhat, draws.Bracketed(names[j])
		}
		if ess := min(s.ESSBulk, s.ESSTail); ess < v.ESS || v.ESS == 0 && ess > 0 {
			v.ESS, scarce = ess, draws.Bracketed(names[j])
		}
	}
	transitions := slices.Concat(fit.Column("divergent__")...)
	v.Divergences = int(floats.Sum(transitions))
	switch {
	case float64(v.Divergences) > divergent*float64(len(transitions)):
		v.Fail("reparameterise the model, as by a non-centred form of a multi-level one, or raise --adapt-delta",
			"%d of %d transitions diverged, so the draws miss a part of the posterior", v.Divergences, len(transitions))
	case v.Divergences > 0:
		v.Warn("%d of %d transitions diverged; raise --adapt-delta, or reparameterise the model", v.Divergences, len(transitions))
	}
	switch {
	case v.Rhat == 0:
		v.Fail(longer, "the chains did not move, or are too short to judge")
	case v.Rhat > MaxRhat:
		v.Fail(longer, "the chains did not mix: R-hat is %.2f for %s, above %g", v.Rhat, unmixed, MaxRhat)
	case v.ESS < MinESS && len(fit[0].Rows) >= setting.Defaults().IterSampling:
		v.Fail(longer, "the effective sample size is only %.0f for %s, below %d", v.ESS, scarce, MinESS)
	case v.ESS < MinESS: // whoever asks for short chains asks for a rough summary
		v.Warn("the effective sample size is only %.0f for %s; raise --iter-sampling", v.ESS, scarce)
	}
}

// MixedPoorly reports whether the sampler's R-hat or effective sample size is beyond its limit.
func (v *Verdict) MixedPoorly() bool { return v.Rhat > MaxRhat || v.Rhat > 0 && v.ESS < MinESS }

// Hopeless reports whether the chains are so far apart that running on would hardly bring them together.
func (v *Verdict) Hopeless() bool { return v.Rhat == 0 || v.Rhat > hopelessRhat }

// Doubtful reports whether the sampler showed signs of bias.
func (v *Verdict) Doubtful() bool { return v.Divergences > 0 || v.MixedPoorly() }

// Record is how Stan's own sampler fared on a posterior. Quicker runs on later ones are held to it.
type Record struct {
	Effective float64 `yaml:"effective,omitempty"` // the smallest ESS, as a share of the draws
	Diverged  bool    `yaml:"diverged,omitempty"`
	Careful   bool    `yaml:"careful,omitempty"` // it needed smaller steps than were asked for
}
