package groups

import (
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// Explain tells how the groups are dropped.
func (r *rewrite) Explain(batch standata.Data) []route.Section {
	plan, h := r.Plan, r.hierarchy
	join := func(vars []*flow.Var) string { return strings.Join(flow.Names(vars), ", ") }
	groups := h.explainGroups(r.text, batch)
	population := route.Statements(h.Program, h.Prior)
	if r.stated != "" {
		population = []string{"as stated: " + r.stated}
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
	if predictors := r.added.Predictors; len(predictors) > 0 {
		population = append(population, "it depends on each group's "+strings.Join(predictors, ", "))
	}
	virtual := fmt.Sprintf("conjugate to a %s population", h.Conjugate)
	if h.Atoms > 0 {
		virtual = belief.Count(h.Atoms, "point atom") + " each"
	}
	return []route.Section{
		{Topic: "route", Lines: []string{"groups: they are dropped, and virtual groups carry what they say about " + join(h.Hyper)}},
		{Topic: "groups", Lines: groups},
		{Topic: "population", Lines: population},
		{Topic: "likelihood", Lines: route.Statements(h.Program, h.Likelihood)},
		{Topic: "virtual", Lines: []string{virtual}},
	}
}

// explainGroups tells what the groups are, and which column gives the rows to them.
func (h *hierarchy) explainGroups(text *codegen.Programs, batch standata.Data) []string {
	own := strings.Join(flow.Names(h.Own), ", ")
	if h.Count == nil {
		return []string{"each batch is one group, with the parameters " + own}
	}
	lines := []string{fmt.Sprintf("%s = %d, with the parameters %s", h.Count.Name, h.groupsIn(text.Whole, batch), own)}
	for _, index := range h.Indices {
		set := h.SetSizing(index)
		lines = append(lines, fmt.Sprintf("%s gives the group of each of %s = %d rows", index.Name, set.Size(), len(batch[index.Name].Vals)))
	}
	return lines
}
