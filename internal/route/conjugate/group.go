package conjugate

import (
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// bound is the rewrite with its programs on an engine.
type bound struct {
	*model.Model
	r *rewrite
}

// Group is one real group, as data of its own on which the working program can run.
type Group struct {
	Number     int       // in its batch, from 1
	Predictors []float64 // what a virtual group takes over from it

	model *bound
	data  standata.Data
}

// Groups splits a batch into its groups.
func (m *bound) Groups(batch standata.Data) (each []*Group, err error) {
	members, err := m.r.Members(batch)
	for k, rows := range members {
		g := &Group{Number: k + 1, model: m, data: m.Text.Whole.Take(batch, rows)}
		m.relabel(g.data, 1)
		g.Predictors = slicex.FlatMap(m.r.added.Predictors, func(name string) []float64 { return g.data[name].Vals })
		each = append(each, g)
	}
	return each, err
}

// relabel deals the rows of each set to n groups, in equal runs.
func (m *bound) relabel(data standata.Data, n int) {
	for _, index := range m.r.Indices {
		column := data[index.Name]
		column.Vals = make([]float64, len(column.Vals))
		for i := range column.Vals {
			column.Vals[i] = float64(1 + i*n/len(column.Vals))
		}
		data[index.Name] = column
	}
}

// twice returns a batch of one group with a second group like it.
func (m *bound) twice(batch standata.Data) standata.Data {
	both := m.Text.Whole.Take(batch, slices.Repeat(slicex.Indices(m.Text.Whole.Len(batch)), 2))
	m.relabel(both, 2)
	return both
}

// Own returns the group's columns of its batch's draws, named as if it were the only group.
func (g *Group) Own(t *draws.Table) *draws.Table {
	columns := g.model.r.OwnColumns(t.Names)
	rows := slicex.Map(t.Rows, func(row []float64) []float64 { return slicex.Pick(row, columns[g.Number-1]) })
	return &draws.Table{Names: slicex.Pick(t.Names, columns[0]), Rows: rows}
}

// The places in what Terms and Inspect return for a point.
const (
	LikelihoodTerm = iota
	PriorTerm      // of the groups' parameters
	MultiplierTerm // the log of their multipliers
	FirstEffect
)

// Terms returns a batch's three terms at each point. own has its groups' parameters at those points.
func (m *bound) Terms(ctx context.Context, batch standata.Data, points, own *draws.Table) ([][]float64, error) {
	return m.evaluate(ctx, batch, points, own, m.r.added.Terms)
}

// Inspect is Terms for one group, followed by its effects.
func (g *Group) Inspect(ctx context.Context, points, own *draws.Table) ([][]float64, error) {
	added := g.model.r.added
	return g.model.evaluate(ctx, g.data, points, own, added.Terms, added.Effects)
}

func (m *bound) evaluate(ctx context.Context, batch standata.Data, points, own *draws.Table, outputs ...groups.Switched) ([][]float64, error) {
	return groups.Evaluate(ctx, m.Model, batch, draws.Beside(m.LastingParameters(points), own), 1, 0, outputs...)
}

// Forward estimates the group's log marginal likelihood at each point, from n draws of its
// parameters given the hyperparameters. own may have any valid values of them.
func (g *Group) Forward(ctx context.Context, points, own *draws.Table, n int, seed uint32) ([]float64, error) {
	m := g.model
	out, err := groups.Evaluate(ctx, m.Model, g.data, draws.Beside(m.LastingParameters(points), own), n, seed, m.r.added.Forward)
	return slices.Concat(out...), err
}

// withAtoms returns the model sized for virtual groups of n atoms.
func (m *bound) withAtoms(n int) *model.Model {
	return m.With(standata.Data{m.r.added.Atoms: standata.Int(n)})
}

// AtomGroup returns the virtual group that is made of weighted atoms.
func AtomGroup(atoms [][]float64, weights, predictors []float64, weight float64) evidence.Row {
	return evidence.Row{Vals: slices.Concat(slices.Concat(atoms...), weights, predictors), Weight: weight}
}
