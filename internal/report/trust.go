package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// grade is how far something can be trusted.
type grade struct {
	Class   string // in the style sheet
	Word    string // for those who do not see its colour
	Heading string // of the banner
}

var (
	failed   = grade{"failed", "Failed", "Do not rely on these estimates"}
	doubtful = grade{"doubtful", "Take care", "Use these estimates with care"}
	sound    = grade{"sound", "Good", "These estimates passed every check"}
)

// finding is an answer to whether the estimates can be trusted, or a part of one.
type finding struct {
	Topic string
	Grade grade
	Text  string
}

// banner returns the whole answer, which is green only if nothing at all is in doubt.
func banner(m *belief.Manifest) finding {
	switch doubts := m.Doubts(); {
	case !m.Passed:
		return finding{Grade: failed, Text: "They were written with --force although the check failed: " + m.Problems() + "."}
	case doubts != nil:
		return finding{Grade: doubtful, Text: capitalised(strings.Join(doubts, ", and ")) + firstWarning(m) + "."}
	}
	return finding{Grade: sound, Text: "The " + m.Accuracy() + ", and the sampler's diagnostics are good." + earlierDisagreement(m)}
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

// findings returns the parts of that answer, for a step that was or was not checked by a refit.
func findings(m *belief.Manifest, refitted bool) []finding {
	accuracy := finding{Topic: "Accuracy", Grade: sound, Text: "The " + m.Accuracy() + "."}
	switch {
	case !m.Passed || m.EarlierDoubts() != nil:
		accuracy.Grade, accuracy.Text = doubtful, accuracy.Text+" That figure may be too small, for the reason below."
	case m.Inaccurate():
		accuracy.Grade, accuracy.Text = doubtful, accuracy.Text+" That is large enough to notice."
	}

	checked := finding{Topic: "The check", Grade: sound, Text: "Sampling again from what is kept of the data gave the same posterior."}
	switch earlier := m.EarlierDoubts(); {
	case !m.Passed:
		remedies := slicex.Map(m.Check.Failures, func(f check.Failure) string { return f.Remedy })
		checked.Grade, checked.Text = failed, capitalised(m.Problems())+". To mend that, "+strings.Join(slices.Compact(remedies), "; and ")+"."
	case earlier != nil:
		checked.Grade, checked.Text = doubtful, "The latest step passed, but "+strings.Join(earlier, ", and ")+"."
	case m.Asleep != nil:
		checked.Text = "What stands for the sleeping groups was compared with their real likelihood, at points that it had not been fitted to."
	case !refitted:
		checked.Text = "This step compressed nothing, so there was no need to sample again."
	}

	sampler := finding{Topic: "Sampler", Grade: sound, Text: m.Diagnostics().String() + " (" + m.Engine + ")."}
	if m.Diagnostics().Poor() {
		sampler.Grade, sampler.Text = doubtful, sampler.Text+" The draws may give a wrong picture of the posterior, however well the data are kept."
	}
	return []finding{accuracy, checked, sampler}
}
