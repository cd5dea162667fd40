package main

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/route/routes"
)

func showFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringSliceFlag{Name: "variables", KeepSpace: true, Usage: "print all of these `NAMES` and no others, as in sigma,beta or a[Harbour]"},
		&cli.BoolFlag{Name: "stored", Usage: "leave out the groups that sleep, which take time to draw", DisableDefaultText: true},
		&cli.BoolFlag{Name: "json", Usage: "print JSON", DisableDefaultText: true},
	}
}

func show(in *invocation) error {
	ui, chosen := in.ui, in.IsSet("variables")
	screen, isTerminal := screenOf(ui.stdout)
	choice := in.choice()
	if !chosen && (in.Bool("stored") || isTerminal && !in.Bool("json")) {
		choice = nil
	}
	posterior, outcome, err := pipeline.Show(in.Context.Context, in.Args().First(), choice, in.options())
	ui.remarks(outcome)
	if err != nil {
		return err
	}
	m := &outcome.Belief.Manifest
	earlier := m.ListEarlier(in.Args().First())
	switch {
	case in.Bool("json"):
		return ui.printJSON(*m, posterior, earlier)
	case !isTerminal:
		ui.printAll(m, posterior, earlierTopic(in.Args().First(), earlier))
	case chosen:
		ui.printLines(screen.chosen(m, posterior))
	default:
		ui.printLines(screen.below(outcome.Warnings).overview(m, earlierTopic(in.Args().First(), earlier)))
	}
	return nil
}

// choice picks what --variables names, or else everything.
func (in *invocation) choice() pipeline.Choice {
	return func(all []belief.Marginal) ([]belief.Marginal, error) {
		if !in.IsSet("variables") {
			return all, nil
		}
		chosen, err := choose(all, in.StringSlice("variables"))
		if err != nil {
			err = fmt.Errorf("%s: %w", in.Args().First(), err)
		}
		return chosen, err
	}
}

func (ui *console) printJSON(m belief.Manifest, posterior []belief.Marginal, earlier []belief.Earlier) error {
	m.Posterior = posterior
	if m.Held == nil {
		m.Held = []belief.Held{}
	}
	text, err := json.MarshalIndent(struct {
		belief.Manifest
		Accuracy string           `json:"accuracy"`
		Earlier  []belief.Earlier `json:"earlier,omitempty"`
	}{m, m.Accuracy(), earlier}, "", "  ")
	ui.print("%s\n", text)
	return err
}

// printAll prints for a pipe or a file: in the program's order, with nothing cut or wrapped.
func (ui *console) printAll(m *belief.Manifest, posterior []belief.Marginal, earlier topic) {
	ui.print("%s\n\n", m.Verdict())
	ui.printLines(posteriorTable([]belief.Variable{{Elements: posterior}}, nil).lines())
	ui.print("\n")
	for _, t := range append(allTopics(m, posterior), earlier) {
		ui.topic(t.heading, t.lines...)
	}
	ui.print("\n")
	ui.printLines(historyTable(m, len(m.History)).lines())
}

func (ui *console) printLines(lines []string) {
	for _, line := range lines {
		ui.print("%s\n", line)
	}
}

// topic is some lines beside a heading.
type topic struct {
	heading string
	lines   []string
}

func marks(posterior []belief.Marginal) topic { return topic{"*", belief.Marked(posterior)} }

func warnings(m *belief.Manifest) topic {
	return topic{"warning", append(m.AllWarnings(), m.EarlierWarnings()...)}
}

func sampler(m *belief.Manifest) topic {
	return topic{"sampler", []string{fmt.Sprintf("%s; %s", m.Engine, m.Diagnostics())}}
}

func allTopics(m *belief.Manifest, posterior []belief.Marginal) []topic {
	return slices.Concat([]topic{marks(posterior), {"kept", []string{kept(m)}}, {"accuracy", accuracy(m)}, sampler(m)}, dataTopics(m), []topic{warnings(m)})
}

func dataTopics(m *belief.Manifest) []topic {
	return []topic{{"coding", m.Coding.Brief()}, {"followed", belief.Describe(m.Followed)}, {"held", belief.Describe(m.Held)},
		{"answers", m.Answers.Lines()}}
}

func kept(m *belief.Manifest) string {
	if m.Asleep != nil {
		return "all " + belief.Count(m.Virtual.Count, "real row") + "; " + m.Asleep.Describe()
	}
	r, _ := routes.Named(m.Route, m.Reading) // the pipeline has refused a belief with any other
	return r.Describe(m.Virtual).Kept
}

func accuracy(m *belief.Manifest) []string {
	check := fmt.Sprintf("held-out KL %.2g in the last step; the check ", m.Check.KL)
	switch {
	case !m.Passed:
		check += "FAILED"
	case m.Asleep != nil:
		check = "the last step integrated " + belief.Count(m.Asleep.Woken, "group") + "; the check passed"
	case m.Check.Scale == 0: // there was no refit
		check = "the last step compressed nothing, and so lost nothing; the check passed"
	default:
		check += "passed, refit included"
	}
	return []string{m.Accuracy(), check}
}
