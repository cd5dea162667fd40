package model

import (
	"context"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/stanwvo/stanwvo/internal/codegen"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// Group is one real group, as data of its own on which the working program can run.
type Group struct {
	Number     int       // in its batch, from 1
	Predictors []float64 // what a virtual group takes over from it

	model *Model
	data  standata.Data
}

// Groups splits a batch into its groups.
func (m *Model) Groups(batch standata.Data) []*Group {
	h, whole := m.Plan.Dropped, m.Text.Whole
	if h.Count == nil {
		if whole.Len(batch) == 0 {
			return nil
		}
		return []*Group{{Number: 1, model: m, data: batch}}
	}
	members := make([][]int, whole[0].Len(batch))
	for k := range members {
		members[k] = []int{k}
	}
	row := len(members)
	for _, index := range h.Indices {
		for _, k := range batch[index.Name].Vals {
			if 1 <= k && int(k) <= len(members) { // a row of no group fails check.Independence
				members[int(k)-1] = append(members[int(k)-1], row)
			}
			row++
		}
	}
	groups := make([]*Group, len(members))
	for k := range groups {
		g := &Group{Number: k + 1, model: m, data: whole.Take(batch, members[k])}
		for _, index := range h.Indices {
			column := g.data[index.Name]
			column.Vals = slices.Repeat([]float64{1}, len(column.Vals))
			g.data[index.Name] = column
		}
		for _, name := range m.Text.Groups.Predictors {
			g.Predictors = append(g.Predictors, g.data[name].Vals...)
		}
		groups[k] = g
	}
	return groups
}

// EachGroup calls f for 0 to n-1 on all cores, and stops at an error.
func EachGroup(ctx context.Context, n int, f func(ctx context.Context, k int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for k := range n {
		group.Go(func() error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return f(ctx, k)
		})
	}
	return group.Wait()
}

// Hyper returns the columns of t that belong to the hyperparameters.
func (m *Model) Hyper(t *draws.Table) *draws.Table {
	return t.Select(flow.Names(m.Plan.Dropped.Hyper)...)
}

// Own returns the group's columns of its batch's draws, named as if it were the only group.
func (g *Group) Own(t *draws.Table) *draws.Table {
	plan := g.model.Plan
	if plan.Dropped.Count == nil {
		return t.Select(flow.Names(plan.Dropped.Own)...)
	}
	out, number := &draws.Table{Rows: make([][]float64, len(t.Rows))}, strconv.Itoa(g.Number)
	for j, name := range t.Names {
		parts := strings.Split(name, ".")
		v := plan.Global(parts[0])
		if !slices.Contains(plan.Dropped.Own, v) {
			continue
		}
		if index := &parts[1+plan.Sets[0].Axis[v]]; *index == number {
			*index = "1"
			out.Names = append(out.Names, strings.Join(parts, "."))
			for i, row := range t.Rows {
				out.Rows[i] = append(out.Rows[i], row[j])
			}
		}
	}
	return out
}

// beside returns the columns of a and then those of b, whose rows are repeated if they are fewer.
func beside(a, b *draws.Table) *draws.Table {
	out := &draws.Table{Names: slices.Concat(a.Names, b.Names), Rows: make([][]float64, len(a.Rows))}
	for i, row := range a.Rows {
		out.Rows[i] = slices.Concat(row, b.Rows[i%len(b.Rows)])
	}
	return out
}

// The places in what Terms and Inspect return for a point.
const (
	LikelihoodTerm = iota
	PriorTerm      // of the groups' parameters
	MultiplierTerm // the log of their multipliers
	FirstEffect
)

// Terms returns the batch's three terms at each point.
func (m *Model) Terms(ctx context.Context, batch standata.Data, points *draws.Table) ([][]float64, error) {
	own := points.Select(flow.Names(m.Plan.Dropped.Own)...)
	return m.inspect(ctx, batch, beside(m.Hyper(points), own), 1, 0, m.Text.Groups.Terms)
}

// Terms returns the group's three terms at each point. own has its parameters at those points.
func (g *Group) Terms(ctx context.Context, points, own *draws.Table) ([][]float64, error) {
	return g.model.Terms(ctx, g.data, beside(g.model.Hyper(points), own))
}

// Inspect is Terms, followed by the group's effects.
func (g *Group) Inspect(ctx context.Context, points, own *draws.Table) ([][]float64, error) {
	m := g.model
	return m.inspect(ctx, g.data, beside(m.Hyper(points), own), 1, 0, m.Text.Groups.Terms, m.Text.Groups.Effects)
}

// laws returns the parameters of the group's conjugate population at each point.
func (g *Group) laws(ctx context.Context, points, own *draws.Table) ([][]float64, error) {
	m := g.model
	return m.inspect(ctx, g.data, beside(m.Hyper(points), own), 1, 0, m.Text.Groups.Population)
}

// Forward estimates the group's log marginal likelihood at each point, from n draws of its
// parameters given the hyperparameters. own may have any valid values of them.
func (g *Group) Forward(ctx context.Context, points, own *draws.Table, n int, seed uint32) ([]float64, error) {
	m := g.model
	out, err := m.inspect(ctx, g.data, beside(m.Hyper(points), own), n, seed, m.Text.Groups.Forward)
	return slices.Concat(out...), err
}

func (m *Model) inspect(ctx context.Context, batch standata.Data, points *draws.Table, on int, seed uint32, outputs ...codegen.Switched) ([][]float64, error) {
	data, opts := m.WorkingData(batch, nil), engine.GenerateOptions{Seed: seed, Echo: m.Text.Echo}
	for _, output := range outputs {
		data[output.Switch], opts.Keep = standata.Int(on), append(opts.Keep, output.Output)
	}
	out, err := m.Working.Generate(ctx, data, points, opts)
	if err != nil {
		return nil, err
	}
	return out.Rows, nil
}

// WithAtoms returns the model with room for virtual groups of n atoms.
func (m *Model) WithAtoms(n int) *Model {
	out := *m
	out.Base = maps.Clone(m.Base)
	out.Base[m.Text.Groups.Atoms] = standata.Int(n)
	for c, column := range m.Text.Virtual[0].Columns {
		out.Base[column.Name] = out.emptyColumn(0, c)
	}
	return &out
}

// AtomGroup returns the virtual group that is made of weighted atoms.
func AtomGroup(atoms [][]float64, weights, predictors []float64, weight float64) obs.Row {
	return obs.Row{Vals: slices.Concat(slices.Concat(atoms...), weights, predictors), Weight: weight}
}

// Filled returns the model ready to complete points from the given draws of all the parameters.
func (m *Model) Filled(t *draws.Table) *Model {
	out := *m
	if h := m.Plan.Dropped; h != nil && h.Count == nil {
		out.filler = t.Pick([]int{0}).Select(flow.Names(h.Own)...)
	}
	return &out
}

// Complete returns the points as the programs take them when there are no new data. Dropped groups
// then have no parameters, unless there is always one: see Filled.
func (m *Model) Complete(points *draws.Table) *draws.Table {
	switch {
	case m.Plan.Dropped == nil:
		return points
	case m.filler == nil:
		return m.Hyper(points)
	}
	return beside(m.Hyper(points), m.filler)
}
