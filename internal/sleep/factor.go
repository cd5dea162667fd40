package sleep

import (
	"cmp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// factor is the groups that may sleep, and their rows.
type factor struct {
	sizes   []string // the data that count them; a program may do so once for each of their effects
	count   int
	rows    []evidence.Row
	at      [][]int        // for each set, where a row's values have the number of its group
	members [][]int        // the positions of each group's rows
	loose   []evidence.Row // those of the sets that have no such number
}

// indexPlaces returns, for each set, where a row's values have a number that runs up to a size.
func indexPlaces(m *model.Model, size string) [][]int {
	indexes := relabel.Indexes(m.Sized)
	return slicex.Map(m.Text.Real, func(set evidence.Set) (places []int) {
		for c, column := range set.Columns {
			for at, end := set.Span(c, m.Base); indexes[column.Name] == size && at < end; at++ {
				places = append(places, at)
			}
		}
		return places
	})
}

// indexedSizes returns the integers of the data that count what the rows' indices pick, the largest first.
func indexedSizes(m *model.Model) (sizes []string) {
	for column, size := range relabel.Indexes(m.Sized) {
		if m.Text.Real.Has(column) && len(m.Base[size].Vals) == 1 && len(m.Base[size].Dims) == 0 {
			sizes = append(sizes, size)
		}
	}
	sizes = slicex.Union(sizes)
	slices.SortStableFunc(sizes, func(a, b string) int { return cmp.Compare(m.Base[b].Vals[0], m.Base[a].Vals[0]) })
	return sizes
}

// newFactor returns the factor with the most groups. It returns nil if a row belongs to two of them.
func newFactor(m *model.Model, rows []evidence.Row) *factor {
	sizes := indexedSizes(m)
	f := &factor{count: int(m.Base[sizes[0]].Vals[0]), rows: rows, at: make([][]int, len(m.Text.Real))}
	for _, size := range sizes {
		at := indexPlaces(m, size)
		for s := range at {
			at[s] = append(at[s], f.at[s]...)
		}
		differ := func(row evidence.Row) bool {
			return slices.ContainsFunc(at[row.Set], func(j int) bool { return row.Vals[j] != row.Vals[at[row.Set][0]] })
		}
		if m.Base[size].Equal(m.Base[sizes[0]]) && !slices.ContainsFunc(rows, differ) {
			f.sizes, f.at = append(f.sizes, size), at
		}
	}
	if !slices.Contains(f.sizes, sizes[0]) {
		return nil
	}
	f.members = make([][]int, f.count)
	for i, row := range rows {
		switch g := f.groupOf(row); {
		case len(f.at[row.Set]) == 0:
			f.loose = append(f.loose, row)
		case g < 0 || g >= f.count:
			return nil
		default:
			f.members[g] = append(f.members[g], i)
		}
	}
	return f
}

// groupOf returns a row's group, counted from 0, or -1 if it has none.
func (f *factor) groupOf(row evidence.Row) int {
	if len(f.at[row.Set]) == 0 {
		return -1
	}
	return int(row.Vals[f.at[row.Set][0]]) - 1
}

// touched returns, in order, the groups that have a row from some position on, or a number from some count on.
func (f *factor) touched(firstRow, firstGroup int) []int {
	return slicex.Filter(slicex.Indices(f.count), func(g int) bool {
		return g >= firstGroup || len(f.members[g]) > 0 && f.members[g][len(f.members[g])-1] >= firstRow
	})
}

// rowsOf returns the rows of some groups up to a position, with those groups numbered anew in their order.
func (f *factor) rowsOf(groups []int, end int) (rows []evidence.Row) {
	for number, g := range groups {
		for _, i := range f.members[g] {
			if i >= end {
				break
			}
			row := f.rows[i]
			row.Vals = slices.Clone(row.Vals)
			for _, j := range f.at[row.Set] {
				row.Vals[j] = float64(number + 1)
			}
			rows = append(rows, row)
		}
	}
	return rows
}

// nestsIn reports whether no group has rows in two of the things that another size counts.
func (f *factor) nestsIn(m *model.Model, size string) bool {
	at := indexPlaces(m, size)
	return !slices.ContainsFunc(f.members, func(members []int) bool {
		var levels []float64
		for _, row := range slicex.Pick(f.rows, members) {
			levels = append(levels, slicex.Pick(row.Vals, at[row.Set])...)
		}
		return len(slices.Compact(levels)) > 1
	})
}

// axis returns that of a variable which runs over the groups, or -1.
func (f *factor) axis(prog *flow.Program, v *flow.Var) int {
	return slices.IndexFunc(v.Dims(), func(dim syntax.Expr) bool {
		return prog.SizeOf(dim) != nil && slices.Contains(f.sizes, prog.SizeOf(dim).Name)
	})
}
