// Package evidence holds what is left of earlier batches, as [Parts]. It also moves observations between
// Stan data, where each variable is a column, and a [Row], which can be picked, weighted and compared.
package evidence

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
)

// Row is one observation, or one virtual group.
type Row struct {
	Set    int       // which of the layout's sets it belongs to
	Vals   []float64 // its columns, one after another; never modified
	Weight float64
	Real   bool // it equals a row of someone's data
}

// Key is the same for two rows exactly when they have the same set and values.
func (r Row) Key() string { return string(r.appendKey(nil)) }

func (r Row) appendKey(b []byte) []byte {
	b = binary.LittleEndian.AppendUint32(b, uint32(r.Set))
	for _, x := range r.Vals {
		if x == 0 {
			x = 0 // not -0
		}
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(x))
	}
	return b
}

// Compare orders rows by set, then by values, then by weight.
func Compare(a, b Row) int {
	return cmp.Or(cmp.Compare(a.Set, b.Set), slices.Compare(a.Vals, b.Vals), cmp.Compare(a.Weight, b.Weight))
}

// Distinct returns the rows in order of first appearance, with the weights of equal ones added up.
func Distinct(rows []Row) []Row {
	var out []Row
	at := make(map[string]int, len(rows))
	for _, row := range rows {
		key := row.Key()
		i, seen := at[key]
		if !seen {
			at[key], out = len(out), append(out, row)
			continue
		}
		out[i].Weight += row.Weight
		out[i].Real = out[i].Real || row.Real
	}
	return out
}

// Sorted returns the rows in the order of Compare.
func Sorted(rows []Row) []Row { return slices.SortedStableFunc(slices.Values(rows), Compare) }

// Total returns the sum of the weights.
func Total(rows []Row) (total float64) {
	for _, row := range rows {
		total += row.Weight
	}
	return total
}

// Scaled returns the rows with their weights multiplied by factor.
func Scaled(rows []Row, factor float64) []Row {
	out := slices.Clone(rows)
	for i := range out {
		out[i].Weight *= factor
	}
	return out
}
