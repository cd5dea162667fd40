package evidence

import (
	"maps"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// Nested is the rows inside each observation of a set. In Stan data they lie end to end, and Length is
// the array that says how many each observation has. In a Row they follow its own columns: first
// their number, and then the values of each.
type Nested struct {
	Set
	Length string
}

// Bundle returns the values of an observation that has some of its own, and rows of each nested set.
func Bundle(own []float64, parts ...[]Row) []float64 {
	vals := slices.Clone(own)
	for _, rows := range parts {
		vals = append(vals, float64(len(rows)))
		for _, row := range rows {
			vals = append(vals, row.Vals...)
		}
	}
	return vals
}

// width returns the number of values in the set's own columns, given data of the right shape.
func (s Set) width(like standata.Data) (width int) {
	if len(s.Columns) > 0 {
		_, width = s.Span(len(s.Columns)-1, like)
	}
	return width
}

// Fits reports whether a row has as many values as one of this set should.
func (s Set) Fits(row Row, like standata.Data) bool {
	const most = 1 << 28
	at := s.width(like)
	for _, part := range s.Nested {
		if at >= len(row.Vals) || !(row.Vals[at] >= 0 && row.Vals[at] < most) {
			return false
		}
		at += 1 + int(row.Vals[at])*part.width(like)
	}
	return at == len(row.Vals)
}

// writeNested writes the rows inside some observations, which begin at start in the values of each.
func (s Set) writeNested(data standata.Data, rows []Row, start int) {
	at := slices.Repeat([]int{start}, len(rows))
	for _, part := range s.Nested {
		width, lengths := part.width(data), standata.Value{Dims: []int{len(rows)}, Int: true, Vals: make([]float64, len(rows))}
		var inner []Row
		for i, row := range rows {
			lengths.Vals[i], at[i] = row.Vals[at[i]], at[i]+1
			for range int(lengths.Vals[i]) {
				inner, at[i] = append(inner, Row{Vals: row.Vals[at[i] : at[i]+width]}), at[i]+width
			}
		}
		maps.Copy(data, Layout{part.Set}.Write(data, inner))
		data[part.Length] = lengths
	}
}

// readNested returns what follows the own columns of each of the set's rows. Lengths that the data
// do not bear out are cut short.
func (s Set) readNested(data standata.Data) [][]float64 {
	vals := make([][]float64, s.Len(data))
	for _, part := range s.Nested {
		table, start := Layout{part.Set}.Table(data), 0
		for i, n := range data[part.Length].Vals[:min(len(vals), len(data[part.Length].Vals))] {
			end := min(start+max(int(n), 0), table.Len())
			vals[i], start = Bundle(vals[i], table.Slice(start, end)), end
		}
	}
	return vals
}

// All returns the set and those nested in it.
func (s Set) All() []Set {
	all := []Set{s}
	for _, part := range s.Nested {
		all = append(all, part.Set)
	}
	return all
}
