// Package series is the route for a likelihood that runs along the rows and forgets: lags, ARMA,
// GARCH, hidden Markov models, Kalman filters and the like. docs/series.md has the method.
//
// The user's code is a black box f of a run of rows. A belief carries the last rows as they are, and
// the weighted program runs f on that tail and the new rows. A virtual observation is a window: some
// rows, worth f of them after a run-in less f of the run-in.
//
// [Route] is the entry point. order.go finds what makes a program a series, write.go adds the tail
// and the windows to it, prove.go tests that, memory.go and varied.go measure how soon it forgets,
// and compress.go chooses the windows.
package series

import (
	"context"
	"errors"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Route implements route.Route.
type Route struct{}

// Name implements route.Route.
func (Route) Name() string { return "series" }

// Options implements route.Route.
func (Route) Options() []setting.Option { return nil }

// Admit takes a program with one set of rows, in which it finds a lag, a recursion or the row number.
func (Route) Admit(request route.Request) []route.Attempt {
	sizes := request.Rows
	if sizes == nil {
		guessed, perRow, _ := analysis.Guess(request.Program, request.Batch)
		if perRow != nil {
			return nil
		}
		sizes = guessed
	}
	if len(sizes) != 1 {
		return nil
	}
	if _, err := analyze(request.Program, analysis.Choice{Rows: sizes}); err != nil {
		return nil // the refusal of an earlier route stands
	}
	return []route.Attempt{{Rank: route.Fallback, Reading: belief.Reading{Rows: sizes}}}
}

// Rewrite implements route.Route.
func (Route) Rewrite(prog *flow.Program, stored belief.Reading) (route.Rewrite, error) {
	if err := stored.Decode(&struct{}{}); err != nil {
		return nil, err
	}
	o, err := analyze(prog, analysis.Choice{Rows: stored.Rows, Summaries: stored.Summaries})
	if err != nil {
		return nil, err
	}
	o.Units = analysis.Units{Real: "row", Virtual: unit, Sequential: true, Counting: o.counting}
	r := &rewrite{order: o}
	r.text, r.added, err = write(o)
	return r, err
}

// Describe implements route.Route.
func (Route) Describe(v belief.Virtual) route.Words {
	if v.Count == 0 {
		return route.Words{Kept: "all " + belief.Count(v.Tail, "row") + " as they are",
			Are: "The next batch goes on from the last of them.", Reveals: "The belief holds the series itself."}
	}
	return route.Words{
		Kept:    belief.Count(v.Count, "virtual window") + ", and the last " + belief.Count(v.Tail, "row") + " as they are",
		Are:     "A window is a short stretch of the series, with a weight. The windows stand for the distant past, and the next batch goes on from the last rows.",
		Reveals: "The last rows and the windows are real rows of the series, each with its place in it.",
	}
}

// rewrite implements route.Rewrite and route.Joiner.
type rewrite struct {
	*order
	text  *codegen.Programs
	added addedNames
}

func (r *rewrite) Programs() (*analysis.Plan, *codegen.Programs) { return r.Plan, r.text }

func (r *rewrite) Count(batch standata.Data) int { return r.text.Whole.Len(batch) }

func (r *rewrite) Supports(s setting.Settings) error {
	if s.Method == match.Paper || s.Candidates == match.Predictive || s.Candidates == match.Synthetic {
		return problem.Hint(errors.New("a series is carried by its own rows, so it has neither the paper's method nor made-up candidates"), "leave out --method and --candidates")
	}
	return nil
}

// Join puts the batch after the tail. A discount must fade the tail's rows too, so they become a window.
func (r *rewrite) Join(j route.Joining) (route.Joined, error) {
	joined := route.Joined{Evidence: j.Evidence}
	switch {
	case len(j.Parents) > 1:
		return joined, problem.Hint(r.Errorf(r.at, "beliefs about a series cannot be merged: each row depends on those before it, so one part must go on where the other ends"),
			"update one belief with the other's data, in order; for separate series, make each one a row of the data")
	case j.Gaps:
		return joined, problem.Hint(r.Errorf(r.at, "this program is a series, in which leaving out a row would move all the later ones"),
			"leave out --drop-missing, and fill the gaps or let the program skip them")
	case len(j.Parents) == 0:
		return joined, nil
	}
	joined.Model = j.Model.Given(j.Parts)
	tail := r.runOf(joined.Model, nil)
	if tail.runIn > len(tail.rows) {
		return joined, problem.Hint(errors.New("the belief's run-in is longer than its tail"), belief.HintRestore)
	}
	if j.Discounted && tail.counted() > 0 {
		window := evidence.Part{State: evidence.Pending, Rows: []evidence.Row{tail.window(0, tail.runIn, len(tail.rows))}}
		joined.Parts = append(j.Parts.In(evidence.Virtual, evidence.Twin, evidence.Pending), window, tail.last(len(tail.rows)).part())
		joined.Model = j.Model.Given(joined.Parts)
	}
	return joined, nil
}

// LogLikelihood returns that of the batch, given the tail.
func (r *rewrite) LogLikelihood(ctx context.Context, e model.Evidence, points *draws.Table) ([]float64, error) {
	all := r.runOf(e.Model, e.Batch)
	return all.total(ctx, points, all.window(0, len(all.rows)-r.Count(e.Batch), len(all.rows)))
}

// Explain tells why the program is a series.
func (r *rewrite) Explain(batch standata.Data) []route.Section {
	why := []string{r.Place(r.at.Range().Start) + ": " + r.reason}
	if len(r.counting) > 0 {
		why = append(why, "the row number goes on counting from batch to batch")
	}
	if r.whole != "" {
		why = append(why, "it is kept whole: "+r.whole)
	}
	return []route.Section{
		{Topic: "route", Lines: []string{"series: the order of the rows matters; the last ones are kept, and virtual windows stand in for the others"}},
		{Topic: "rows", Lines: []string{r.set.Describe(r.Count(batch))}},
		{Topic: "order", Lines: why},
		{Topic: "likelihood", Lines: route.Statements(r.Program, r.set.Roots())},
	}
}
