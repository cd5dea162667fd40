package join

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// hashRows returns the rows of each set as a sketch takes them. The hashes are part of the format.
func hashRows(m *model.Model, c codebook.Codebook, batch standata.Data) [][]overlap.Row {
	batch = byLabel(batch, c)
	layout, observed := m.Text.Real, m.Plan.Observed()
	// Each value goes to the outcome's hash (1), to the design's (0), or to neither (-1).
	parts := make([][]int, len(layout))
	for s, set := range layout {
		known := slices.ContainsFunc(set.Columns, func(c evidence.Column) bool { return slices.Contains(observed, c.Name) })
		for c, column := range set.Columns {
			part := 0
			if slices.Contains(flow.Names(m.Plan.Renumbered), column.Name) {
				part = -1
			} else if !known || slices.Contains(observed, column.Name) {
				part = 1
			}
			start, end := set.Span(c, batch)
			parts[s] = append(parts[s], slices.Repeat([]int{part}, end-start)...)
		}
	}
	rows := make([][]overlap.Row, len(layout))
	var text [2][]byte
	for _, row := range layout.Table(batch).Scan() {
		text[0], text[1] = text[0][:0], text[1][:0]
		for j, x := range row.Vals {
			if part := parts[row.Set][j]; part >= 0 {
				text[part] = binary.LittleEndian.AppendUint64(text[part], math.Float64bits(x+0)) // -0 is 0
			}
		}
		rows[row.Set] = append(rows[row.Set], overlap.Row{Design: hash(text[0]), Outcome: hash(text[1])})
	}
	return rows
}

// byLabel returns the data with a hash of each label in place of its number, so that a row is the
// same at sites that number their groups differently, and after a merge.
func byLabel(batch standata.Data, c codebook.Codebook) standata.Data {
	const exactBits = 53 // of an integer in a float64
	out := maps.Clone(batch)
	for _, l := range c.Labels {
		if l.Dropped || l.FromZero {
			continue
		}
		hashes := slicex.Map(l.Names, func(label string) float64 { return float64(hash([]byte(label)) >> (64 - exactBits)) })
		for _, name := range slicex.Map(l.Of, codebook.Variable) {
			out[name] = relabel.Replace(batch[name], hashes)
		}
	}
	return out
}

func hash(text []byte) uint64 {
	sum := sha256.Sum256(text)
	return binary.LittleEndian.Uint64(sum[:])
}

// sketchesOf returns a belief's sketch of each set. One of format 1 knows only how many batches it has.
func sketchesOf(b *belief.Belief, sets int) []overlap.Sketch {
	if len(b.Sketches) == sets {
		return b.Sketches
	}
	var blank overlap.Sketch
	for _, step := range b.History {
		if !step.Merges() {
			blank = blank.Add(nil)
		}
	}
	return slices.Repeat([]overlap.Sketch{blank}, sets)
}

// Sketches returns the sketch of each set, over the parents and a file. The file of a merge has no Data.
func Sketches(m *model.Model, c codebook.Codebook, parents []*belief.Belief, file File, private bool) []overlap.Sketch {
	sketches := make([]overlap.Sketch, len(m.Text.Real))
	var rows [][]overlap.Row
	if file.Data != nil {
		rows = hashRows(m, c, file.Data)
	}
	for s := range sketches {
		earlier := slicex.Map(parents, func(parent *belief.Belief) overlap.Sketch { return sketchesOf(parent, len(sketches))[s] })
		sketches[s] = overlap.Merge(earlier...)
		if len(earlier) == 1 {
			sketches[s] = earlier[0]
		}
		if private {
			sketches[s] = sketches[s].Private()
		}
		if file.Old != nil {
			sketches[s] = sketches[s].AddRest(rows[s], file.Old[s])
		} else if rows != nil {
			sketches[s] = sketches[s].Add(rows[s])
		}
	}
	return sketches
}

// ledgersOf returns a belief's ledger of each set, which may be empty.
func ledgersOf(b *belief.Belief, sets int) []overlap.Ledger {
	if len(b.Unread.IDs) == sets {
		return b.Unread.IDs
	}
	return make([]overlap.Ledger, sets)
}
