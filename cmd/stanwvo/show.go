package main

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/route/routes"
)

// shownRows is the most lines of the posterior that show prints without --json.
const shownRows = 500

func show(in *invocation) error {
	outcome, err := pipeline.Show(in.Context.Context, in.Args().First(), in.options())
	if in.ui.remarks(outcome); err != nil {
		return err
	}
	ui, m := in.ui, &outcome.Belief.Manifest
	if in.Bool("json") {
		if m.Held == nil {
			m.Held = []belief.Held{}
		}
		text, err := json.MarshalIndent(m, "", "  ")
		ui.print("%s\n", text)
		return err
	}
	ui.print("%s\n\n", m.Verdict())
	ui.table(posteriorTable(m.Posterior))
	ui.topic("*", m.Marked()...)
	ui.topic("kept", kept(m))
	ui.topic("accuracy", accuracy(m)...)
	ui.topic("sampler", fmt.Sprintf("%s; R-hat at most %.2f, ESS at least %.0f, %s", m.Engine, m.Check.Rhat, m.Check.ESS, belief.Count(m.Check.Divergences, "divergence")))
	ui.topic("coding", m.Coding.Brief()...)
	ui.topic("held", belief.DescribeHeld(m.Held)...)
	ui.topic("warning", m.Check.Warnings...)
	ui.print("\n")
	ui.table(historyTable(m))
	return nil
}

func (ui *console) table(lines []string) {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(w, strings.Join(lines, "\n"))
	_ = w.Flush() // a strings.Builder takes any write
	for line := range strings.Lines(text.String()) {
		ui.print("%s\n", strings.TrimRight(line, " \n"))
	}
}

func posteriorTable(posterior []belief.Summary) []string {
	lines := []string{"variable\tmean\tsd\t5%\t50%\t95%\trhat\tess"}
	for _, s := range posterior[:min(len(posterior), shownRows)] {
		line := belief.Shown(s.Name, s.Label)
		if s.Held != nil {
			line += " *"
		}
		for _, x := range []belief.Number{s.Mean, s.SD, s.Q5, s.Q50, s.Q95} {
			line += "\t" + toPrecision(float64(x), float64(s.SD))
		}
		lines = append(lines, fmt.Sprintf("%s\t%.2f\t%.0f", line, s.Rhat, s.ESS))
	}
	if more := len(posterior) - shownRows; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more, which --json gives", more))
	}
	return append(lines, "")
}

// toPrecision spells x with the decimals that give sd three digits.
func toPrecision(x, sd float64) string {
	if !(sd > 1e-6 && sd < 1e9) {
		return strconv.FormatFloat(x, 'g', 6, 64)
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(sd)))), 64)
}

func historyTable(m *belief.Manifest) []string {
	lines := []string{"step\tcommand\t" + belief.Plural(m.RealUnit()) + " in\tkept\tloss (KL)\t"}
	for i, step := range m.History {
		var remarks []string
		if step.Discount != 0 {
			remarks = append(remarks, fmt.Sprintf("discount %g", step.Discount))
		}
		if step.Drifted {
			remarks = append(remarks, "left the matched region")
		}
		if step.Forced {
			remarks = append(remarks, "FAILED its check, forced")
		}
		lines = append(lines, fmt.Sprintf("%d\t%s\t%d\t%d\t%.2g\t%s", i+1, step.Command, step.Rows, step.Kept, step.KL, strings.Join(remarks, "; ")))
	}
	return lines
}

func kept(m *belief.Manifest) string {
	r, _ := routes.Named(m.Route) // the pipeline has refused a belief with any other
	text, _ := r.Describe(m.Virtual)
	return text
}

func accuracy(m *belief.Manifest) []string {
	check := "the check passed, refit included"
	if !m.Passed {
		check = "the check FAILED"
	}
	return []string{m.Accuracy(), fmt.Sprintf("held-out KL %.2g in the last step; %s", m.Check.KL, check)}
}
