package join

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// tallyParts is the most parts into which a tally divides the rows. New counts all but never rise in so many at once.
const tallyParts = 16

const fitAlone = "give it to `stanwvo fit`, since it has all the data"

// Tally sums up a first batch whose rows are counts, such as the trials and successes of each region. It returns
// nil for any other. No later batch needs one: by then a count has fallen, or the question has been answered.
func Tally(m *model.Model, c codebook.Codebook, file File, batch standata.Data) *belief.Tally {
	if len(m.Text.Real) == 0 {
		return nil
	}
	set := m.Text.Real[0]
	counts, trials := m.Plan.Counts()
	counts = slices.DeleteFunc(counts, func(name string) bool { return !m.Text.Real[:1].Has(name) })
	if len(counts) == 0 || isWhole(set) || m.Plan.Units.Closed || set.Len(batch) == 0 {
		return nil
	}
	ids, distinct := rowNames(m, byLabel(batch, c), file, counts, len(trials) > 0)
	if !distinct && len(trials) == 0 {
		return nil
	}
	sorted := slices.Sorted(slices.Values(ids))
	tally := &belief.Tally{Sums: map[string][]float64{}}
	for _, id := range ids {
		tally.Rows += uint32(id >> 32)
	}
	for _, name := range counts {
		sums, values := make([]float64, min(len(ids), tallyParts)), batch[name].Vals
		if len(values) != len(ids) {
			return nil
		}
		for row, id := range ids {
			rank, _ := slices.BinarySearch(sorted, id)
			sums[rank%tallyParts] += values[row]
		}
		tally.Sums[name] = sums
	}
	return tally
}

// rowNames returns a hash of what each row stands for: its label, or else its values other than the counts.
// Without trials a real column may be an exposure, which grows too, so only the integers serve. Rows that
// are alike in all that are told apart by their order, and then distinct is false.
func rowNames(m *model.Model, batch standata.Data, file File, counts []string, hasTrials bool) (ids []uint64, distinct bool) {
	set := m.Text.Real[0]
	if keys := file.columnsOf(0).Labels(); len(keys) > 0 && !keys[0].Counter && len(keys[0].IDs) == set.Len(batch) {
		return keys[0].IDs, true
	}
	var places []int
	for c, column := range set.Columns {
		if slices.Contains(counts, column.Name) || !hasTrials && !batch[column.Name].Int {
			continue
		}
		start, end := set.Span(c, batch)
		places = append(places, slicex.Indices(end)[start:]...)
	}
	met := map[uint64]uint64{}
	for _, row := range m.Text.Real[:1].Table(batch).Scan() {
		var text []byte
		for _, at := range places {
			text = binary.LittleEndian.AppendUint64(text, math.Float64bits(row.Vals[at]))
		}
		alike := hash(text)
		met[alike]++
		ids = append(ids, hash(binary.LittleEndian.AppendUint64(text, met[alike])))
	}
	return ids, len(places) > 0 && len(met) == len(ids)
}

// CheckTotals asks about rows that stand for the same things as the first batch's, with counts that have only
// risen. Rows are always added, so running totals are refused. The route for totals does its own asking.
func (a Arrival) CheckTotals() error {
	if a.Parent == nil || isWhole(a.Model.Text.Real[0]) || a.Model.Text.Real.Len(a.Batch) == 0 {
		return nil
	}
	if a.Answers.Word(question.Totals, "") == "running" {
		return problem.Hint(fmt.Errorf("%s is said to have running totals, but its rows would be added to those of %s", a.Path, a.Dir), fitAlone)
	}
	if a.Parent.Tally == nil {
		return nil
	}
	counts, trials := a.Model.Plan.Counts()
	if len(trials) == 0 {
		trials = counts
	}
	if !hasRisen(a.Parent.Tally, Tally(a.Model, a.Coding, a.File, a.Batch), trials) {
		return nil
	}
	_, err := a.Answers.Ask(question.Question{Kind: question.Totals,
		Cause: fmt.Errorf("%s has a row for each of the batch before, and its counts (%s) have risen throughout, so they may include the earlier ones", a.Path, strings.Join(counts, ", ")),
		Choices: []question.Choice{
			{If: "each file has only its own counts", Word: "new"},
			{If: "this file has the totals so far", Remedy: fitAlone},
		}})
	return err
}

// hasRisen reports whether two tallies are of the same rows, no sum has fallen, and one of the named has changed.
func hasRisen(before, now *belief.Tally, named []string) bool {
	if now == nil || now.Rows != before.Rows {
		return false
	}
	for name, sums := range now.Sums {
		if !slices.EqualFunc(before.Sums[name], sums, func(old, sum float64) bool { return old <= sum }) {
			return false
		}
	}
	return slices.ContainsFunc(named, func(name string) bool { return !slices.Equal(before.Sums[name], now.Sums[name]) })
}
