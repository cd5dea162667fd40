package conjugate

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// bound is the rewrite with its programs on an engine.
type bound struct {
	*model.Model
	h     *hierarchy
	added addedNames
}

// Group is one real group, as data of its own on which the working program can run.
type Group struct {
	Number     int       // in its batch, from 1
	Predictors []float64 // what a virtual group takes over from it

	model *bound
	data  standata.Data
}

// Groups splits a batch into its groups.
func (m *bound) Groups(batch standata.Data) []*Group {
	h, whole := m.h, m.Text.Whole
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
			if 1 <= k && int(k) <= len(members) { // a row of no group fails independence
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
		for _, name := range m.added.Predictors {
			g.Predictors = append(g.Predictors, g.data[name].Vals...)
		}
		groups[k] = g
	}
	return groups
}

// twice returns a batch of one group with a second group like it.
func (m *bound) twice(batch standata.Data) standata.Data {
	rows := make([]int, m.Text.Whole.Len(batch))
	for i := range rows {
		rows[i] = i
	}
	both := m.Text.Whole.Take(batch, slices.Repeat(rows, 2))
	for _, index := range m.h.Indices {
		column := both[index.Name]
		column.Vals = slices.Concat(slices.Repeat([]float64{1}, len(column.Vals)/2), slices.Repeat([]float64{2}, len(column.Vals)/2))
		both[index.Name] = column
	}
	return both
}

// Own returns the group's columns of its batch's draws, named as if it were the only group.
func (g *Group) Own(t *draws.Table) *draws.Table {
	h := g.model.h
	if h.Count == nil {
		return t.Select(flow.Names(h.Own)...)
	}
	out, number := &draws.Table{Rows: make([][]float64, len(t.Rows))}, strconv.Itoa(g.Number)
	for j, name := range t.Names {
		parts := strings.Split(name, ".")
		v := h.Global(parts[0])
		if !slices.Contains(h.Own, v) {
			continue
		}
		if index := &parts[1+h.Sets[0].Axis[v]]; *index == number {
			*index = "1"
			out.Names = append(out.Names, strings.Join(parts, "."))
			for i, row := range t.Rows {
				out.Rows[i] = append(out.Rows[i], row[j])
			}
		}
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
func (m *bound) Terms(ctx context.Context, batch standata.Data, points *draws.Table) ([][]float64, error) {
	own := points.Select(flow.Names(m.h.Own)...)
	return groups.Evaluate(ctx, m.Model, batch, draws.Beside(m.LastingParameters(points), own), 1, 0, m.added.Terms)
}

// Terms returns the group's three terms at each point. own has its parameters at those points.
func (g *Group) Terms(ctx context.Context, points, own *draws.Table) ([][]float64, error) {
	return g.model.Terms(ctx, g.data, draws.Beside(g.model.LastingParameters(points), own))
}

// Inspect is Terms, followed by the group's effects.
func (g *Group) Inspect(ctx context.Context, points, own *draws.Table) ([][]float64, error) {
	m := g.model
	return groups.Evaluate(ctx, m.Model, g.data, draws.Beside(m.LastingParameters(points), own), 1, 0, m.added.Terms, m.added.Effects)
}

// laws returns the parameters of the group's conjugate population at each point.
func (g *Group) laws(ctx context.Context, points, own *draws.Table) ([][]float64, error) {
	m := g.model
	return groups.Evaluate(ctx, m.Model, g.data, draws.Beside(m.LastingParameters(points), own), 1, 0, m.added.Population)
}

// Forward estimates the group's log marginal likelihood at each point, from n draws of its
// parameters given the hyperparameters. own may have any valid values of them.
func (g *Group) Forward(ctx context.Context, points, own *draws.Table, n int, seed uint32) ([]float64, error) {
	m := g.model
	out, err := groups.Evaluate(ctx, m.Model, g.data, draws.Beside(m.LastingParameters(points), own), n, seed, m.added.Forward)
	return slices.Concat(out...), err
}

// withAtoms returns the model with room for virtual groups of n atoms.
func (m *bound) withAtoms(n int) *model.Model {
	return m.With(standata.Data{m.added.Atoms: standata.Int(n)})
}

// AtomGroup returns the virtual group that is made of weighted atoms.
func AtomGroup(atoms [][]float64, weights, predictors []float64, weight float64) evidence.Row {
	return evidence.Row{Vals: slices.Concat(slices.Concat(atoms...), weights, predictors), Weight: weight}
}
