package model

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/codegen"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Model is a user's program, rewritten. The package codegen says what each program is for.
type Model struct {
	Plan                         *analysis.Plan
	Text                         *codegen.Programs
	Reference, Weighted, Working *Program
	summaries                    *Program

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
	return &Model{
		Plan: plan, Text: text, Sized: flow.Resolve(weighted),
		Reference: newProgram(ctx, checks, plan.File, "your program", text.Reference),
		summaries: newProgram(ctx, checks, plan.File, "your program", text.Summaries),
		Weighted:  newProgram(ctx, checks, plan.File, "the weighted program", text.Weighted),
		Working:   newProgram(ctx, e, plan.File, "the working program", text.Working),
	}, nil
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
	for _, name := range m.Text.Carried {
		bound.Base[name] = standata.Int(0)
	}
	for _, set := range m.Text.Virtual {
		for _, inner := range set.All() {
			for _, size := range inner.Sizes {
				bound.Base[size] = standata.Int(0)
			}
		}
	}
	for _, name := range m.Text.Carried {
		bound.Base[name] = bound.empty(name)
	}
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

// Carrying returns the model with what other data of the weighted program carry beside their
// virtual observations.
func (m *Model) Carrying(data standata.Data) *Model {
	carried := standata.Data{}
	for _, name := range m.Text.Carried {
		if value, ok := data[name]; ok {
			carried[name] = value
		}
	}
	return m.With(carried)
}

// Held returns the held summaries among some data of the weighted program.
func (m *Model) Held(data standata.Data) standata.Data {
	held := standata.Data{}
	for _, name := range m.Text.Held {
		held[name] = data[name]
	}
	return held
}

// Summarise has the user's program compute the held summaries of some data, which may be NaN.
func (m *Model) Summarise(ctx context.Context, data standata.Data) (standata.Data, error) {
	if len(m.Text.Held) == 0 {
		return nil, nil
	}
	point := &draws.Table{Names: []string{codegen.AnyParameter}, Rows: [][]float64{{0}}}
	out, err := m.summaries.Generate(ctx, data, point, engine.GenerateOptions{Keep: m.Text.Held})
	if err != nil {
		return nil, err
	}
	held := out.Point(0)
	for i, name := range m.Text.Held {
		summary, value := m.Plan.Held[i], held[name]
		if value.Vals == nil { // a summary without elements has no columns
			value.Dims = make([]int, len(summary.Dims))
		}
		value.Int = summary.Type.Base == "int"
		held[name] = value
	}
	return held, nil
}

// Hold returns the model bound to a first batch, with that batch's summaries held.
func (m *Model) Hold(ctx context.Context, batch standata.Data) (*Model, error) {
	held, err := m.Summarise(ctx, batch)
	if err != nil {
		return nil, err
	}
	for i, name := range m.Text.Held {
		if site := m.Plan.Held[i].Sites[0].Expr; slices.ContainsFunc(held[name].Vals, math.IsNaN) {
			return nil, problem.Hint(&Rejection{m.Plan.Place(site.Range().Start), fmt.Sprintf("%s is not a number for these rows", m.Plan.Brief(site))},
				"start from a batch with more rows")
		}
	}
	return m.Bind(batch, held), nil
}

// Rounded returns the model with its held summaries of the batch cut to twelve digits, and those that
// are zero but for rounding set to zero. They are then the same whichever engine computed them. An
// extreme is exact as it is.
func (m *Model) Rounded(batch standata.Data) *Model {
	// Engines add in different orders, and so differ in the last few of a double's sixteen digits.
	const digits = 12
	// A summary is zero if it is below that share of the smallest value that was summarised, or of
	// largestScale, so that a small but real mean of large values stays.
	const zero, largestScale = 1e-9, 1e-3
	held := m.Held(m.Base)
	for i, name := range m.Text.Held {
		summary, value := m.Plan.Held[i], held[name]
		if value.Int || summary.IsExtreme() {
			continue
		}
		smallest, plain := math.Inf(1), flow.Graph{Program: m.Plan.Program}
		for v := range plain.Backward(plain.Reads(summary.Sites[0].Expr)...) {
			for _, x := range batch[v.Name].Vals {
				if x != 0 {
					smallest = min(smallest, math.Abs(x))
				}
			}
		}
		value.Vals = slices.Clone(value.Vals)
		for k, x := range value.Vals {
			if value.Vals[k], _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64); math.Abs(x) < zero*min(smallest, largestScale) {
				value.Vals[k] = 0
			}
		}
		held[name] = value
	}
	return m.With(held)
}

// Data returns the data for the weighted and the working program. The batch has the user's
// variables, and may be nil for no new rows.
func (m *Model) Data(batch standata.Data, virtual []obs.Row) standata.Data {
	data := m.Text.Virtual.Write(m.Base, virtual)
	maps.Copy(data, batch)
	return data
}

// WorkingData is Data with the working program told to generate nothing.
func (m *Model) WorkingData(batch standata.Data, virtual []obs.Row) standata.Data {
	data := m.Data(batch, virtual)
	data[m.Text.Spread] = standata.Real(0)
	for _, name := range m.Text.Switches {
		data[name] = standata.Int(0)
	}
	for _, probe := range m.Text.Probes {
		data[probe.Runs], data[probe.Ends] = standata.Int(0), standata.Value{Dims: []int{0}, Int: true}
	}
	return data
}

// Generate returns some of the working program's generated quantities at the points. It spares the engine
// the model block's virtual observations.
func (m *Model) Generate(ctx context.Context, data standata.Data, points *draws.Table, seed uint32, keep ...string) (*draws.Table, error) {
	data = maps.Clone(data)
	data[m.Text.Unsampled] = standata.Int(1)
	return m.Working.Generate(ctx, data, points, engine.GenerateOptions{Seed: seed, Keep: keep, Echo: m.Text.Echo})
}
