package conjugate

import (
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// Explain tells how the groups are dropped.
func (r *rewrite) Explain(batch standata.Data) []route.Section {
	plan, h := r.Plan, r.hierarchy
	join := func(vars []*flow.Var) string { return strings.Join(flow.Names(vars), ", ") }
	groups := h.ExplainGroups(r.text, batch)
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
