package routes

import (
	"cmp"
	"context"
	"errors"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// Try builds the programs, holds the summaries of a first batch, and proves the rewrite at random
// points. The error wraps check.ErrNotEquivalent if it is the reading that is at fault.
func (p *Rewritten) Try(ctx context.Context, open Opener, batch standata.Data, sampler sample.Sampler) (*model.Model, error) {
	if err := cmp.Or(p.Supports(sampler.Settings), p.checkHasRows(batch), join.CheckCounts(p.Text.Whole, batch)); err != nil {
		return nil, err
	}
	m, err := p.Model(ctx, open)
	if err != nil {
		return nil, err
	}
	if err := model.Build(m.Reference, m.Working, m.Weighted); err != nil {
		return nil, p.blameBuild(ctx, open, err)
	}
	defer progress.Begin(ctx, proving).Finish()
	points, err := sampler.RandomPoints(ctx, m, m.Reference, p.some(batch, sampler))
	if err != nil {
		return nil, err
	}
	if m, err = m.Hold(ctx, batch); err != nil {
		return nil, err
	}
	return m, p.Prove(ctx, route.Trial{Evidence: model.Evidence{Model: m, Batch: batch}, Points: points, Random: sampler.Random(sample.ForProof)})
}

// mostRows is the most rows on which the user's program is run for a proof. It bounds the memory that
// a fit with a pilot needs.
const mostRows = 100_000

// sampledRows stand for a larger batch. They are far fewer, since a sample need only reach each branch
// of the program, and the extremes join it for that.
const sampledRows = mostRows / 10

// some returns the batch or, if it is larger than mostRows, a sample with the extremes of its columns.
func (p *Rewritten) some(batch standata.Data, sampler sample.Sampler) standata.Data {
	if p.Text.Whole.Len(batch) <= mostRows || !p.Plan.Units.Exchangeable {
		return batch
	}
	return p.Text.Whole.Sample(batch, sampledRows, sampler.Random(sample.ForProof), p.Text.Whole.Table(batch).Extremes(1)...)
}

const proving = "checking the rewritten program"

// checkHasRows refuses a first batch that gives nothing to test the rewrite on.
func (p *Rewritten) checkHasRows(batch standata.Data) error {
	if p.Text.Whole.Len(batch) > 0 {
		return nil
	}
	set := p.Plan.Sets[0]
	return problem.Hint(p.Plan.Errorf(set.Sizes[0].Decl, "%s is 0, so there are no rows to replace", set.Size()),
		"start a belief from a batch with at least one row")
}

// blameBuild tells a mistake in the user's program from one in its rewriting.
func (p *Rewritten) blameBuild(ctx context.Context, open Opener, failure error) error {
	e, err := open()
	if err != nil || !model.Rejected(failure) {
		return failure
	}
	if own := model.Build(model.AsWritten(ctx, e, "your program", p.Plan.File)); own != nil {
		return own
	}
	return errors.Join(check.ErrNotEquivalent, failure)
}

// Confirm repeats the proof inside the posterior, where a difference matters most and no extreme
// value hides it. For a first batch it also compares what was sampled with the user's program on all
// the rows. sampled is the sampler's log density at the points, or nil.
func (p *Rewritten) Confirm(ctx context.Context, e model.Evidence, points *draws.Table, sampled []float64, first bool, sampler sample.Sampler) error {
	if p.Text.Working == p.Plan.Src { // nothing has been rewritten
		return nil
	}
	defer progress.Begin(ctx, proving).Finish()
	trial := route.Trial{Evidence: e, Points: points, Random: sampler.Random(sample.ForMatching), Proven: !first}
	if first && len(p.Plan.Transient) > 0 { // that proof runs the user's program, which has this batch's summaries
		held, err := e.Model.Summarise(ctx, e.Batch)
		if err != nil {
			return err
		}
		trial.Model = e.Model.With(held)
	}
	err := p.Prove(ctx, trial)
	if err != nil || !first {
		return p.Explained(ctx, err)
	}
	// The user's program computes its own summaries, which differ from those of a belief that was
	// given as --like. So the two are compared as they would be on this batch alone.
	batch := p.some(e.Batch, sampler)
	held, err := e.Model.Summarise(ctx, batch)
	if err != nil {
		return err
	}
	for i, name := range p.Text.Held {
		if p.Plan.Held[i].Role == analysis.CountsGroups && !held[name].Equal(e.Model.Base[name]) {
			return nil // then it has other parameters, too; the proof at random points stands
		}
	}
	if sampled == nil || len(held) > 0 || p.Text.Whole.Len(batch) < p.Text.Whole.Len(e.Batch) {
		if sampled, err = e.Model.Working.LogDensity(ctx, e.Model.With(held).WorkingData(batch, nil), points); err != nil {
			return err
		}
	}
	return p.Explained(ctx, check.Agree(ctx, sampled, points, e.Model.Reference, batch))
}

// InOurCode goes before what Stan says about a rewritten program.
const InOurCode = "in the code that stanwvo wrote: "

// Explained turns a failed proof into a refusal with its cause, and passes on any other error.
func (p *Rewritten) Explained(ctx context.Context, err error) error {
	if errors.Is(err, check.ErrNotEquivalent) {
		if rejection, ok := errors.AsType[*model.Rejection](err); ok && rejection.Generated { // the user's program has run
			rejection.Message = InOurCode + rejection.Message
		}
		return cmp.Or(ctx.Err(), model.Limit(err), p.Refusal(err))
	}
	return err
}
