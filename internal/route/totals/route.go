// Package totals is the route for a program with no size that counts rows, such as
// k ~ binomial(n, theta). Each batch is one more independent observation, and a virtual observation
// is a whole batch with a weight.
//
// [Route] is the entry point. observed.go tells observations from constants, write.go adds the
// virtual batches to the program, and join.go has the rules for a later batch.
package totals

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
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

// The route's options.
const observedOption, keepGroupsOption = "observed", "keep-groups"

// reading is the route's part of a belief.Reading.
type reading struct {
	Observed []string `yaml:"observed"`         // the data that each batch has anew
	Stated   bool     `yaml:"stated,omitempty"` // the user has said so
}

// Name implements route.Route.
func (Route) Name() string { return "totals" }

// Options implements route.Route.
func (Route) Options() []setting.Option {
	return []setting.Option{
		{Name: observedOption, Default: []string(nil)},
		{Name: keepGroupsOption, Default: false, Usage: "a parameter for each row stands for the same thing in every batch, such as an arm of a test"},
	}
}

// Admit takes a program that has no rows, or whose rows are the same few things in every batch.
func (Route) Admit(request route.Request) []route.Attempt {
	prog, stated := request.Program, setting.Get[[]string](request.Options, observedOption)
	rows, perRow, _ := analysis.Guess(prog, request.Batch)
	attempt, own := route.Attempt{Rank: route.Fallback}, reading{Observed: stated, Stated: len(stated) > 0}
	switch {
	case own.Stated || perRow != nil && (setting.Get[bool](request.Options, keepGroupsOption) || request.KeepsGroups()):
		attempt.Rank = route.Asked
	case rows != nil || request.Rows != nil || !countsNothing(prog, perRow):
		return nil
	}
	if !own.Stated {
		own.Observed = guessObserved(prog)
	}
	if len(own.Observed) == 0 {
		return nil
	}
	attempt.Reading = belief.NewReading(nil, own)
	return []route.Attempt{attempt}
}

// Rewrite implements route.Route.
func (Route) Rewrite(prog *flow.Program, stored belief.Reading) (route.Rewrite, error) {
	r := &rewrite{}
	err := stored.Decode(&r.reading)
	if err == nil {
		r.plan, err = analyze(prog, r.Observed)
	}
	if err == nil {
		r.plan.Units = analysis.Units{Real: unit, Virtual: unit, Exchangeable: true}
		r.text, err = write(r.plan)
	}
	return r, err
}

// Describe implements route.Route.
func (Route) Describe(v belief.Virtual) route.Words {
	return route.Words{
		Kept:    v.WithWaiting(belief.Count(v.Count-v.Waiting(), "virtual batch")),
		Are:     "The program has no rows, so a whole batch is one observation. A virtual batch is the totals of a real one, with a weight.",
		Reveals: "Each virtual batch holds the totals of a real one, and data.json also has those of the latest.",
	}
}

// rewrite implements route.Rewrite and route.Joiner.
type rewrite struct {
	reading
	plan *analysis.Plan
	text *codegen.Programs
}

func (r *rewrite) Programs() (*analysis.Plan, *codegen.Programs) { return r.plan, r.text }

func (r *rewrite) Count(batch standata.Data) int { return r.text.Real.Len(batch) }

func (r *rewrite) Supports(s setting.Settings) error {
	if s.Candidates == match.Predictive || s.Candidates == match.Synthetic {
		return problem.Hint(fmt.Errorf("a program on totals has no %s candidates", s.Candidates), "leave out --candidates; the belief then holds some real batches")
	}
	return nil
}

// Prove compares the user's program with the rewritten ones, given the batch as new and as virtual.
func (r *rewrite) Prove(ctx context.Context, t route.Trial) error {
	m := t.Model
	if r.Count(t.Batch) == 0 {
		return nil
	}
	user, data := m.Reference, t.Batch
	if t.Proven {
		user, data = m.Working, m.WorkingData(t.Batch, nil)
	}
	want, err := user.LogDensity(ctx, data, t.Points)
	if err != nil {
		return err
	}
	halves := slices.Repeat(evidence.Scaled(r.text.Real.Table(t.Batch).All(), 0.5), 2)
	for _, program := range []*model.Runner{m.Working, m.Weighted} {
		if err := check.Agree(ctx, want, t.Points, program, m.WorkingData(t.Batch, nil), m.WorkingData(nil, halves)); err != nil {
			return check.BlameRewrite(err)
		}
	}
	return nil
}

func (r *rewrite) Refusal(failure error) error {
	at := r.plan.Sets[0].Terms[0].Stmt
	if rejection, ok := errors.AsType[*model.Rejection](failure); ok {
		return problem.Hint(fmt.Errorf("%s: the likelihood cannot be computed for a virtual batch: %s", rejection.Near(r.plan, at), rejection.Message),
			"if the embedded engine lacks a feature, try --engine cmdstan")
	}
	return problem.Hint(r.plan.Errorf(at, "the log density does not divide into a prior and the likelihood of one batch"), "give the prior and the likelihood a statement each")
}

func (r *rewrite) LogLikelihood(ctx context.Context, e model.Evidence, points *draws.Table) ([]float64, error) {
	return e.Model.Total(ctx, nil, r.text.Real.Table(e.Batch), points)
}

func (r *rewrite) Problem(_ context.Context, in match.Input) (*match.Problem, error) {
	in.Candidates = match.Data
	return match.Observations(in), nil
}

// Explain tells which data are observed. The pipeline lists the others as constants.
func (r *rewrite) Explain(standata.Data) []route.Section {
	return []route.Section{
		{Topic: "route", Lines: []string{"totals: each batch is one more independent observation, and virtual batches stand in for them"}},
		{Topic: "observed", Lines: []string{strings.Join(r.Observed, ", "), "every batch must give these; observed: in the config overrules the list"}},
		{Topic: "likelihood", Lines: route.Statements(r.plan.Program, r.plan.Sets[0].Roots())},
	}
}
