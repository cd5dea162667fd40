package pipeline

import (
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// groupFindings tells how the groups are dropped.
func (r *run) groupFindings() []Finding {
	plan, h := r.model.Plan, r.model.Plan.Dropped
	join := func(vars []*flow.Var) string { return strings.Join(flow.Names(vars), ", ") }
	terms := func(steps []*flow.Step) (lines []string) {
		for _, step := range steps {
			lines = append(lines, plan.Place(step.Stmt.Range().Start)+": "+plan.Brief(step.Stmt))
		}
		return lines
	}
	groups := []string{"each batch is one group, with the parameters " + join(h.Own)}
	if h.Count != nil {
		groups = []string{fmt.Sprintf("%s = %d, with the parameters %s", h.Count.Name, r.groupCount(), join(h.Own))}
	}
	for i, index := range h.Indices {
		groups = append(groups, fmt.Sprintf("%s gives the group of each of %s = %d rows", index.Name, plan.Sets[i+1].Size(), r.model.Text.Whole[i+1].Len(r.batch)))
	}
	population := terms(h.Prior)
	if r.reading.Population != "" {
		population = []string{"as stated: " + r.reading.Population}
	}
	var effects []string
	for _, e := range h.Effects {
		if e.Var != nil {
			effects = append(effects, e.Var.Name)
		} else {
			effects = append(effects, plan.Brief(e.Expr))
		}
	}
	form := map[bool]string{false: "centred", true: "non-centred"}[h.Shifted]
	population = append(population, form+": the data see a group through "+strings.Join(effects, ", "))
	if predictors := r.model.Text.Groups.Predictors; len(predictors) > 0 {
		population = append(population, "it depends on each group's "+strings.Join(predictors, ", "))
	}
	virtual := fmt.Sprintf("conjugate to a %s population", h.Family)
	if h.Atoms > 0 {
		virtual = belief.Count(h.Atoms, "point atom") + " each"
	}
	return []Finding{
		{"route", []string{"groups: they are dropped, and virtual groups carry what they say about " + join(h.Hyper)}},
		{"groups", groups}, {"population", population}, {"likelihood", terms(h.Likelihood)}, {"virtual", []string{virtual}},
	}
}
