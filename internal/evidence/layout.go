package evidence

import (
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Layout says which variables of some Stan data hold rows. The rows are numbered from zero
// through all its sets.
type Layout []Set

// Set is one kind of row.
type Set struct {
	Sizes   []string // the integers that count the rows
	Columns []Column
	Weight  string // the vector of weights; "" for real rows, which weigh 1
	// Nested are rows inside each of this set's, as those of a group or a window are.
	Nested []Nested
}

// Whole is the Axis of a column that is all one row. Its set has that row, or none.
const Whole = -1

// Column is a variable with an element for each row along Axis.
type Column struct {
	Name string
	Axis int
}

// Len returns the number of the set's rows in d.
func (s Set) Len(d standata.Data) int { return int(d[s.Sizes[0]].Vals[0]) }

// Len returns the number of rows in d.
func (l Layout) Len(d standata.Data) (n int) {
	for _, set := range l {
		n += set.Len(d)
	}
	return n
}

// Has reports whether the named variable is a size, a column or a weight.
func (l Layout) Has(name string) bool {
	return slices.ContainsFunc(l, func(s Set) bool {
		return s.Weight == name || slices.Contains(s.Sizes, name) ||
			slices.ContainsFunc(s.Columns, func(c Column) bool { return c.Name == name })
	})
}

// strides returns how many values lie before and after the rows' axis, for one row.
func (c Column) strides(v standata.Value) (outer, inner int) {
	outer, inner = 1, 1
	for axis, n := range v.Dims {
		if axis < c.Axis {
			outer *= n
		} else if axis > c.Axis {
			inner *= n
		}
	}
	return outer, inner
}

// Span returns where the values of a column lie in the Vals of the set's rows, given data of
// the right shape.
func (s Set) Span(column int, like standata.Data) (start, end int) {
	for _, c := range s.Columns[:column+1] {
		outer, inner := c.strides(like[c.Name])
		start, end = end, end+outer*inner
	}
	return start, end
}

// Take returns d with only the given rows, which may repeat. Each set keeps their order.
func (l Layout) Take(d standata.Data, indices []int) standata.Data {
	out, first := maps.Clone(d), 0
	for _, set := range l {
		var own []int
		for _, i := range indices {
			if first <= i && i < first+set.Len(d) {
				own = append(own, i-first)
			}
		}
		first += set.Len(d)
		for _, size := range set.Sizes {
			out[size] = standata.Int(len(own))
		}
		for _, c := range set.Columns {
			if c.Axis != Whole {
				out[c.Name] = d[c.Name].Take(c.Axis, own)
			}
		}
		if set.Weight != "" {
			out[set.Weight] = d[set.Weight].Take(0, own)
		}
	}
	return out
}

// Sample returns d with n of its rows at random, and also with those that are named, in their order. It must have n.
func (l Layout) Sample(d standata.Data, n int, random *rand.Rand, also ...int) standata.Data {
	return l.Take(d, slicex.Union(random.Perm(l.Len(d))[:n], also))
}

// Append returns d with more rows, which have only the columns of part. Each borrows the others from the first row
// of its set, and may thereby break a constraint. It returns nil if there is none to borrow from.
func (l Layout) Append(d standata.Data, part Layout, more []Row) standata.Data {
	rows := part.Table(d).All()
	lenders, firsts := slicex.Indices(len(rows)), map[int]int{}
	for i, row := range slices.Backward(rows) {
		firsts[row.Set] = i
	}
	for _, row := range more {
		first, ok := firsts[row.Set]
		if !ok {
			return nil
		}
		lenders = append(lenders, first)
	}
	return part.Write(l.Take(d, lenders), append(rows, more...))
}

// Write returns like with the given rows in place of its own. Each set keeps their order.
func (l Layout) Write(like standata.Data, rows []Row) standata.Data {
	out := maps.Clone(like)
	for s, set := range l {
		own := slices.DeleteFunc(slices.Clone(rows), func(r Row) bool { return r.Set != s })
		for _, size := range set.Sizes {
			out[size] = standata.Int(len(own))
		}
		start := 0
		for _, c := range set.Columns {
			outer, inner := c.strides(like[c.Name])
			v := like[c.Name]
			v.Dims = slices.Clone(v.Dims)
			v.Dims[c.Axis], v.Vals = len(own), slices.Grow([]float64(nil), outer*inner*len(own))
			for range outer {
				for _, row := range own {
					v.Vals = append(v.Vals, row.Vals[start:start+inner]...)
				}
				start += inner
			}
			out[c.Name] = v
		}
		set.writeNested(out, own, start)
		if set.Weight != "" {
			weights := make([]float64, len(own))
			for i, row := range own {
				weights[i] = row.Weight
			}
			out[set.Weight] = standata.Vector(weights)
		}
	}
	return out
}
