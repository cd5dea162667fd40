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

// GrowMetric adapts the diagonal of a sampler's inverse metric to the sizes that data gives the named
// parameters. The old one begins with entries for the old columns. A parameter that keeps its size
// keeps its entries, one that has grown gets their median, and a new one gets 1. It returns nil if a
// size cannot be computed.
//
// With the columns a, z.1, z.2 and the metric {4, 1, 3}, a vector z of size 3 gives {4, 3, 3, 3}.
func GrowMetric(prog *flow.Program, data standata.Data, parameters, columns []string, metric []float64) (grown []float64) {
	data = withConstants(prog, data)
	for _, name := range parameters {
		names, ok := columnsOf(name, prog.Global(name).Decl.Type, data)
		had := New(prog, data, slicex.Filter(columns, func(column string) bool { return draws.Variable(column) == name })).freedom()
		if !ok || had > len(metric) {
			return nil
		}
		entries := metric[:had]
		if has := New(prog, data, names).freedom(); has != had {
			typical := 1.0
			if had > 0 {
				typical = slices.Sorted(slices.Values(entries))[had/2]
			}
			entries = slices.Repeat([]float64{typical}, has)
		}
		grown, metric = append(grown, entries...), metric[had:]
	}
	return grown
}

// freedom returns the number of unconstrained values that Stan samples for the space.
func (s *Space) freedom() (n int) {
	for _, p := range s.pieces {
		size := len(p.columns)
		rows := max(p.rows, 1)
		switch cols := size / rows; p.base {
		case "simplex", "sum_to_zero_vector":
			n += size - 1
		case "sum_to_zero_matrix":
			n += (rows - 1) * (cols - 1)
		case "corr_matrix", "cholesky_factor_corr":
			n += rows * (rows - 1) / 2
		case "cov_matrix", "cholesky_factor_cov":
			n += size - cols*(cols-1)/2
		default:
			n += size
		}
	}
	return n
}

// Columns returns those of a program's parameters, and whether the data give all their sizes.
func Columns(prog *flow.Program, data standata.Data, parameters []string) (all []string, known bool) {
	data = withConstants(prog, data)
	for _, name := range parameters {
		columns, ok := columnsOf(name, prog.Global(name).Decl.Type, data)
		if !ok {
			return nil, false
		}
		all = append(all, columns...)
	}
	return all, true
}

// Freedom returns the number of unconstrained values that a parameter has, or 0 if the data do not give its size.
func Freedom(prog *flow.Program, data standata.Data, name string) int {
	columns, _ := Columns(prog, data, []string{name})
	return New(prog, data, columns).freedom()
}
