package check

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

const (
	// falseAlarm is the chance that Monte Carlo error alone sets two fits apart, over all their
	// parameters together.
	falseAlarm = 1e-4

	// leeway is the difference, in standard deviations, that is let pass on top of that error,
	// whose own estimate is rough.
	leeway = 0.1

	// Each parameter has tailsEach ways to raise that alarm: its mean or its sd, too high or too low.
	tailsEach = 4

	// The mean residuals of two fits may differ by gapErrors standard errors, which chance seldom
	// exceeds. That error counts drawsPerEffective draws as one, in place of an ESS from so few.
	gapErrors, drawsPerEffective = 4, 4

	// The KL in the other direction may be reverseSlack times --max-kl. It rests on few draws of the
	// refit, and is meant to catch only a gross error.
	reverseSlack = 4
)

// Comparison is how a second fit of the same parameters differs from a first.
type Comparison struct {
	Names       []string
	Differences []mcmc.Difference
}

// Compare compares two fits that have the same columns.
func Compare(a, b Chains) Comparison {
	return Comparison{a.Names(), eachColumn(a, func(j int) mcmc.Difference { return mcmc.Compare(a.at(j), b.at(j)) })}
}

// Disagreement describes the worst difference that neither Monte Carlo error nor the allowance,
// in standard deviations, accounts for. It returns "" if there is none.
func (c Comparison) Disagreement(allowance float64) (worst string) {
	z := distuv.UnitNormal.Quantile(1 - falseAlarm/float64(tailsEach*len(c.Names)))
	excess := 0.0
	for j, d := range c.Differences {
		name := draws.Bracketed(c.Names[j])
		if math.IsNaN(d.Shift) {
			return name + " is not a number"
		}
		if over := math.Abs(d.Shift) - leeway - allowance - z*d.ShiftSE; over > excess {
			excess, worst = over, fmt.Sprintf("the mean of %s is off by %.2g sd", name, math.Abs(d.Shift))
		}
		if over := math.Abs(d.LogScale) - leeway - allowance - z*d.LogScaleSE; over > excess {
			excess, worst = over, fmt.Sprintf("the sd of %s is %.2g times what it should be", name, math.Exp(d.LogScale))
		}
	}
	return worst
}

// Refit judges a fit of the weighted program, by how it compares with the original posterior, by
// its sampler's health, and by the residual at the original's held-out draws and at its own. If the refit
// supersedes the original, it is the one that will be summarised.
//
// The objective cannot see where there are no draws, so this is what catches a reconstruction
// that fits every draw and still puts its mass elsewhere.
func (v *Verdict) Refit(c Comparison, health Verdict, supersedes bool, atOriginal, atRefit []float64, remedy string) {
	v.Scale = 1
	for _, d := range c.Differences {
		v.Shift = max(v.Shift, math.Abs(d.Shift))
		if math.Abs(d.LogScale) > math.Abs(math.Log(v.Scale)) {
			v.Scale = math.Exp(d.LogScale)
		}
	}
	// The two means differ by the sum of the KL divergences each way.
	gap := stat.Mean(atRefit, nil) - stat.Mean(atOriginal, nil)
	noise := gapErrors * stat.StdDev(atOriginal, nil) * math.Sqrt(drawsPerEffective/float64(len(atRefit))+drawsPerEffective/float64(len(atOriginal)))
	reversed := slicex.Map(atRefit, func(x float64) float64 { return -x })
	if !(gap <= 2*v.MaxKL+noise) || !(wvo.KL(reversed) <= reverseSlack*v.MaxKL) {
		v.Fail(remedy, "the weighted program puts mass where the original posterior has little or none")
		return
	}
	// If the two densities are the same wherever either fit went, the fits can differ only by the sampler's fault.
	same := isFlat(slices.Concat(atOriginal, atRefit))
	const uncompared = "the refit of the weighted program could not be compared with the original posterior: "
	switch worst := c.Disagreement(math.Sqrt(2 * v.KL)); {
	case !health.Passed():
		v.Fail(health.Failures[0].Remedy, uncompared+"%s", health.Failures[0].Problem)
	case worst == "" && health.MixedPoorly() && !same: // within its large Monte Carlo error anything would agree
		v.Fail("raise --iter-sampling", uncompared+"its effective sample size is only %.0f", health.ESS)
	case worst == "":
	case same && supersedes && v.Doubtful() && !health.Doubtful():
		v.Warn("the saved draws are unreliable (%s), so the belief rests on a refit, which mixed well", worst)
	case same && (v.Doubtful() || health.Doubtful()):
		v.Fail("raise --adapt-delta and --iter-sampling, or reparameterise the model", "two runs of the sampler on this posterior disagree: %s", worst)
	default:
		v.Fail(remedy, "a refit of the weighted program differs from the original posterior: %s", worst)
	}
}

// Elsewhere reports whether a chain ended up away from a trusted fit of the same program, judging it
// by the median of each column.
func Elsewhere(trusted []mcmc.Estimate, chain *draws.Table) bool {
	for j, s := range (Chains{chain}).Summaries() {
		// Nine draws in ten lie within this range, so no honest median lies half as far again outside it.
		r := trusted[j]
		if margin := (r.Q95 - r.Q5) / 2; s.Q50 < r.Q5-margin || s.Q50 > r.Q95+margin {
			return true
		}
	}
	return false
}
