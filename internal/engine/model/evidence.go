package model

import (
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Evidence is all that a posterior rests on: what is left of earlier batches, and a new one.
type Evidence struct {
	Model *Model // bound to the constants, the summaries and any tail
	Parts evidence.Parts
	Batch standata.Data // the user's variables, with the new rows
	Prospect
}

// Prospect says how later batches will move the summaries that reach the likelihood.
type Prospect struct {
	// KeepWhole says why only the real rows will hold then, or is "".
	KeepWhole string
	// Vary returns values that the summaries may come to have, about scale standard errors away. It is
	// nil if none will move.
	Vary func(scale float64, random *rand.Rand) standata.Data
}

// WorkingData returns the data on which the working program gives that posterior.
func (e Evidence) WorkingData() standata.Data { return e.Model.WorkingData(e.Batch, e.Parts.Sampled()) }

// Rejoined is WorkingData with the pending rows of weight 1 put back into the batch, since the user's own statements
// are several times as quick as a weighted sum. It returns nil if there are none that can be.
//
// Such a row lacks the columns that the likelihood does not read, and borrows them from a row of the batch. So Stan
// may reject the result.
func (e Evidence) Rejoined() standata.Data {
	m := e.Model
	pending, batch := e.Parts.In(evidence.Pending).Rows(), e.Batch
	if !m.Plan.Units.Exchangeable || pending == nil || batch == nil {
		return nil
	}
	rows := m.Text.Real.Table(batch).All()
	lenders, weighted := slicex.Indices(len(rows)), e.Parts.In(evidence.Virtual).Rows()
	for s, set := range m.Plan.Sets {
		lender := slices.IndexFunc(rows, func(r evidence.Row) bool { return r.Set == s })
		independent := set.Model != nil && len(set.Model.Dependences) == 0
		for _, row := range slicex.Filter(pending, func(r evidence.Row) bool { return r.Set == s }) {
			if row.Weight == 1 && lender >= 0 && independent {
				rows, lenders = append(rows, row), append(lenders, lender)
			} else {
				weighted = append(weighted, row)
			}
		}
	}
	if len(rows) == m.Text.Real.Len(batch) {
		return nil
	}
	return m.WorkingData(m.Text.Real.Write(m.Text.Whole.Take(e.Batch, lenders), rows), weighted)
}

// Given returns the model with the tail that some parts have.
func (m *Model) Given(parts evidence.Parts) *Model { return m.With(parts.Only(evidence.Tail).Data) }
