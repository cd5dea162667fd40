package quadrature

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// A virtual group is all that its marginal likelihood needs, so it can be evaluated alone, or beside any
// others, long after its batch is gone. Its values are, in order:
//
//	its rule   how finely to integrate            rule.go
//	its site   where the effects are expected     site.go
//	its data   the real group's columns and rows  dataOfEach
//
// The template "quadrature" integrates one such group, and total gives the sum over any of them.

// dataOfEach returns what a virtual group holds of each of a batch's groups.
func (r *rewrite) dataOfEach(batch standata.Data) (data [][]float64, err error) {
	members, err := r.Members(batch)
	all := r.held.Table(batch)
	for _, rows := range members {
		sets := make([][]evidence.Row, len(r.Sets))
		for _, row := range all.Pick(rows) {
			sets[row.Set] = append(sets[row.Set], row)
		}
		var own []float64
		if r.GroupCount != nil {
			own, sets = sets[0][0].Vals, sets[1:]
		}
		data = append(data, evidence.Bundle(own, sets...))
	}
	return data, err
}

// virtualGroups returns the batch's groups as virtual ones under a rule, with their sites at the points.
// With merge, groups that have the same data become one.
func (r *rewrite) virtualGroups(m *model.Model, batch standata.Data, points *draws.Table, by rule, merge bool) (virtual []evidence.Row, err error) {
	if r.Count(batch) == 0 {
		return nil, nil
	}
	each, err := r.dataOfEach(batch)
	siteOf, seen := r.sitesAt(m, points), map[string]int{}
	for k, data := range each {
		key := evidence.Row{Vals: data}.Key()
		if at, ok := seen[key]; ok && merge {
			virtual[at].Weight++
			continue
		}
		seen[key] = len(virtual)
		virtual = append(virtual, evidence.Row{Vals: slices.Concat(by.values(), siteOf(k), data), Weight: 1, Real: true})
	}
	return virtual, err
}

// rejoin is the Rejoin of codegen.Programs. It undoes dataOfEach, and numbers the groups after those of the batch.
func (r *rewrite) rejoin(data standata.Data, pending []evidence.Row) standata.Data {
	virtual, old := r.Stan.Virtual.Write(data, pending), maps.Clone(data)
	sets := r.Stan.Virtual[0].All()
	sets[0].Columns = sets[0].Columns[len(ownColumns):]
	for s, set := range sets {
		old[r.held[s].Sizes[0]] = virtual[set.Sizes[0]]
		for c, column := range set.Columns {
			old[r.held[s].Columns[c].Name] = virtual[column.Name]
		}
	}
	joined := r.Stan.Whole.Append(data, r.held, r.held.Table(old).All())
	for s := 1; s < len(sets) && joined != nil; s++ {
		index, at := joined[r.IndexOf(r.Sets[s]).Name].Vals, r.Stan.Whole[s].Len(data)
		for k, length := range virtual[r.Stan.Virtual[0].Nested[s-1].Length].Vals {
			for range int(length) {
				index[at], at = float64(r.Count(data)+k+1), at+1
			}
		}
	}
	return joined
}

// total returns the weighted log likelihood of many groups. The engine gets them a few at a time, so
// that its work on them stays in the processor's cache. Loading them costs as much as hundreds of points do, so it is the
// parts that are shared among the cores.
func total(ctx context.Context, m *model.Model, virtual []evidence.Row, points *draws.Table) ([]float64, error) {
	const mostValues = 4_000 // in the groups of one call, times their nodes
	var parts [][]evidence.Row
	for start, end := 0, 0; start < len(virtual); start = end {
		for size := 0.0; end < len(virtual) && size < mostValues; end++ {
			by := ruleOf(virtual[end])
			size += float64(len(virtual[end].Vals) * (3*by.steps + by.nodes))
		}
		parts = append(parts, virtual[start:end])
	}
	shown := progress.Begin(ctx, "integrating the groups' effects out")
	defer shown.Finish()
	var done atomic.Int64
	return groups.Sum(ctx, len(parts), points, func(ctx context.Context, i int) ([]float64, error) {
		sum, err := m.Total(ctx, parts[i], evidence.View{}, points)
		shown.Advance(int(done.Add(1)), len(parts))
		return sum, err
	})
}
