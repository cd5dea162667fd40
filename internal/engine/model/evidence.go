package model

import (
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// Evidence is all that a posterior rests on: earlier virtual observations, and a batch.
type Evidence struct {
	Model *Model        // bound to the constants and the held summaries
	Old   []obs.Row     // the virtual observations
	Batch standata.Data // the user's variables, with the new rows
}

// WorkingData returns the data on which the working program gives that posterior.
func (e Evidence) WorkingData() standata.Data { return e.Model.WorkingData(e.Batch, e.Old) }
