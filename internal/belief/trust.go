package belief

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Verdict says in plain words whether the belief can be trusted.
func (m *Manifest) Verdict() string {
	if !m.Passed {
		return "Do not rely on this belief. It was written with --force although its check failed: " + m.Problems() + "."
	}
	verdict := fmt.Sprintf("The check passed: with %s, the %s.", m.standIns(), m.Accuracy())
	if doubts := m.Doubts(); doubts != nil {
		verdict += " But " + strings.Join(doubts, ", and ") + "."
	}
	return verdict
}

// Problems says why the latest check failed.
func (m *Manifest) Problems() string {
	return strings.Join(slicex.Map(m.Check.Failures, func(f check.Failure) string { return f.Problem }), "; ")
}

func (m *Manifest) standIns() string {
	v, absorbed := m.Virtual, Count(m.Absorbed(), m.RealUnit())
	if m.Whole() {
		return "the " + absorbed + " kept whole"
	}
	kept := v.WithWaiting(Count(v.Count-v.Waiting(), "virtual "+v.Unit))
	if v.Tail > 0 {
		kept += " and the last " + Count(v.Tail, m.RealUnit())
	}
	return kept + " in place of " + absorbed
}

// Whole reports whether the belief holds all its data as they came.
func (m *Manifest) Whole() bool {
	v := m.Virtual
	return m.Uncompressed() || v.Count+v.Tail == m.Absorbed() && len(v.Real) == v.Count && (v.StandsFor == "" || v.Count == 0)
}

// Accuracy says how far the posterior is from that of a full refit.
func (m *Manifest) Accuracy() string {
	const finest = 0.001   // in sds: far below the Monte Carlo error of any fit
	const rounding = 1e-12 // a KL that is all the error of arithmetic
	if m.Check.Outside {
		return "means may be any distance from a full refit's, since the posterior is outside the region that was matched"
	}
	if m.Check.Measured && m.Loss() < rounding && (m.Whole() || m.Virtual.Raw() && m.Virtual.StandsFor == "") && m.AllHeld() == nil {
		return "posterior is exactly that of a full refit, since all the real data were sampled"
	}
	var covers string
	if m.Check.Measured {
		covers = ", measured on all the real data"
	} else if m.Partial() && len(m.History) > 1 && m.Twin != nil {
		covers = ", covering only the steps since the belief left format 1"
	} else if m.Partial() && len(m.History) > 1 {
		covers = ", the sum over the steps, each where the posterior then was"
	}
	refit := "a full refit"
	if held := m.AllHeld(); held != nil {
		refit = "a refit that holds " + usertext.List(held) + " fixed"
	}
	return fmt.Sprintf("means are within about %g sd of %s (KL %.2g%s)", Round(max(math.Sqrt(2*m.Loss()), finest), 1), refit, m.Loss(), covers)
}

// Inaccurate reports whether the distance from a full refit is large enough to notice.
func (m *Manifest) Inaccurate() bool { return !(m.Loss() <= check.NotableKL) }

// Doubts gives, as clauses, the reasons for care with a belief that passed its latest check. If there
// are warnings, the last clause counts them.
func (m *Manifest) Doubts() []string {
	doubts := m.EarlierDoubts()
	if m.Inaccurate() {
		doubts = append(doubts, "the distance from a full refit is large enough to notice")
	}
	if m.Diagnostics().Poor() {
		doubts = append(doubts, "the sampler's diagnostics are poor")
	}
	switch n := len(m.AllWarnings()); {
	case n == 1:
		doubts = append(doubts, "there is a warning")
	case n > 1:
		doubts = append(doubts, "there are "+Count(n, "warning"))
	}
	return doubts
}

// EarlierDoubts gives those of the Doubts that no later step can clear.
func (m *Manifest) EarlierDoubts() (doubts []string) {
	if i := slices.IndexFunc(m.History, func(s Step) bool { return s.Forced }); i >= 0 {
		doubts = append(doubts, fmt.Sprintf("step %d failed its check and was forced, so the belief may be wrong", i+1))
	}
	if i := slices.IndexFunc(m.History, func(s Step) bool { return s.Drifted }); i >= 0 {
		doubts = append(doubts, fmt.Sprintf("step %d moved the posterior outside the region that had been matched, so more may have been lost", i+1))
	}
	return doubts
}

// AllWarnings returns the latest step's warnings: those about the program and the data, and then the check's.
func (m *Manifest) AllWarnings() []string { return slices.Concat(m.Warnings, m.Check.Warnings) }

// Diagnostics are the sampler's, at their worst.
type Diagnostics struct {
	Rhat, ESS   float64
	Divergences int
}

// Diagnostics covers the fit that was checked and every line of the summary, which may come from the refit.
func (m *Manifest) Diagnostics() Diagnostics {
	d := Diagnostics{m.Check.Rhat, m.Check.ESS, m.Check.Divergences}
	for _, s := range m.Posterior { // a constant has NaN for both
		if float64(s.Rhat) > d.Rhat {
			d.Rhat = float64(s.Rhat)
		}
		if float64(s.ESS) < d.ESS {
			d.ESS = float64(s.ESS)
		}
	}
	return d
}

// Poor reports whether the sampler may have given a wrong picture of the posterior.
func (d Diagnostics) Poor() bool {
	return d.Rhat > check.MaxRhat || d.ESS < check.MinESS || d.Divergences > 0
}

func (d Diagnostics) String() string {
	return fmt.Sprintf("R-hat at most %.2f, ESS at least %.0f, %s", d.Rhat, d.ESS, Count(d.Divergences, "divergence"))
}
