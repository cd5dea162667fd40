package join

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/identifiers"
	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
)

// File is a data file as it was given. In each set, its first Old rows have been absorbed before.
type File struct {
	Data standata.Data
	Old  []int              // nil for none
	Gaps bool               // rows with missing values were left out of Data
	Arms []identifiers.Arms // the labels of its rows, where those are the same things in every file

	columns []identifiers.Columns // of the new rows of each set
	dates   identifiers.Timeline  // with the file's own, once they have been checked
}

// NewFile returns the file that a batch was read from. data are the batch's, with any that a route adds.
func NewFile(m *model.Model, batch datafile.Batch, data standata.Data) File {
	file, all := File{Data: data, Gaps: len(batch.Dropped) > 0}, batch.Columns()
	for _, set := range m.Text.Real {
		var columns identifiers.Columns
		if !isWhole(set) {
			columns = identifiers.Of(all, batch.Dropped, set.Len(data), m.Text.Real.Has)
		}
		file.columns = append(file.columns, columns)
	}
	if _, columns := armsOf(m.Plan, batch); columns != nil {
		file.Arms = columns.Arms()
	}
	return file
}

// isWhole reports whether a set's one row is the whole batch.
func isWhole(set evidence.Set) bool {
	return slices.ContainsFunc(set.Columns, func(c evidence.Column) bool { return c.Axis == evidence.Whole })
}

func (f File) columnsOf(set int) identifiers.Columns {
	if f.columns == nil {
		return nil
	}
	return f.columns[set]
}

// Remember returns what a belief keeps of the unread columns of its parents' files, and of one more whose
// new rows are the batch. A private belief keeps no ids or labels.
func Remember(m *model.Model, c codebook.Codebook, parents []*belief.Belief, file File, batch standata.Data, private bool) (kept identifiers.Memory) {
	if private {
		return kept
	}
	sets := len(m.Text.Real)
	ledgers, batches := make([]overlap.Ledger, sets), 0
	for _, parent := range parents {
		for s, ledger := range ledgersOf(parent, sets) {
			ledgers[s] = ledgers[s].Then(ledger, batches)
		}
		kept.Groups = kept.Groups.Then(parent.Unread.Groups, batches)
		if kept.Arms == nil {
			kept.Arms = parent.Unread.Arms
		}
		batches += sketchesOf(parent, sets)[0].Batches()
	}
	if slices.ContainsFunc(file.columns, func(columns identifiers.Columns) bool { return columns != nil }) {
		for s, rows := range hashRows(m, c, batch) {
			// The groups may be a set without values, in which any id that returns would seem to be a repeat.
			if len(m.Text.Real[s].Columns) > 0 {
				ledgers[s] = ledgers[s].Add(batches+1, rows, identifiers.Plain(file.columns[s].Keys()))
			}
		}
		kept.Groups = kept.Groups.Add(batches+1, nil, identifiers.Plain(groupColumns(m, file, batch).Labels()))
	}
	if slices.ContainsFunc(ledgers, func(l overlap.Ledger) bool { return !l.IsZero() }) {
		kept.IDs = ledgers
	}
	if kept.Arms == nil {
		kept.Arms = file.Arms
	}
	kept.Dates = file.dates
	return kept
}
