package evidence

import (
	"iter"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// View reads the rows of some data without copying them all. The zero View has none.
type View struct {
	sets []tableSet
	more []Row // after those of the sets
}

type tableSet struct {
	n, width int
	columns  []tableColumn
	weights  []float64
	real     bool
	nested   [][]float64 // of each row, if the set has any
}

type tableColumn struct {
	vals         []float64
	outer, inner int
}

// Table returns the rows of d. Those without weights are marked as real.
func (l Layout) Table(d standata.Data) View {
	var t View
	for _, set := range l {
		ts := tableSet{n: set.Len(d), weights: d[set.Weight].Vals, real: set.Weight == ""}
		for _, c := range set.Columns {
			outer, inner := c.strides(d[c.Name])
			ts.columns, ts.width = append(ts.columns, tableColumn{d[c.Name].Vals, outer, inner}), ts.width+outer*inner
		}
		if set.Nested != nil {
			ts.nested = set.readNested(d)
		}
		t.sets = append(t.sets, ts)
	}
	return t
}

// Len returns the number of rows.
func (t View) Len() (n int) {
	for _, set := range t.sets {
		n += set.n
	}
	return n + len(t.more)
}

// With returns the view with some more rows of the same sets at its end.
func (t View) With(rows []Row) View { return View{t.sets, slices.Concat(t.more, rows)} }

// At returns row i.
func (t View) At(i int) Row { return t.read(i, nil) }

func (t View) read(i int, buffer []float64) Row {
	s := 0
	for ; s < len(t.sets) && i >= t.sets[s].n; s++ {
		i -= t.sets[s].n
	}
	if s == len(t.sets) {
		row := t.more[i]
		row.Vals = append(buffer[:0], row.Vals...)
		return row
	}
	set := &t.sets[s]
	row := Row{Set: s, Vals: slices.Grow(buffer[:0], set.width), Weight: 1, Real: set.real}
	if !set.real {
		row.Weight = set.weights[i]
	}
	for _, c := range set.columns {
		for o := range c.outer {
			at := (o*set.n + i) * c.inner
			row.Vals = append(row.Vals, c.vals[at:at+c.inner]...)
		}
	}
	if set.nested != nil {
		row.Vals = append(row.Vals, set.nested[i]...)
	}
	return row
}

// Pick returns the rows with the given numbers.
func (t View) Pick(indices []int) []Row {
	out := make([]Row, len(indices))
	for k, i := range indices {
		out[k] = t.At(i)
	}
	return out
}

// Slice returns the rows from start up to end.
func (t View) Slice(start, end int) []Row {
	out := make([]Row, end-start)
	for k := range out {
		out[k] = t.At(start + k)
	}
	return out
}

// All returns every row.
func (t View) All() []Row { return t.Slice(0, t.Len()) }

// Scan yields each row with its number. A row's Vals are overwritten by the next.
func (t View) Scan() iter.Seq2[int, Row] {
	return func(yield func(int, Row) bool) {
		var row Row
		for i := range t.Len() {
			row = t.read(i, row.Vals)
			if !yield(i, row) {
				return
			}
		}
	}
}

// MarkReal sets Real on each of the rows that equals one of the table's.
func (t View) MarkReal(rows []Row) {
	at := make(map[string][]int, len(rows))
	for i, row := range rows {
		at[row.Key()] = append(at[row.Key()], i)
	}
	var key []byte
	for _, row := range t.Scan() {
		key = row.appendKey(key[:0])
		for _, i := range at[string(key)] {
			rows[i].Real = true
		}
	}
}

// CountDistinct returns the number of different rows, or limit if there are more.
func (t View) CountDistinct(limit int) int {
	seen := map[string]bool{}
	for _, row := range t.Scan() {
		if len(seen) >= limit {
			break
		}
		seen[row.Key()] = true
	}
	return len(seen)
}

// Extremes returns, in ascending order, the rows that hold the smallest and the largest of each
// value within each of so many interleaved parts of the table. They include the rare levels that
// a random sample would miss.
func (t View) Extremes(parts int) []int {
	type end struct {
		row   int
		value float64
	}
	ends := make([][]end, len(t.sets)*parts)
	for i, row := range t.Scan() {
		part := &ends[row.Set*parts+i%parts]
		for j, x := range row.Vals {
			switch {
			case len(*part) <= 2*j:
				*part = append(*part, end{i, x}, end{i, x})
			case x < (*part)[2*j].value:
				(*part)[2*j] = end{i, x}
			case x > (*part)[2*j+1].value:
				(*part)[2*j+1] = end{i, x}
			}
		}
		if len(*part) == 0 { // rows without values are all alike
			*part = append(*part, end{row: i})
		}
	}
	var indices []int
	for _, e := range slices.Concat(ends...) {
		indices = append(indices, e.row)
	}
	slices.Sort(indices)
	return slices.Compact(indices)
}
