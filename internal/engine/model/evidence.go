package model

import (
	"math/rand/v2"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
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

// Rejoined is WorkingData with the pending observations of weight 1 put back into the batch, since the user's own
// statements are several times as quick as a weighted sum. It returns nil if there are none that can be. Stan may
// reject the result, as evidence.Layout.Append says.
func (e Evidence) Rejoined() standata.Data {
	var plain []evidence.Row
	weighted := e.Parts.In(evidence.Virtual).Rows()
	for _, row := range e.Parts.In(evidence.Pending).Rows() {
		if row.Weight == 1 {
			plain = append(plain, row)
		} else {
			weighted = append(weighted, row)
		}
	}
	if plain == nil || e.Model.Text.Rejoin == nil {
		return nil
	}
	return e.Model.Text.Rejoin(e.Model.WorkingData(e.Batch, weighted), plain)
}

// Given returns the model with the tail that some parts have.
func (m *Model) Given(parts evidence.Parts) *Model { return m.With(parts.Only(evidence.Tail).Data) }
