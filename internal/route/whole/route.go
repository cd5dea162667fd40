// Package whole is the route of last resort, which only `sync` takes. It rewrites nothing and compresses
// nothing: a belief has the user's program and all its data, so any program will do.
package whole

import (
	"context"
	"errors"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/engine/model"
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
func (Route) Name() string { return "whole" }

// Options implements route.Route.
func (Route) Options() []setting.Option { return nil }

// Admit takes every program. The reading only records what was asked of the other routes, which may
// do better once that has changed.
func (Route) Admit(request route.Request) []route.Attempt {
	return []route.Attempt{{Reading: belief.NewReading(request.Rows, request.Options)}}
}

// Rewrite reads the program as one in which all the data are constants.
func (Route) Rewrite(prog *flow.Program, _ belief.Reading) (route.Rewrite, error) {
	plan := &analysis.Plan{Graph: flow.Graph{Program: prog}, Written: prog.File, Units: analysis.Units{Real: "row", Virtual: "row"}}
	return rewrite{plan, &codegen.Programs{Reference: prog.Src, Weighted: prog.Src, Working: prog.Src}}, nil
}

// Describe implements route.Route.
func (Route) Describe(v belief.Virtual) route.Words {
	return route.Words{
		Kept:    "all the data, with nothing compressed, because " + usertext.Printable(v.Why),
		Are:     "The next `stanwvo sync` samples them again, starting from this posterior.",
		Reveals: "The belief holds all the data that the program reads.",
	}
}

// rewrite implements route.Rewrite.
type rewrite struct {
	plan *analysis.Plan
	text *codegen.Programs
}

func (r rewrite) Programs() (*analysis.Plan, *codegen.Programs) { return r.plan, r.text }

// Count takes the longest axis of the data for their rows.
func (rewrite) Count(data standata.Data) int { return data.Longest() }

func (rewrite) Supports(s setting.Settings) error {
	if s.Candidates == match.Predictive {
		return problem.Hint(errors.New("the belief would hold all the real data, and --candidates predictive asks for none"), "pass --candidates auto to allow that")
	}
	return nil
}

// Prove has nothing to show, since the program is the user's own.
func (rewrite) Prove(context.Context, route.Trial) error { return nil }

func (rewrite) Refusal(failure error) error { return failure }

func (rewrite) LogLikelihood(context.Context, model.Evidence, *draws.Table) ([]float64, error) {
	return nil, nil
}

// Problem returns nil, since no virtual observations can stand for these data.
func (rewrite) Problem(context.Context, match.Input) (*match.Problem, error) { return nil, nil }

func (rewrite) Explain(standata.Data) []route.Section { return nil }
