// Package routes turns a Stan program into a model that an engine can run with virtual
// observations. [First] finds a reading of a new program by trying the routes in turn, and proves it
// on the engine. [Stored] follows the reading that a belief has recorded, and guesses nothing.
package routes

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Rewritten is a user's program as one route has read it.
type Rewritten struct {
	route.Rewrite
	Route   route.Route
	Reading belief.Reading
	Plan    *analysis.Plan
	Text    *codegen.Programs
	Notes   []string // what the user should know about a new reading
}

// Load reads a user's program from a file, and restates it in the forms that the routes know.
func Load(path string) (*flow.Program, error) { return load(path, flow.Restate) }

// LoadAsWritten is Load that changes only what today's Stan would refuse.
func LoadAsWritten(path string) (*flow.Program, error) { return load(path, flow.Current) }

func load(path string, resolve func(*syntax.File) (*flow.Program, error)) (*flow.Program, error) {
	file, err := syntax.Load(path)
	if err != nil {
		return nil, err
	}
	prog, err := resolve(file)
	if err != nil {
		return nil, err
	}
	return prog, analysis.CheckNames(prog)
}

func rewrite(r route.Route, prog *flow.Program, reading belief.Reading, answers question.Answers) (*Rewritten, error) {
	rewritten, err := r.Rewrite(prog, reading)
	if err != nil {
		return nil, err
	}
	p := &Rewritten{Rewrite: rewritten, Route: r, Reading: reading}
	p.Plan, p.Text = rewritten.Programs()
	p.Reading.Summaries = p.Plan.Selection() // so the next step stores the names, whatever an earlier format had
	p.Plan.CountPerBatch(func(subject string) bool { return answers.Word(question.Term, subject) == "per-batch" })
	return p, codegen.AddEarlierBatches(p.Plan, p.Text)
}

// Complete returns a batch with the added data that its file may leave out.
func (p *Rewritten) Complete(batch standata.Data) standata.Data {
	complete := standata.Data{}
	maps.Copy(complete, p.Text.Implied)
	maps.Copy(complete, batch)
	return complete
}

// Opener returns the engine, which it opens when that is first needed.
type Opener func() (engine.Engine, error)

// Model returns the program on an engine, not yet built or bound to any data.
func (p *Rewritten) Model(ctx context.Context, open Opener) (*model.Model, error) {
	e, err := open()
	if err != nil {
		return nil, err
	}
	return model.New(ctx, e, p.Plan, p.Text)
}

// First returns the first reading of a program that a route admits and the engine confirms, with
// its model bound to the batch. If there is none, it returns the refusal of the last attempt,
// unless another route got further, or the engine could not run one.
func First(ctx context.Context, open Opener, request route.Request, sampler sample.Sampler) (*Rewritten, *model.Model, error) {
	var refusal, limit error
	var refuted route.Route // the route, if it was the engine that gave that refusal
	var passedOver []string
	for _, attempt := range Admit(request) {
		p, err := (*Rewritten)(nil), attempt.Refusal
		if err == nil {
			p, err = rewrite(attempt.Route, request.Program, attempt.Reading, request.Answers)
		}
		if err == nil && attempt.Reading.Summaries.Rule == analysis.WithEvidence && !slices.ContainsFunc(p.Plan.Held, (*analysis.Summary).IsEvidence) {
			continue // that reading has been tried
		}
		analysed := err == nil
		if analysed {
			var m *model.Model
			m, err = p.Try(ctx, open, p.Complete(request.Batch), sampler)
			if !errors.Is(err, check.ErrNotEquivalent) {
				p.Notes = slices.Concat(passedOver, p.Plan.Notes)
				if attempt.IfTaken != "" {
					p.Plan.Warnings = append(p.Plan.Warnings, attempt.IfTaken)
				}
				return p, m, err
			}
			err = p.Explained(ctx, err)
			limit = cmp.Or(limit, model.Limit(err))
		}
		if !attempt.LastResort && (analysed || refuted == nil || refuted == attempt.Route) {
			refusal, refuted = err, nil
			if analysed {
				refuted = attempt.Route
			}
		}
		if attempt.IfPassedOver != "" {
			passedOver = append(passedOver, attempt.IfPassedOver)
		}
	}
	return nil, nil, cmp.Or(limit, problem.Hint(refusal, "%s", strings.TrimSpace(problem.HintOf(refusal)+"\nif you keep all the data, `stanwvo sync` takes any program")))
}
