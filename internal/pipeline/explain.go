package pipeline

import (
	"context"
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// Finding is one thing that was understood about a program.
type Finding struct {
	Topic string
	Lines []string
}

// Explain tells how Fit would read a program. It checks the reading numerically, but samples nothing.
func Explain(ctx context.Context, source Source, opts Options) ([]Finding, Outcome, error) {
	var findings []Finding
	outcome, err := execute(ctx, "explain", opts, func(ctx context.Context, r *run) error {
		prog, like, err := r.load(source)
		if err == nil {
			err = r.read(ctx, prog, source, like)
		}
		if err == nil {
			findings = r.findings()
		}
		return err
	})
	return findings, outcome, err
}

func (r *run) findings() (out []Finding) {
	add := func(topic string, lines ...string) {
		if len(lines) > 0 {
			out = append(out, Finding{topic, lines})
		}
	}
	plan := r.model.Plan
	sets := plan.Sets
	if plan.Dropped != nil {
		out, sets = r.groupFindings(), nil
	} else {
		add("route", "rows: every parameter is kept, and virtual rows stand in for the data")
	}
	for i, set := range sets {
		columns := "nothing but their number"
		if len(set.Data) > 0 {
			columns = strings.Join(flow.Names(set.Data), ", ")
		}
		add("rows", fmt.Sprintf("%s = %d: %s", strings.Join(flow.Names(set.Sizes), " = "), r.model.Text.Whole[i].Len(r.batch), columns))
		add("likelihood", explainLikelihood(plan, set)...)
		add("candidates", explainCandidates(set))
	}
	add("groups", explainGroups(plan)...)
	if names := flow.Names(plan.Constants()); len(names) > 0 {
		add("constants", strings.Join(names, ", "))
	}
	add("held", explainHeld(r.held())...)
	if r.unproven {
		add("checked", "the rewritten program has the original's log density, on "+r.engine.Name())
	}
	return out
}

func explainLikelihood(plan *analysis.Plan, set *analysis.RowSet) (lines []string) {
	if v := set.Pointwise.LogLik; v != nil {
		lines = append(lines, fmt.Sprintf("from %s, at %s", v.Name, plan.Place(v.Decl.Start)))
	} else {
		lines = append(lines, "from the model block")
	}
	for _, term := range set.Terms {
		lines = append(lines, plan.Place(term.Stmt.Range().Start)+": "+plan.Brief(term.Stmt))
	}
	if set.Pointwise.RowByRow {
		lines = append(lines, "computed one row at a time, which is slower")
	}
	return lines
}

func explainCandidates(set *analysis.RowSet) string {
	var outcomes []string
	for _, outcome := range set.Outcomes {
		outcomes = append(outcomes, outcome.Var.Name)
	}
	switch {
	case set.Undrawable != "":
		return "real rows, because " + set.Undrawable
	case len(outcomes) == 0:
		return "the rows are all alike"
	}
	return "predictive: real rows with " + strings.Join(outcomes, " and ") + " drawn from the model"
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

func explainHeld(held []belief.Held) (lines []string) {
	for _, h := range held {
		lines = append(lines, h.Expression+" = "+h.Value)
	}
	return lines
}
