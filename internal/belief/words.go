package belief

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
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

// Sharing says what someone who is given the belief can learn from it, after what its route says
// about its virtual observations.
func Sharing(virtual string) []string {
	return []string{virtual,
		"The belief also holds the program, its constants, its summaries such as mean(x), the names of files, columns and groups, a fingerprint of each batch, and a sketch with which someone who can guess a row may confirm it. The draws folder can reveal real data, and may be left out.",
		"Any accurate belief reveals whatever the posterior reveals. This is not differential privacy."}
}

// Shown returns the name of a scalar as people are to read it: with its labels, if it has any.
func Shown(name, label string) string { return usertext.Printable(cmp.Or(label, name)) }

// Shown returns the scalar's name as people are to read it.
func (s Marginal) Shown() string { return Shown(s.Name, s.Label) }

// Marked returns a line for each variable that is not about all the data: one that is computed from
// a held summary, or from the last rows.
func Marked(posterior []Marginal) (lines []string) {
	for _, v := range Variables(posterior) {
		var uses []string
		if held := v.Elements[0].Held; held != nil {
			uses = append(uses, "the held "+strings.Join(held, " and "))
		}
		if v.Elements[0].LastRows {
			uses = append(uses, "the last rows so far")
		}
		if uses != nil {
			lines = append(lines, v.Name+" uses "+strings.Join(uses, ", and "))
		}
	}
	return lines
}

// IsMarked reports whether Marked has a line for the scalar's variable.
func (s Marginal) IsMarked() bool { return s.Held != nil || s.LastRows }

// Sources names the step's data file, or the beliefs that it merged. It is empty in format 1.
func (s Step) Sources() string { return usertext.List(s.From) }

// Remarks says what was unusual about a step.
func (s Step) Remarks() (remarks []string) {
	if s.Way == Afresh || s.Way == Whole {
		remarks = append(remarks, string(s.Way))
	}
	if s.Discount != 0 {
		remarks = append(remarks, fmt.Sprintf("discount %g", s.Discount))
	}
	if s.Disagreed {
		remarks = append(remarks, "the data disagreed")
	}
	if s.Drifted {
		remarks = append(remarks, "left the matched region")
	}
	if n := len(s.Warnings); n > 0 && !s.Disagreed && !s.Drifted && s.Discount == 0 {
		remarks = append(remarks, Count(n, "warning"))
	}
	if s.Forced {
		remarks = append(remarks, "FAILED its check, forced")
	}
	return remarks
}

// RealUnit names one of the things that the belief has absorbed.
func (m *Manifest) RealUnit() string { return cmp.Or(m.Virtual.StandsFor, m.Virtual.Unit) }

// Choices spells what `undo --to` takes for some earlier beliefs, as "1, 3 to 5, kept-3f9a2c71".
func Choices(earlier []Earlier) string {
	var steps []int
	var ranges, names []string
	for _, e := range earlier {
		if e.IsStep() {
			steps = append(steps, e.Steps)
		} else {
			names = append(names, e.Name)
		}
	}
	slices.Sort(steps)
	for len(steps) > 0 {
		run := 1
		for run < len(steps) && steps[run] == steps[0]+run {
			run++
		}
		text := strconv.Itoa(steps[0])
		if run > 1 {
			text += " to " + strconv.Itoa(steps[run-1])
		}
		ranges, steps = append(ranges, text), steps[run:]
	}
	return strings.Join(append(ranges, names...), ", ")
}

// EarlierWarnings returns the warnings of the steps before the latest, each once and with its first step.
func (m *Manifest) EarlierWarnings() (lines []string) {
	seen := map[string]bool{}
	for i, step := range m.History[:len(m.History)-1] {
		for _, warning := range step.Warnings {
			if !seen[warning] && !slices.Contains(m.AllWarnings(), warning) {
				lines = append(lines, fmt.Sprintf("step %d: %s", i+1, warning))
			}
			seen[warning] = true
		}
	}
	return lines
}
