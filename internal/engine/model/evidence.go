package model

import (
	"math/rand/v2"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
)

// Evidence is all that a posterior rests on: earlier virtual observations, and a batch.
type Evidence struct {
	Model *Model         // bound to the constants and the held summaries
	Old   []evidence.Row // the virtual observations
	Twin  []evidence.Row // a second and independent account of what Old stands for, or nil if it is the same
	Batch standata.Data  // the user's variables, with the new rows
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
func (e Evidence) WorkingData() standata.Data { return e.Model.WorkingData(e.Batch, e.Old) }
