package model

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Model is a user's program, rewritten. The package codegen says what each program is for.
type Model struct {
	Plan                         *analysis.Plan
	Text                         *codegen.Programs
	Reference, Weighted, Working *Runner
	summaries                    *Runner

	// Base is the weighted program's data with no rows, real or virtual. Bind sets it.
	Base standata.Data
	// Sized is the weighted program, parsed. Its sizes follow from its data, held counts included.
	Sized *flow.Program

	filler *draws.Table // see Filled
}

// New prepares the programs that a route wrote from a plan. It builds nothing yet; the builds live
// as long as ctx.
func New(ctx context.Context, e engine.Engine, plan *analysis.Plan, text *codegen.Programs) (*Model, error) {
	weighted, err := syntax.Parse("the weighted program", text.Weighted)
	if err != nil {
		return nil, problem.Ours(err)
	}
	// Only the working program gives numbers that are written down. The others give verdicts, so they
	// may run on whichever engine needs no build.
	checks, err := engine.ForChecks(e)
	if err != nil {
		return nil, err
	}
	m := &Model{
		Plan: plan, Text: text, Sized: flow.Resolve(weighted),
		Reference: newProgram(ctx, checks, plan.File, "your program", text.Reference),
		summaries: Derived(ctx, checks, plan.File, "your program", text.Summaries),
		Weighted:  Derived(ctx, checks, plan.File, "the weighted program", text.Weighted),
		Working:   Derived(ctx, e, plan.File, "the working program", text.Working),
	}
	m.Weighted.hidden, m.Working.hidden = text.Hidden, text.Hidden
	return m, nil
}

// Decls returns the weighted program's data declarations: first the user's, loosened to allow
// no rows, and then those added.
func (m *Model) Decls() (user, added []*syntax.Decl) {
	decls, n := m.Sized.Decls(syntax.Data), len(m.Plan.Globals(syntax.Data))
	return decls[:n], decls[n:]
}

// Bind returns the model with the constants that data has, and the given held summaries.
func (m *Model) Bind(data, held standata.Data) *Model {
	bound := *m
	bound.Base = m.Text.Whole.Take(data, nil)
	maps.Copy(bound.Base, held)
	maps.Copy(bound.Base, m.Text.Fixed)
	for added, own := range m.Text.Placeholders {
		bound.Base[added] = data[own]
	}
	for _, name := range m.Text.Tail {
		bound.Base[name] = standata.Int(0)
	}
	for _, set := range m.Text.Virtual {
		for _, inner := range set.All() {
			for _, size := range inner.Sizes {
				bound.Base[size] = standata.Int(0)
			}
		}
	}
	for _, name := range m.Text.Tail {
		bound.Base[name] = bound.empty(name)
	}
	bound.Base = m.WithEarlier(bound.Base)
	return bound.With(nil)
}

// With returns the model with other values for some of Base, which may size its virtual columns.
func (m *Model) With(data standata.Data) *Model {
	out := *m
	out.Base = maps.Clone(m.Base)
	maps.Copy(out.Base, data)
	for _, set := range m.Text.Virtual {
		for _, inner := range set.All() {
			for _, column := range inner.Columns {
				out.Base[column.Name] = out.empty(column.Name)
			}
		}
	}
	out.Base = m.Text.Virtual.Write(out.Base, nil)
	return &out
}

// empty returns an added variable of the data as it is with no rows.
func (m *Model) empty(name string) standata.Value {
	if empty, ok := standata.Zeros(m.Sized.Global(name).Decl.Type, m.Base); ok {
		return empty
	}
	return m.Base[m.Text.CopyOf[name]] // then it is a copy of a real column, whose shape the data gave
}

// TailIn returns the values that carry a tail, among some data of the weighted program.
func (m *Model) TailIn(data standata.Data) standata.Data {
	tail := standata.Data{}
	for _, name := range m.Text.Tail {
		tail[name] = data[name]
	}
	return tail
}

// WithEarlier returns data of the weighted program with no earlier batches, if they lack that list.
func (m *Model) WithEarlier(data standata.Data) standata.Data {
	for _, set := range m.Text.Earlier {
		if _, has := data[set.Weight]; has {
			break
		}
		data = maps.Clone(data)
		data[set.Sizes[0]], data[set.Weight] = standata.Int(0), standata.Vector(nil)
		for _, column := range set.Columns {
			data[column.Name], _ = standata.Zeros(m.Sized.Global(column.Name).Decl.Type, data) // Stan tells if that fails
		}
	}
	return data
}

// Held returns the summaries and the earlier batches, among some data of the weighted program.
func (m *Model) Held(data standata.Data) standata.Data {
	held := standata.Data{}
	for _, name := range m.Text.Held {
		held[name] = data[name]
	}
	for name, value := range data {
		if m.Text.Earlier.Has(name) {
			held[name] = value
		}
	}
	return held
}

// Data returns the data for the weighted and the working program. The batch has the user's
// variables, and may be nil for no new rows.
func (m *Model) Data(batch standata.Data, virtual []evidence.Row) standata.Data {
	data := m.Text.Virtual.Write(m.Base, virtual)
	maps.Copy(data, batch)
	return data
}

// WorkingData is Data with the working program told to generate nothing.
func (m *Model) WorkingData(batch standata.Data, virtual []evidence.Row) standata.Data {
	data := m.Data(batch, virtual)
	if m.Text.Spread != "" {
		data[m.Text.Spread] = standata.Real(0)
	}
	for _, name := range m.Text.Switches {
		data[name] = standata.Int(0)
	}
	for _, probe := range m.Text.Probes {
		data[probe.Runs], data[probe.Ends] = standata.Int(0), standata.Value{Dims: []int{0}, Int: true}
	}
	return data
}

// Generate returns some of the working program's generated quantities at the points. It spares the engine
// the model block's virtual observations. Where Stan rejects the data that are given with a point, the
// values are NaN.
func (m *Model) Generate(ctx context.Context, data standata.Data, points *draws.Table, seed uint32, keep ...string) (*draws.Table, error) {
	data = maps.Clone(data)
	data[m.Text.Unsampled] = standata.Int(1)
	opts := engine.GenerateOptions{Seed: seed, Keep: keep}
	if points.Given == nil {
		return m.Working.Generate(ctx, data, points, opts)
	}
	sharing := map[*standata.Data][]int{nil: {0}} // one point with the plain data tells the columns
	for i := range points.Rows {
		sharing[points.GivenAt(i)] = append(sharing[points.GivenAt(i)], i)
	}
	plain, err := m.Working.Generate(ctx, data, points.Pick(sharing[nil]), opts)
	if err != nil {
		return nil, err
	}
	all := &draws.Table{Names: plain.Names, Rows: make([][]float64, len(points.Rows))}
	for k, i := range sharing[nil] {
		all.Rows[i] = plain.Rows[k]
	}
	delete(sharing, nil)
	for given, at := range sharing {
		other := maps.Clone(data)
		maps.Copy(other, *given)
		out, err := m.Working.Generate(ctx, other, points.Pick(at), opts)
		if err != nil && !Rejected(err) {
			return nil, err
		}
		for k, i := range at {
			all.Rows[i] = slices.Repeat([]float64{math.NaN()}, len(all.Names))
			if err == nil {
				all.Rows[i] = out.Rows[k]
			}
		}
	}
	return all, nil
}
