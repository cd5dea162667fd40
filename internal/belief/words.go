package belief

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/stanwvo/stanwvo/internal/stan/usertext"
)

// Count spells a number of things, as "3,020 rows" or "1 row".
func Count(n int, thing string) string {
	if n != 1 {
		thing = Plural(thing)
	}
	return message.NewPrinter(language.English).Sprintf("%d %s", n, thing)
}

// Plural spells several of a thing.
func Plural(thing string) string {
	if strings.HasSuffix(thing, "ch") {
		return thing + "es"
	}
	return thing + "s"
}

// Absorbed returns the number of real rows or groups that the belief stands for.
func (m *Manifest) Absorbed() (n int) {
	for _, step := range m.History {
		n += step.Rows
	}
	return n
}

// Verdict says in plain words whether the belief can be trusted.
func (m *Manifest) Verdict() string {
	if !m.Passed {
		var problems []string
		for _, failure := range m.Check.Failures {
			problems = append(problems, failure.Problem)
		}
		return "Do not rely on this belief. It was written with --force although its check failed: " + strings.Join(problems, "; ") + "."
	}
	kept := Count(m.Virtual.Count, "virtual "+m.Virtual.Unit)
	if m.Virtual.Tail > 0 {
		kept += " and the last " + Count(m.Virtual.Tail, m.RealUnit())
	}
	verdict := fmt.Sprintf("The check passed: with %s in place of %s, the %s.", kept, Count(m.Absorbed(), m.RealUnit()), m.Accuracy())
	if m.Forced() {
		return verdict + " But an earlier step failed its check and was forced, so the belief may be wrong."
	}
	for i, step := range m.History {
		if step.Drifted {
			return verdict + fmt.Sprintf(" But step %d moved the posterior outside the region that had been matched, so more may have been lost.", i+1)
		}
	}
	return verdict
}

// Sharing says what someone who is given the belief can learn from it, after what its route says
// about its virtual observations.
func Sharing(virtual string) []string {
	return []string{virtual,
		"The belief also holds the program, its constants, the held summaries, the names of columns and groups, a fingerprint of each batch, and a sketch with which someone who can guess a row may confirm it. The draws folder can reveal real data, and may be left out.",
		"Any accurate belief reveals whatever the posterior reveals. This is not differential privacy."}
}

// Shown returns the name of a scalar as people are to read it: with its labels, if it has any.
func Shown(name, label string) string { return usertext.Printable(cmp.Or(label, name)) }

// DescribeHeld returns a line for each held summary.
func DescribeHeld(held []Held) (lines []string) {
	for _, h := range held {
		lines = append(lines, h.Expression+" = "+h.Value)
	}
	return lines
}

// Marked returns a line for each variable that is computed from a held summary, and so is not about
// all the data.
func (m *Manifest) Marked() (lines []string) {
	for _, s := range m.Posterior {
		name, _, _ := strings.Cut(s.Name, "[")
		if line := name + " uses the first batch's " + strings.Join(s.Held, " and "); s.Held != nil && !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return lines
}

// Accuracy says how far the posterior is from that of a full refit.
func (m *Manifest) Accuracy() string {
	const finest = 0.001 // in sds: far below the Monte Carlo error of any fit
	var covers string
	if m.Partial() && len(m.History) > 1 && m.Twin != nil {
		covers = ", covering only the steps since the belief left format 1"
	} else if m.Partial() && len(m.History) > 1 {
		covers = ", the sum over the steps, each where the posterior then was"
	}
	return fmt.Sprintf("means are within about %g sd of a full refit (KL %.2g%s)", Round(max(math.Sqrt(2*m.Loss()), finest), 1), m.Loss(), covers)
}

// RealUnit names one of the things that the belief has absorbed.
func (m *Manifest) RealUnit() string { return cmp.Or(m.Virtual.StandsFor, m.Virtual.Unit) }
