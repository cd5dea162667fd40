package join

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/overlap"
	"github.com/stanwvo/stanwvo/internal/stan/coding"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// hashRows returns the rows of each set as a sketch takes them. The hashes are part of the format.
func hashRows(m *model.Model, c coding.Coding, batch standata.Data) [][]overlap.Row {
	batch = byLabel(batch, c)
	layout, observed := m.Text.Real, m.Plan.Observed()
	// Each value goes to the outcome's hash (1), to the design's (0), or to neither (-1).
	parts := make([][]int, len(layout))
	for s, set := range layout {
		known := slices.ContainsFunc(set.Columns, func(c obs.Column) bool { return slices.Contains(observed, c.Name) })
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
func byLabel(batch standata.Data, c coding.Coding) standata.Data {
	const exactBits = 53 // of an integer in a float64
	out := maps.Clone(batch)
	for _, l := range c.Labels {
		if l.Dropped || l.FromZero {
			continue
		}
		hashes := make([]float64, len(l.Names))
		for i, label := range l.Names {
			hashes[i] = float64(hash([]byte(label)) >> (64 - exactBits))
		}
		for _, field := range l.Of {
			v := batch[coding.Variable(field)]
			v.Vals = slices.Clone(v.Vals)
			for k, x := range v.Vals {
				if i := int(x) - 1; 0 <= i && i < len(hashes) {
					v.Vals[k] = hashes[i]
				}
			}
			out[coding.Variable(field)] = v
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
		if step.Command != "merge" {
			blank = blank.Add(nil)
		}
	}
	return slices.Repeat([]overlap.Sketch{blank}, sets)
}

// File is a data file as it was given. In each set, its first Old rows have been absorbed before.
type File struct {
	Data standata.Data
	Old  []int // nil for none
	Gaps bool  // rows with missing values were left out of Data
}

// Sketches returns the sketch of each set, over the parents and a file. The file of a merge has no Data.
func Sketches(m *model.Model, c coding.Coding, parents []*belief.Belief, file File, private bool) []overlap.Sketch {
	sketches := make([]overlap.Sketch, len(m.Text.Real))
	var rows [][]overlap.Row
	if file.Data != nil {
		rows = hashRows(m, c, file.Data)
	}
	for s := range sketches {
		var earlier []overlap.Sketch
		for _, parent := range parents {
			earlier = append(earlier, sketchesOf(parent, len(sketches))[s])
		}
		if sketches[s] = overlap.Merge(earlier...); len(earlier) == 1 {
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

// NewRows returns the batch without the rows at its start that the belief has absorbed, and the
// number of those in each set.
func (a Arrival) NewRows() (standata.Data, []int, error) {
	m := a.Model
	sketches, hashed := sketchesOf(a.Parent, len(m.Text.Real)), hashRows(m, a.Coding, a.Batch)
	old, start := make([]int, len(hashed)), 0
	var rest []int
	for s, rows := range hashed {
		var err error
		if old[s], err = sketches[s].NewRows(rows); errors.Is(err, overlap.ErrNoOldRows) {
			if len(hashed) == 1 {
				old[s] = a.absorbedPrefix()
			}
			if old[s] > 0 || len(hashed) > 1 && sketches[s].Check(rows) == nil { // in one of several sets all may be new
				err = nil
			}
		}
		if err != nil {
			return nil, nil, a.notAppended(err)
		}
		for i := old[s]; i < len(rows); i++ {
			rest = append(rest, start+i)
		}
		start += len(rows)
	}
	if slices.Max(old) == 0 {
		return nil, nil, a.notAppended(overlap.ErrNoOldRows)
	}
	batch := m.Text.Whole.Take(a.Batch, rest)
	for _, index := range m.Plan.Renumbered { // the first set has the groups
		column := batch[index.Name]
		column.Vals = slices.Clone(column.Vals)
		if floats.AddConst(-float64(old[0]), column.Vals); len(column.Vals) > 0 && floats.Min(column.Vals) < 1 {
			return nil, nil, problem.Hint(fmt.Errorf("%s has new rows for a group that %s has dropped", a.File, a.Dir), "fit again from all the data, and keep the groups")
		}
		batch[index.Name] = column
	}
	return batch, old, nil
}

func (a Arrival) notAppended(cause error) error {
	return problem.Hint(fmt.Errorf("%s: %w", a.File, cause), "--new-rows-only is for a file that is appended to; pass a file with only the new rows, without that flag")
}

// absorbedPrefix returns the number of rows absorbed if the batch begins with them all, by the
// fingerprints in the history, and otherwise 0.
func (a Arrival) absorbedPrefix() (n int) {
	batch := a.Model.Text.Real.Table(a.Batch)
	for _, step := range a.Parent.History {
		if old := step.Batch; old != nil {
			if n+old.Rows > batch.Len() || batch.Fingerprint(n, n+old.Rows) != old.Fingerprint {
				return 0
			}
			n += old.Rows
		}
	}
	return n
}
