package series

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// trialRows is the most rows on which the rewrite is compared with the user's program.
const trialRows = 600

const (
	// The trial is lengthened to trialLags times the longest lag that the program names, so that many
	// of its rows use that lag.
	trialLags = 4
	// One part in newShare of the trial goes in as new rows, and the tail before it covers any such lag.
	newShare = 4
)

var errLooksAhead = errors.Join(check.ErrNotEquivalent, errors.New("appending rows changes the earlier terms"))

// Prove tests that appending rows leaves the earlier terms as they were, and that the log density is
// the user's wherever the series is cut into a window, a tail and new rows.
func (r *rewrite) Prove(ctx context.Context, t route.Trial) error {
	if t.Proven {
		return nil // each step measures for itself what the windows lose
	}
	m, n := t.Model, r.Count(t.Batch)
	if !slices.ContainsFunc(r.Held, func(s *analysis.Summary) bool { return s.Role > analysis.Smooth }) {
		n = min(n, max(trialRows, trialLags*r.lookBack(t.Batch)))
	}
	batch, cut := r.between(t.Batch, 0, n), n-n/newShare
	want, err := m.Reference.LogDensity(ctx, batch, t.Points)
	if err == nil {
		m, err = m.Hold(ctx, batch)
	}
	if err != nil {
		return check.BlameRewrite(err)
	}
	tail, rest := r.runOf(m, r.between(batch, 0, cut)), r.between(batch, cut, n)
	asTail := m.With(tail.part().Data).WorkingData(rest, nil)
	asWindow := m.With(tail.last(cut).part().Data).WorkingData(rest, []evidence.Row{tail.window(0, 0, cut)})
	for _, program := range []*model.Runner{m.Working, m.Weighted} {
		if err := check.Agree(ctx, want, t.Points, program, asTail, asWindow); err != nil {
			return check.BlameRewrite(err)
		}
	}
	return check.BlameRewrite(r.checkEarly(ctx, m, batch, cut, t.Points))
}

func (r *rewrite) between(batch standata.Data, start, end int) standata.Data {
	return r.text.Whole.Take(batch, slicex.Indices(end)[start:])
}

// checkEarly compares the terms of the first rows in the batch and in the part of it before cut.
func (r *rewrite) checkEarly(ctx context.Context, m *model.Model, batch standata.Data, cut int, points *draws.Table) error {
	var early [2][]float64
	for i, rows := range []standata.Data{batch, r.between(batch, 0, cut)} {
		data := m.WorkingData(rows, nil)
		data[r.added.row] = standata.Int(max(1, cut/2))
		out, err := m.Generate(ctx, data, points, 0, r.added.early)
		if err != nil {
			return err
		}
		early[i] = append(slices.Concat(out.Rows...), 0, 0) // so that they may not even differ by a constant
	}
	if !check.SameUpToConstant(early[0], early[1], 0) {
		return errLooksAhead
	}
	return nil
}

// Refusal explains a failed proof.
func (r *rewrite) Refusal(failure error) error {
	at := r.set.Terms[0].Stmt
	if rejection, ok := errors.AsType[*model.Rejection](failure); ok {
		return problem.Hint(fmt.Errorf("%s: the rows are not independent, and the program cannot be run on a part of them as a series: %s", rejection.Near(r.Plan, at), rejection.Message),
			"stanwvo needs a program that takes a series of any length; if the embedded engine lacks a feature, try --engine cmdstan")
	}
	if errors.Is(failure, errLooksAhead) {
		return problem.Hint(r.Errorf(at, "the rows are not independent, and not a series either: appending rows changes the terms of the earlier ones"),
			"each row may depend on the parameters and on the rows before it, but not on later ones")
	}
	return problem.Hint(r.Errorf(at, "the log density does not divide into a prior and the likelihood of the series"), "give the prior and the likelihood a statement each")
}
