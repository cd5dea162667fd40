package model

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/evidence/moments"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Measured is what the user's program computes from some rows, by the name of each summary.
type Measured struct {
	Values standata.Data // may be NaN
	// Moments has one for each turn of the summary's loops, if it can be followed.
	Moments map[string][]moments.Moments
}

// Measure has the user's program compute its summaries of some data. If given is not nil, the program
// uses those values, of any shape, in place of its own, and only the moments are computed.
func (m *Model) Measure(ctx context.Context, data, given standata.Data) (Measured, error) {
	out := Measured{standata.Data{}, map[string][]moments.Moments{}}
	if len(m.Text.Measures) == 0 {
		return out, nil
	}
	file, err := syntax.Parse("the program for summaries", m.Text.Summaries)
	if err != nil {
		return out, problem.Ours(err)
	}
	declared, data := flow.Resolve(file), maps.Clone(data)
	data[codegen.UseGiven] = standata.Int(min(len(given), 1))
	var keep []string
	for _, measure := range m.Text.Measures {
		value, _ := standata.Zeros(declared.Global(measure.Given).Decl.Type, data) // Stan tells if that fails
		if values := given[measure.Name].Vals; len(values) == len(value.Vals) {
			value.Vals = values
		}
		data[measure.Given], keep = value, append(keep, measure.Value, measure.Moments)
	}
	point := &draws.Table{Names: []string{codegen.AnyParameter}, Rows: [][]float64{{0}}}
	table, err := m.summaries.Generate(ctx, data, point, engine.GenerateOptions{Keep: keep})
	if err != nil {
		return out, err
	}
	outputs := table.Point(0)
	for _, measure := range m.Text.Measures {
		value := outputs[measure.Value]
		if value.Vals == nil { // a summary without elements has no columns
			value.Dims = make([]int, len(measure.Dims))
		}
		value.Int = measure.Type.Base == "int"
		out.Values[measure.Name] = value
		if measure.Recipe == nil {
			continue
		}
		all := []moments.Moments{}
		if vectors := outputs[measure.Moments]; vectors.Vals != nil {
			for vector := range slices.Chunk(vectors.Vals, vectors.Dims[len(vectors.Dims)-1]) {
				all = append(all, moments.Parse(vector))
			}
		}
		out.Moments[measure.Name] = all
	}
	return out, nil
}

// Summarise returns the held summaries of some data alone, which may be NaN.
func (m *Model) Summarise(ctx context.Context, data standata.Data) (standata.Data, error) {
	measured, err := m.Measure(ctx, data, nil)
	return m.Held(measured.Values), err
}

// Hold returns the model bound to a first batch, with that batch's summaries.
func (m *Model) Hold(ctx context.Context, batch standata.Data) (*Model, error) {
	held, err := m.Summarise(ctx, batch)
	if err != nil {
		return nil, err
	}
	for i, name := range m.Text.Held {
		if site := m.Plan.Held[i].Sites[0].Expr; slices.ContainsFunc(held[name].Vals, math.IsNaN) {
			return nil, problem.Hint(&Rejection{Place: m.Plan.Place(site.Range().Start), Message: fmt.Sprintf("%s is not a number for these rows", m.Plan.Brief(site))},
				"start from a batch with more rows")
		}
	}
	return m.Bind(batch, held), nil
}
