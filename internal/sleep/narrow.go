package sleep

import (
	"maps"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Narrowed is rows to predict, as if the groups that they have were all.
type Narrowed struct {
	Batch  datafile.Batch
	Sizes  standata.Data
	Groups []int // those among them that are not new, which come first
}

// Narrow returns a batch in that form. It reports false if something that is generated for the rows looks at other groups
// than their own. The model is bound to the batch, which may have new groups.
func (g *Groups) Narrow(m *model.Model, batch datafile.Batch) (n Narrowed, ok bool) {
	if g.looksAround() {
		return n, false
	}
	indexes := relabel.Indexes(m.Sized)
	columns := slicex.Filter(slices.Sorted(maps.Keys(batch.Data)), func(name string) bool { return slices.Contains(g.sizes, indexes[name]) })
	if slices.ContainsFunc(columns, func(name string) bool { return !batch.Data[name].Equal(batch.Data[columns[0]]) }) {
		return n, false
	}
	count := int(m.Base[g.sizes[0]].Vals[0])
	used := slicex.Union([]int{0}, slicex.Map(batch.Data[columns[0]].Vals, func(x float64) int { return int(x) - 1 })) // never none of the old
	numbers := make([]float64, count)
	for i, group := range used {
		numbers[group] = float64(i + 1)
	}
	n = Narrowed{Batch: batch, Sizes: standata.Data{}, Groups: slicex.Filter(used, func(group int) bool { return group < g.count })}
	data := maps.Clone(batch.Data)
	for _, name := range columns {
		data[name] = relabel.Replace(data[name], numbers)
	}
	for name, v := range batch.Data {
		if axis := g.axis(m.Sized, m.Sized.Global(name)); axis >= 0 {
			data[name] = v.Take(axis, used)
		}
	}
	for _, size := range g.sizes {
		n.Sizes[size] = standata.Int(len(used))
		if _, given := data[size]; given {
			data[size] = n.Sizes[size]
		}
	}
	n.Batch.Data, n.Batch.Coding = data, batch.Coding.Clone()
	for i, l := range n.Batch.Coding.Labels {
		if slices.Contains(columns, l.Of[0]) {
			n.Batch.Coding.Labels[i].Names = slicex.Pick(l.Names, slicex.Filter(used, func(group int) bool { return group < len(l.Names) }))
		}
	}
	return n, true
}

// looksAround reports whether a statement outside the log density, on which something of the rows depends, uses what belongs
// to the groups other than through a row's index, or uses that index as a number.
func (g *Groups) looksAround() bool {
	plan, indexes := g.model.Plan, relabel.Indexes(g.model.Sized)
	isIndex := func(v *flow.Var) bool { return v != nil && slices.Contains(g.sizes, indexes[v.Name]) }
	ofRows := slicex.Filter(plan.Derived(), func(v *flow.Var) bool { return !plan.Lasts(v) && !g.inDensity[v] })
	steps := plan.Graph.Slice(analysis.WritesOf(ofRows), nil, func(v *flow.Var) bool { return g.inDensity[v] }).Steps
	return slices.ContainsFunc(steps, func(step *flow.Statement) bool {
		uses := slicex.Count(syntax.All[*syntax.Ident](step.Stmt), func(id *syntax.Ident) bool {
			v := plan.VarOf(id)
			return v != nil && v.Global && g.ofGroups[v] && plan.Lasts(v) || isIndex(v)
		})
		plan.EachIndex(step.Stmt, func(_ *flow.Var, _, index syntax.Expr) {
			if by, _ := plan.Indexed(index); isIndex(by) {
				uses -= 2 // the variable and the index
			}
		})
		return uses > 0
	})
}
