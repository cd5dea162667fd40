// Package check decides whether a result can be trusted: whether a rewritten program has the
// user's log density, whether the sampler did its job, and whether virtual observations give the
// posterior that they stand for.
//
// [Agree] is the entry point for the first. The others are methods of a [Verdict], which gathers what
// they find: [Verdict.Sampler], [Verdict.HeldOut], [Verdict.Refit], [Verdict.Accumulate] and [Verdict.Within].
package check

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/wvo"
)

// flat is the range of a residual within which it counts as constant. Importance ratios
// that close to 1 are harmless whatever their tail looks like.
const flat = 0.5

// Verdict gathers what the checks found. A figure that was not measured is zero.
type Verdict struct {
	MaxKL   float64 `yaml:"max_kl" json:"max_kl"`
	KL      float64 `yaml:"kl" json:"kl"` // on held-out draws
	ParetoK float64 `yaml:"pareto_k,omitempty" json:"pareto_k,omitempty"`
	Noise   float64 `yaml:"marginal_kl,omitempty" json:"marginal_kl,omitempty"` // see TargetNoise
	// Total is the estimated KL from a full refit, over all steps, at today's posterior. If Partial is
	// set, it leaves out how the steps that were made in format 1 hold up there.
	Total   float64 `yaml:"total_kl" json:"total_kl"`
	Partial bool    `yaml:"total_is_partial,omitempty" json:"total_is_partial,omitempty"`
	// Measured is set if Total was not estimated, but measured on all the real data.
	Measured bool `yaml:"measured,omitempty" json:"measured,omitempty"`
	// Outside is set if the posterior has left the region in which Total means anything.
	Outside bool `yaml:"outside_region,omitempty" json:"outside_region,omitempty"`
	LeftOut int  `yaml:"points_left_out,omitempty" json:"points_left_out,omitempty"` // of the ladder, as not finite

	// The sampler's health, at its worst parameter.
	Rhat        float64 `yaml:"rhat,omitempty" json:"rhat,omitempty"`
	ESS         float64 `yaml:"ess,omitempty" json:"ess,omitempty"`
	Divergences int     `yaml:"divergences" json:"divergences"`

	// How the refit differs from the original posterior, at the worst parameter: in its mean, in
	// standard deviations, and as a ratio of those. Both include Monte Carlo error.
	Shift float64 `yaml:"refit_shift,omitempty" json:"refit_shift,omitempty"`
	Scale float64 `yaml:"refit_scale,omitempty" json:"refit_scale,omitempty"`

	Failures []Failure `yaml:"failures,omitempty" json:"failures,omitempty"`
	Warnings []string  `yaml:"warnings,omitempty" json:"warnings,omitempty"`
}

// Failure is a reason not to trust a result.
type Failure struct {
	Problem string `yaml:"problem" json:"problem"`
	Remedy  string `yaml:"remedy" json:"remedy"`
}

// Passed reports whether nothing has failed.
func (v *Verdict) Passed() bool { return len(v.Failures) == 0 }

// Clone returns a verdict that can be added to without changing v.
func (v *Verdict) Clone() Verdict {
	clone := *v
	clone.Failures, clone.Warnings = slices.Clone(v.Failures), slices.Clone(v.Warnings)
	return clone
}

// Rounded returns the verdict with its figures fit to be stored: short, and finite.
func (v *Verdict) Rounded() Verdict {
	const huge, digits = 1e300, 4 // huge stays finite when it is rounded; the digits suit an R-hat of 1.001
	out := v.Clone()
	for _, x := range []*float64{&out.KL, &out.Total, &out.ParetoK, &out.Noise, &out.Rhat, &out.ESS, &out.Shift, &out.Scale} {
		if math.IsNaN(*x) {
			*x = huge
		}
		*x, _ = strconv.ParseFloat(strconv.FormatFloat(min(max(*x, -huge), huge), 'g', digits, 64), 64)
	}
	return out
}

// Warn adds a warning.
func (v *Verdict) Warn(format string, args ...any) {
	v.Warnings = append(v.Warnings, fmt.Sprintf(format, args...))
}

// Fail adds a failure.
func (v *Verdict) Fail(remedy, format string, args ...any) {
	v.Failures = append(v.Failures, Failure{fmt.Sprintf(format, args...), remedy})
}

// HeldOut judges the virtual minus the true log likelihood, at draws that the solver did not see.
func (v *Verdict) HeldOut(residual []float64, remedy string) {
	if v.KL = wvo.KL(residual); !(v.KL <= v.MaxKL) {
		v.Fail(remedy, "the held-out KL is %.2g, above the limit of %g", v.KL, v.MaxKL)
		return
	}
	if floats.Max(residual)-stat.Mean(residual, nil) < flat { // k-hat is about the largest ratios alone
		return
	}
	if v.ParetoK = mcmc.ParetoK(residual); v.ParetoK > mcmc.ParetoLimit(len(residual)) {
		v.Fail(remedy, "the held-out KL of %.2g cannot be trusted: Pareto k-hat is %.2f, above %.2f",
			v.KL, v.ParetoK, mcmc.ParetoLimit(len(residual)))
	}
}

func isFlat(residual []float64) bool {
	return !slices.ContainsFunc(residual, math.IsNaN) && floats.Max(residual)-floats.Min(residual) < flat
}

// TargetNoise judges the KL that is lost because the target is an estimate of a marginal likelihood.
// The held-out draws cannot show it, since the same estimate is the truth there too.
func (v *Verdict) TargetNoise(noise float64, remedy string) {
	v.Noise = noise
	if !(noise <= v.MaxKL) {
		v.Fail(remedy, "the estimate of the groups' marginal likelihood is too rough: it costs a KL of %.2g, above the limit of %g", noise, v.MaxKL)
	}
}

// usualLimit is the total KL that is always allowed. A tighter --max-kl binds each step alone, since
// no setting of a later step can mend an earlier one.
const usualLimit = setting.DefaultMaxKL

// WarnShare is the part of the limit from which an inherited KL earns a warning. The twin's estimate can be
// several times too low, so the truth may then be at the limit already.
const WarnShare = 5

// NotableKL is the total KL from which a reader should take care. It is like a mean off by 0.14 sd.
const NotableKL = usualLimit / WarnShare

const startAfresh = "give all the data to `stanwvo sync`; or, if the old data have become less relevant, pass --discount; or pass --force to accept it"

// Within judges a posterior by the region in which the old virtual observations are known to hold.
func (v *Verdict) Within(matched region.Region, posterior *draws.Table) {
	if breach := matched.Left(posterior); breach != nil {
		v.Outside = true
		v.Fail("see that the batch has the units and codings of the earlier ones; if it has, "+startAfresh,
			"the posterior has moved beyond the region in which the earlier virtual observations were matched: %s lies %.3g times as far out as they are known to hold",
			breach.What, breach.Times)
	}
}

// Accumulate judges the KL that is inherited from earlier steps, with this step's own.
func (v *Verdict) Accumulate(inherited float64) {
	limit := max(v.MaxKL, usualLimit)
	switch v.Total = inherited + v.KL + v.Noise; {
	case !(v.Total <= limit) && v.KL <= v.MaxKL && v.Noise <= v.MaxKL:
		v.Fail(startAfresh, "the earlier virtual observations do not hold where the posterior is now: means may be %.2g sd from a full refit's (total KL %.2g, above the limit of %g)",
			math.Sqrt(2*v.Total), v.Total, limit)
	case inherited > limit/WarnShare && v.Total <= limit:
		v.Warn("the belief is losing accuracy: means may be %.2g sd from a full refit's (total KL %.2g, and the limit is %g); give all the data to `stanwvo sync` when you can",
			math.Sqrt(2*v.Total), v.Total, limit)
	}
}
