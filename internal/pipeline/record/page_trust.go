package record

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/report"
)

// verdict returns the report's banner, which is green only if nothing at all is in doubt.
func verdict(m *belief.Manifest) (report.Grade, string) {
	switch doubts := m.Doubts(); {
	case !m.Passed:
		return report.Failed, "They were written with --force although the check failed: " + m.Problems() + "."
	case doubts != nil:
		return report.Doubtful, capitalised(strings.Join(doubts, ", and ")) + firstWarning(m) + "."
	}
	return report.Sound, "The " + m.Accuracy() + ", and the sampler's diagnostics are good." + earlierDisagreement(m)
}

// earlierDisagreement recalls the latest step whose data were unlike the rest. The world may really
// have changed, so that is no reason to doubt every later step.
func earlierDisagreement(m *belief.Manifest) string {
	for i, step := range slices.Backward(m.History) {
		if step.Disagreed {
			return fmt.Sprintf(" The data of step %d disagreed with the rest, and are included.", i+1)
		}
	}
	return ""
}

// firstWarning goes on from the last of a belief's doubts, which counts its warnings. It leaves out
// the advice that follows a semicolon.
func firstWarning(m *belief.Manifest) string {
	warnings := m.AllWarnings()
	if len(warnings) == 0 {
		return ""
	}
	first, _, _ := strings.Cut(usertext.Printable(warnings[0]), "; ")
	if len(warnings) > 1 {
		return ". The first: " + first
	}
	return ": " + first
}

// checks returns the parts of that verdict.
func checks(m *belief.Manifest) []report.Check {
	accuracy := report.Check{Topic: "Accuracy", Grade: report.Sound, Text: "The " + m.Accuracy() + "."}
	switch {
	case !m.Passed || m.EarlierDoubts() != nil:
		accuracy.Grade, accuracy.Text = report.Doubtful, accuracy.Text+" That figure may be too small, for the reason below."
	case m.Inaccurate():
		accuracy.Grade, accuracy.Text = report.Doubtful, accuracy.Text+" That is large enough to notice."
	}

	check := report.Check{Topic: "The check", Grade: report.Sound, Text: "Sampling again from what is kept of the data gave the same posterior."}
	switch earlier := m.EarlierDoubts(); {
	case !m.Passed:
		var remedies []string
		for _, failure := range m.Check.Failures {
			remedies = append(remedies, failure.Remedy)
		}
		check.Grade, check.Text = report.Failed, capitalised(m.Problems())+". To mend that, "+strings.Join(slices.Compact(remedies), "; and ")+"."
	case earlier != nil:
		check.Grade, check.Text = report.Doubtful, "The latest step passed, but "+strings.Join(earlier, ", and ")+"."
	}

	sampler := report.Check{Topic: "Sampler", Grade: report.Sound, Text: m.Diagnostics().String() + " (" + m.Engine + ")."}
	if m.Diagnostics().Poor() {
		sampler.Grade, sampler.Text = report.Doubtful, sampler.Text+" The draws may give a wrong picture of the posterior, however well the data are kept."
	}
	return []report.Check{accuracy, check, sampler}
}
