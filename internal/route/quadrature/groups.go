package quadrature

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// effects has each group's parameters at some points, unconstrained and in the order of wvo_own.
type effects struct {
	points  *draws.Table
	columns [][]int // of each group
	bounds  [][2]float64
}

// effectsAt finds the groups' parameters among the columns of some points.
func (r *rewrite) effectsAt(m *model.Model, points *draws.Table, groups int) effects {
	e := effects{points: points, columns: make([][]int, groups)}
	places := make([][]int, len(points.Names))
	for j, name := range points.Names {
		parts := strings.Split(name, ".")
		at, group := slices.Index(flow.Names(r.Own), parts[0]), 0
		if at < 0 {
			continue
		}
		places[j] = []int{at}
		for axis, part := range parts[1:] {
			index, _ := strconv.Atoi(part)
			if r.Hierarchy.Count != nil && axis == r.Sets[0].Axis[r.Own[at]] {
				group = index - 1
			} else {
				places[j] = append(places[j], index)
			}
		}
		e.columns[group] = append(e.columns[group], j)
	}
	for _, columns := range e.columns {
		slices.SortFunc(columns, func(a, b int) int { return slices.Compare(places[a], places[b]) })
	}
	for _, j := range e.columns[0] {
		lower, upper := space.Bounds(m.Sized, m.Base, r.Own[places[j][0]].Name)
		e.bounds = append(e.bounds, [2]float64{lower, upper})
	}
	return e
}

// of returns a group's effects at a point.
func (e effects) of(group, point int) []float64 {
	u := make([]float64, len(e.bounds))
	for i, j := range e.columns[group] {
		x, lower, upper := e.points.Rows[point][j], e.bounds[i][0], e.bounds[i][1]
		switch hasLower, hasUpper := lower > math.Inf(-1), upper < math.Inf(1); {
		case hasLower && hasUpper:
			x = math.Log(x-lower) - math.Log(upper-x)
		case hasLower:
			x = math.Log(x - lower)
		case hasUpper:
			x = math.Log(upper - x)
		}
		u[i] = x
	}
	return u
}

// site returns the mean of a group's effects over the points, and then a root of their covariance.
// Where the points are too few for that, it has the identity.
func (e effects) site(group int) []float64 {
	d, n := len(e.bounds), len(e.points.Rows)
	all, mean := mat.NewDense(n, d, nil), make([]float64, d)
	for s := range n {
		all.SetRow(s, e.of(group, s))
		floats.AddScaled(mean, 1/float64(n), all.RawRowView(s))
	}
	root := mat.NewDense(d, d, nil)
	var covariance mat.SymDense
	var factor mat.Cholesky
	const pointsPerEffect = 10 // with fewer, the covariance may be far too narrow in some direction
	if n > pointsPerEffect*d {
		stat.CovarianceMatrix(&covariance, all, nil)
	}
	if n > pointsPerEffect*d && factor.Factorize(&covariance) {
		root.Copy(factor.RawU().T())
	} else {
		for i := range d {
			root.Set(i, i, 1)
		}
	}
	return append(mean, root.RawMatrix().Data...)
}

// virtualGroups returns the batch's groups as virtual ones under a rule, with their sites at the points.
// With merge, groups that have the same data become one.
func (r *rewrite) virtualGroups(m *model.Model, batch standata.Data, points *draws.Table, by rule, merge bool) ([]evidence.Row, error) {
	count := r.Count(batch)
	if count == 0 {
		return nil, nil
	}
	own, parts := make([][]float64, count), make([][][]evidence.Row, count)
	for s, set := range r.Sets {
		rows := evidence.Layout{codegen.Layout(set, r.added.columns[s], nil, "")}.Table(batch).All()
		if s == 0 && r.Hierarchy.Count != nil {
			for k, row := range rows {
				own[k] = row.Vals
			}
			continue
		}
		members, err := r.members(set, batch, rows, count)
		if err != nil {
			return nil, err
		}
		for k := range parts {
			parts[k] = append(parts[k], members[k])
		}
	}
	e, seen := r.effectsAt(m, points, count), map[string]int{}
	var groups []evidence.Row
	for k := range count {
		data := evidence.Row{Vals: evidence.Bundle(own[k], parts[k]...)}
		if at, ok := seen[data.Key()]; ok && merge {
			groups[at].Weight++
			continue
		}
		seen[data.Key()] = len(groups)
		groups = append(groups, evidence.Row{Vals: slices.Concat(by.values(), e.site(k), data.Vals), Weight: 1, Real: true})
	}
	return groups, nil
}

// members deals a set's rows to the groups.
func (r *rewrite) members(set *analysis.RowSet, batch standata.Data, rows []evidence.Row, count int) ([][]evidence.Row, error) {
	members := make([][]evidence.Row, count)
	run, cut := r.Runs[set]
	if r.Hierarchy.Count == nil {
		return [][]evidence.Row{rows}, nil
	}
	if !cut {
		index := r.Indices[slices.IndexFunc(r.Indices, func(v *flow.Var) bool { return r.SetSizing(v) == set })]
		for i, k := range batch[index.Name].Vals {
			if 1 <= k && int(k) <= count { // a row of no group fails the proof
				members[int(k)-1] = append(members[int(k)-1], rows[i])
			}
		}
		return members, nil
	}
	start := 0
	for k := range members {
		var end int
		if run.End != nil {
			end = int(batch[run.End.Name].Vals[k])
		} else {
			end = start + int(batch[run.Length.Name].Vals[k])
		}
		if end < start || end > len(rows) || run.Start != nil && int(batch[run.Start.Name].Vals[k]) != start+1 || k == count-1 && end < len(rows) {
			return nil, problem.Hint(fmt.Errorf("the rows of group %d do not follow those of the one before, within the %s rows", k+1, set.Size()),
				"count the positions from 1 in each batch, and give every row to one group")
		}
		members[k], start = rows[start:end], end
	}
	return members, nil
}

// total returns the weighted log likelihood of many groups. The engine gets them a few at a time, so
// that its work on them stays in the processor's cache. Loading them costs as much as hundreds of points do, so it is the
// parts that are shared among the cores.
func total(ctx context.Context, m *model.Model, groups []evidence.Row, points *draws.Table) ([]float64, error) {
	const mostValues = 4_000 // in the groups of one call, times their nodes
	var parts [][]evidence.Row
	for start, end := 0, 0; start < len(groups); start = end {
		for size := 0.0; end < len(groups) && size < mostValues; end++ {
			size += float64(len(groups[end].Vals)) * (3*groups[end].Vals[0] + groups[end].Vals[1])
		}
		parts = append(parts, groups[start:end])
	}
	shown := progress.Begin(ctx, "integrating the groups' effects out")
	defer shown.Finish()
	sums, sum := make([][]float64, len(parts)), make([]float64, len(points.Rows))
	var done atomic.Int64
	err := parallel.Each(ctx, len(parts), func(ctx context.Context, i int) (err error) {
		sums[i], err = m.Total(ctx, parts[i], evidence.View{}, points)
		shown.Advance(int(done.Add(1)), len(parts))
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, part := range sums {
		floats.Add(sum, part)
	}
	return sum, nil
}
