package space

import (
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Grow returns the points with each parameter at the size that data gives it, fit to start a
// sampler. The new elements repeat the old ones where the type allows it, and are otherwise made
// as by Extend. A parameter that the points lack, or whose size cannot be computed, stays so.
func Grow(prog *flow.Program, data standata.Data, points *draws.Table) *draws.Table {
	return grow(prog, data, points, true, rand.New(rand.NewPCG(0, 0)))
}

// Extend is Grow with new elements drawn at random within their constraints, so that they differ
// from the old ones and from each other. It also adds the parameters that the points lack, as they
// do one that had size zero.
//
// The old elements keep their values, except that a simplex, a unit vector or a sum to zero that
// has grown is rescaled or recentred as a whole.
func Extend(prog *flow.Program, data standata.Data, points *draws.Table, random *rand.Rand) *draws.Table {
	return grow(prog, data, points, false, random)
}

func grow(prog *flow.Program, data standata.Data, points *draws.Table, repeat bool, random *rand.Rand) *draws.Table {
	data = withConstants(prog, data)
	variables := slicex.Map(points.Names, draws.Variable)
	if !repeat {
		variables = append(variables, flow.Names(prog.Globals(syntax.Parameters))...)
	}
	out := &draws.Table{Rows: make([][]float64, len(points.Rows))}
	for _, name := range slicex.Distinct(variables) {
		part := points.Select(name)
		if v := prog.Global(name); v != nil {
			if names, ok := columnsOf(name, v.Decl.Type, data); ok && !slices.Equal(names, part.Names) {
				part = resize(New(prog, data, names), part, names, repeat, random)
			}
		}
		out.Names = append(out.Names, part.Names...)
		for i, row := range part.Rows {
			out.Rows[i] = append(out.Rows[i], row...)
		}
	}
	return out
}

// resize gives one variable the named columns, which s describes.
func resize(s *Space, old *draws.Table, names []string, repeat bool, random *rand.Rand) *draws.Table {
	out := &draws.Table{Names: names, Rows: make([][]float64, len(old.Rows))}
	like, isNew := sources(old.Names, names)
	for i, row := range old.Rows {
		point := make([]float64, len(names))
		for j, from := range like {
			if from >= 0 {
				point[j] = row[from]
			}
		}
		f := newFiller(row, random)
		for _, p := range s.pieces {
			x, blank := p.get(point), slicex.Pick(isNew, p.columns)
			if !repeat || !p.accepts(x) {
				f.fill(p, x, blank)
			}
			p.set(point, x)
		}
		out.Rows[i] = point
	}
	return out
}

// sources returns, for each of the named columns, the old one that it is or repeats, or -1 if
// there is none. Indices beyond the old sizes wrap around.
func sources(old, names []string) (like []int, isNew []bool) {
	at, sizes := make(map[string]int, len(old)), map[string][]int{}
	for j, column := range old {
		at[column] = j + 1
		pattern, index := split(column)
		for axis, n := range sizes[pattern] {
			index[axis] = max(index[axis], n)
		}
		sizes[pattern] = index
	}
	for _, column := range names {
		pattern, index := split(column)
		for axis, n := range sizes[pattern] {
			index[axis] = (index[axis]-1)%max(n, 1) + 1
		}
		like, isNew = append(like, at[join(pattern, index)]-1), append(isNew, at[column] == 0)
	}
	return like, isNew
}
