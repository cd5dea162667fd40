package pipeline

import (
	"context"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// Explain tells how Fit would read a program. It checks the reading numerically, but samples nothing.
func Explain(ctx context.Context, source Source, opts Options) ([]route.Section, Reply, error) {
	var findings []route.Section
	outcome, err := execute(ctx, opts, func(ctx context.Context, c *command) error {
		files, err := c.load(source, routes.Defaults())
		if err != nil {
			return err
		}
		step, err := c.understand(ctx, files)
		if err != nil {
			return err
		}
		e, err := c.engine()
		if err == nil {
			findings = explain(step, e.Name())
			c.Notes = slices.DeleteFunc(c.Notes, func(note string) bool { return slices.Contains(step.Coding.Brief(), note) })
		}
		return err
	})
	return findings, outcome, err
}

func explain(step Step, engine string) []route.Section {
	plan, findings := step.Program.Plan, step.Program.Explain(step.Batch)
	add := func(topic string, lines ...string) {
		findings = append(findings, route.Section{Topic: topic, Lines: lines})
	}
	add("groups", explainGroups(plan)...)
	if names := flow.Names(plan.Constants()); len(names) > 0 {
		add("constants", strings.Join(names, ", "))
	}
	add("coding", step.Coding.Describe()...)
	held, followed := step.Summaries.Record(plan)
	add("followed", belief.Describe(followed)...)
	add("held", belief.Describe(held)...)
	add("checked", "the rewritten program has the original's log density, on "+engine)
	return findings
}

func explainGroups(plan *analysis.Plan) (lines []string) {
	for _, group := range plan.Groups {
		line := group.Index.Name + " picks a group"
		if group.Count != nil {
			line += "; their number, " + group.Count.Name + ", may grow"
		}
		lines = append(lines, line)
	}
	return lines
}
