// Package rows is the route on which a virtual observation is a row of data, and every parameter
// is kept. It takes any program whose likelihood is a sum of one term for each row.
//
// [Route] is the entry point. The package analysis finds the rows and their terms, write.go adds
// the virtual rows to the program, prove.go tests that, and the package match chooses them.
package rows

import (
	"context"
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Route implements route.Route.
type Route struct{}

// logLikOption names the variable with each row's log likelihood, or is noLogLik for the model block.
const logLikOption, noLogLik = "log-lik", "none"

// reading is the route's part of a belief.Reading.
type reading struct {
	LogLik string `yaml:"log_lik,omitempty"` // "" for the model block
}

// Name implements route.Route.
func (Route) Name() string { return "rows" }

// Options implements route.Route.
func (Route) Options() []setting.Option { return []setting.Option{{Name: logLikOption, Default: ""}} }

// Admit tries the program's own log_lik first, if it has one, and then its model block.
func (Route) Admit(request route.Request) []route.Attempt {
	prog, sizes, rank := request.Program, request.Rows, route.Usual
	if sizes == nil {
		guessed, perRow, err := analysis.Guess(prog, request.Batch)
		switch {
		case perRow != nil && guessed == nil:
			return nil
		case perRow != nil: // the main outcome has a parameter for each element, and so is not these rows
			rank = route.Fallback
		case err != nil:
			return []route.Attempt{{Rank: rank, Refusal: err}}
		}
		sizes = guessed
	}
	from := func(logLik string) route.Attempt {
		return route.Attempt{Rank: rank, Reading: belief.NewReading(sizes, reading{logLik})}
	}
	switch asked, v := setting.Get[string](request.Options, logLikOption), prog.Global("log_lik"); {
	case asked == noLogLik:
	case asked != "":
		return []route.Attempt{from(asked)}
	case v != nil && v.Block >= syntax.TransformedParameters && len(sizes) == 1:
		own := from(v.Name)
		own.IfPassedOver = prog.Place(v.Decl.Start) + ": log_lik does not give the model's likelihood row by row, so the model block is used"
		return []route.Attempt{own, from("")}
	}
	return []route.Attempt{from("")}
}

// Rewrite implements route.Route.
func (Route) Rewrite(prog *flow.Program, stored belief.Reading) (route.Rewrite, error) {
	var own reading
	if err := stored.Decode(&own); err != nil {
		return nil, err
	}
	plan, err := analysis.Analyze(prog, analysis.Choice{Rows: stored.Rows, LogLik: own.LogLik, Summaries: stored.Summaries})
	if err != nil {
		return nil, err
	}
	plan.Units = analysis.Units{Real: "row", Virtual: "row", Exchangeable: true}
	text, err := write(plan)
	return &rewrite{plan, text}, err
}

// Describe implements route.Route.
func (Route) Describe(v belief.Virtual) route.Words {
	words := route.Words{
		Kept:    v.WithWaiting(fmt.Sprintf("%s, of which %d equal a real row", belief.Count(v.Count-v.Waiting(), "virtual row"), len(v.Real)-v.Waiting())),
		Are:     "A virtual row has the columns of a real one, and a weight. Together they give nearly the likelihood of all the data.",
		Reveals: fmt.Sprintf("Rows of the belief that equal a real row in every column: %d of %d. ", len(v.Real), v.Count),
	}
	switch {
	case len(v.Real) == v.Count:
		words.Reveals = "Every row of the belief equals a real row in every column."
	case v.Source == match.Synthetic:
		words.Are += " These are synthetic: their predictors were moved, so that fewer rows are enough."
		words.Reveals += "The others are synthetic. Each has the integers of a real row, such as its outcome and group, and its linear predictor; its other values were moved."
	case v.Source == match.Predictive:
		words.Reveals += "The others hold real predictor values, with outcomes drawn from the model."
	default: // they may be of any kind that an earlier step made
		words.Reveals += "The others were made from real rows, and may hold their predictor values."
	}
	if v.Reserve > 0 {
		words.Reveals += fmt.Sprintf(" Its %s holds up to %s more.", belief.ReserveFile, belief.Count(v.Reserve, "real row"))
	}
	return words
}

// rewrite implements route.Rewrite.
type rewrite struct {
	plan *analysis.Plan
	text *codegen.Programs
}

func (r *rewrite) Programs() (*analysis.Plan, *codegen.Programs) { return r.plan, r.text }

func (r *rewrite) Count(batch standata.Data) int { return r.text.Real.Len(batch) }

func (r *rewrite) Supports(s setting.Settings) error {
	if why := match.Undrawable(r.plan); why != "" && s.Candidates == match.Predictive {
		return problem.Hint(fmt.Errorf("%s, so there are no predictive candidates", why),
			"--candidates auto uses real rows here; the belief then holds some of them")
	}
	return nil
}

func (r *rewrite) Problem(_ context.Context, in match.Input) (*match.Problem, error) {
	return match.Observations(in), nil
}

func (r *rewrite) LogLikelihood(ctx context.Context, e model.Evidence, points *draws.Table) ([]float64, error) {
	return e.Model.Total(ctx, nil, r.text.Real.Table(e.Batch), points)
}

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
