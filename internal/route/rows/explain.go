package rows

import (
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Explain tells which data are rows, and how their likelihood and candidates are found.
func (r *rewrite) Explain(batch standata.Data) []route.Section {
	findings := []route.Section{{Topic: "route", Lines: []string{"rows: every parameter is kept, and virtual rows stand in for the data"}}}
	for i, set := range r.plan.Sets {
		findings = append(findings,
			route.Section{Topic: "rows", Lines: []string{set.Describe(r.text.Whole[i].Len(batch))}},
			route.Section{Topic: "likelihood", Lines: explainLikelihood(r.plan, set)},
			route.Section{Topic: "candidates", Lines: []string{explainCandidates(set)}})
	}
	return findings
}

func explainLikelihood(plan *analysis.Plan, set *analysis.RowSet) (lines []string) {
	if v := set.Pointwise.LogLik; v != nil {
		lines = append(lines, fmt.Sprintf("from %s, at %s", v.Name, plan.Place(v.Decl.Start)))
	} else {
		lines = append(lines, "from the model block")
	}
	lines = append(lines, route.Statements(plan.Program, set.Model.Roots)...)
	if set.Pointwise.RowByRow {
		lines = append(lines, "computed one row at a time, which is slower")
	}
	return lines
}

func explainCandidates(set *analysis.RowSet) string {
	outcomes := slicex.Map(set.Outcomes, func(o *analysis.Outcome) string { return o.Var.Name })
	switch {
	case set.Undrawable != "":
		return "real rows, because " + set.Undrawable
	case len(outcomes) == 0:
		return "the rows are all alike"
	}
	return "predictive: real rows with " + strings.Join(outcomes, " and ") + " drawn from the model"
}
