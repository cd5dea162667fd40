package join

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"maps"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// What follows sets a belief beside all the data as they now stand.

// Receipt returns what a belief's history keeps of a batch, or nil if it has no rows.
func Receipt(m *model.Model, batch standata.Data) *belief.Receipt {
	if len(m.Text.Whole) == 0 { // the data are not taken apart
		return &belief.Receipt{Rows: batch.Longest(), Sets: []int{batch.Longest()}, Fingerprint: belief.DigestData(batch)}
	}
	rows := m.Text.Real.Table(batch)
	if rows.Len() == 0 {
		return nil
	}
	sets := lengths(m.Text.Whole, batch)
	return &belief.Receipt{Rows: rows.Len(), Fingerprint: rows.Fingerprint(0, rows.Len()), Places: Places(m.Plan, batch),
		Sets: sets, Digest: digestRows(m.Text.Whole, batch, make([]int, len(sets)), sets)}
}

func lengths(layout evidence.Layout, data standata.Data) []int {
	return slicex.Map(layout, func(set evidence.Set) int { return set.Len(data) })
}

// digestRows covers every column of so many rows of each set, after those that are skipped, and their order.
func digestRows(layout evidence.Layout, data standata.Data, skipped, counts []int) string {
	hash := sha256.New()
	var text []byte
	for s, set := range layout {
		for i, row := range (evidence.Layout{set}).Table(data).Scan() {
			if i >= skipped[s]+counts[s] {
				break
			}
			if i < skipped[s] {
				continue
			}
			text = text[:0]
			for _, x := range row.Vals {
				text = binary.LittleEndian.AppendUint64(text, math.Float64bits(x+0)) // -0 is 0
			}
			hash.Write(text)
		}
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// Absorbed returns how many rows at the start of each set a belief has absorbed. It reports false unless the data
// begin with just those, in the order in which they came, and each still counts in full.
func Absorbed(layout evidence.Layout, b *belief.Belief, data standata.Data) (old []int, ok bool) {
	old, all := make([]int, len(layout)), lengths(layout, data)
	for _, step := range b.History {
		if step.Discount != 0 {
			return nil, false
		}
		if step.Batch == nil {
			continue
		}
		sets := step.Batch.Sets
		if len(sets) != len(layout) || digestRows(layout, data, old, sets) != step.Batch.Digest {
			return nil, false
		}
		for s, n := range sets {
			old[s] += n
			if n < 0 || old[s] > all[s] {
				return nil, false
			}
		}
	}
	return old, true
}

// After returns the arrival without so many rows at the start of each set.
func (a Arrival) After(old []int) (Arrival, error) {
	isOld := make([][]bool, len(old))
	for s, n := range lengths(a.Model.Text.Whole, a.Batch) {
		isOld[s] = append(slices.Repeat([]bool{true}, old[s]), make([]bool, n-old[s])...)
	}
	rest, err := a.without(isOld)
	rest.File.Data = rest.Batch
	return rest, err
}

// Traces returns those of the parents' data and of a batch. Indices leave none, since new rows often have the same.
func Traces(m *model.Model, parents []*belief.Belief, batch standata.Data) (traces overlap.Traces) {
	for _, parent := range parents {
		traces = traces.Merged(parent.Traces)
	}
	indexes := relabel.Indexes(m.Plan.Program)
	for name, v := range batch {
		_, isIndex := indexes[name]
		if !isIndex && (m.Text.Whole.Has(name) || len(m.Text.Whole) == 0 && slices.Contains(v.Dims, batch.Longest())) {
			traces = traces.With(name, v.Vals)
		}
	}
	return traces
}

// LackMost reports whether some data, which may be for another program, lack most of a belief's rows.
func LackMost(b *belief.Belief, data standata.Data) bool {
	sets := map[int]int{}
	for _, step := range b.History {
		if step.Batch == nil || step.Batch.Sets == nil { // formats 1 and 2 count all the sets together
			sets[0] += step.Rows
			continue
		}
		for s, n := range step.Batch.Sets {
			sets[s] += n
		}
	}
	variables := slicex.Map(slices.Collect(maps.Values(data)), func(v standata.Value) []float64 { return v.Vals })
	return 2*max(data.Longest(), 1) < slices.Max(slices.Collect(maps.Values(sets))) || b.Traces.Lost(variables)
}
