package model

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// Predict returns, for each row, copies of it with outcomes drawn from the model: one at each
// point, less those that fail or break their declared bounds. A draw that has a location is put
// spread times as far from it. A row that has no outcomes to draw gets no copies.
func (m *Model) Predict(ctx context.Context, of []evidence.Row, points *draws.Table, spread float64, seed uint32) ([][]evidence.Row, error) {
	data := m.WorkingData(nil, of)
	data[m.Text.Spread] = standata.Real(spread)
	var keep []string
	for _, probe := range m.Text.Probes {
		keep = slices.AppendSeq(keep, maps.Values(probe.Draws))
	}
	out, err := m.Generate(ctx, data, points, seed, keep...)
	if err != nil {
		return nil, err
	}
	var order []int // the place in of that each row of the data came from
	for s := range m.Text.Virtual {
		for i, row := range of {
			if row.Set == s {
				order = append(order, i)
			}
		}
	}
	copies, current := make([][]evidence.Row, len(of)), m.Text.Real.Write(m.Base, of)
	for p := range out.Rows {
		drawn := m.withOutcomes(current, out.Point(p))
		for k, row := range m.Text.Real.Table(drawn).All() {
			row.Real = false
			if len(m.Text.Probes[row.Set].Draws) > 0 && !m.spoilt(row, of[order[k]]) {
				copies[order[k]] = append(copies[order[k]], row)
			}
		}
	}
	return copies, nil
}

// spoilt reports whether a drawn row has a value that is not finite where the original's is.
func (m *Model) spoilt(drawn, original evidence.Row) bool {
	for j, x := range drawn.Vals {
		if math.IsNaN(x) && !math.IsNaN(original.Vals[j]) || math.IsInf(x, 0) && x != original.Vals[j] {
			return true
		}
	}
	return false
}

// withOutcomes returns data with the generated outcomes in place of its own, and NaN for those
// that are out of bounds.
func (m *Model) withOutcomes(data, generated standata.Data) standata.Data {
	data = maps.Clone(data)
	for s, probe := range m.Text.Probes {
		for c, output := range probe.Draws {
			value, ok := generated[output]
			if !ok {
				continue
			}
			name := m.Text.Real[s].Columns[c].Name
			t := m.Plan.Global(name).Decl.Type
			m.void(value, t.Lower, data, func(x, lower float64) bool { return x < lower })
			m.void(value, t.Upper, data, func(x, upper float64) bool { return x > upper })
			data[name] = value
		}
	}
	return data
}

// void puts NaN in place of each element that is beyond a bound.
func (m *Model) void(value standata.Value, bound syntax.Expr, data standata.Data, beyond func(x, bound float64) bool) {
	if bound == nil || m.Plan.IsCount(bound) {
		return
	}
	limit, ok := standata.Eval(bound, data)
	for i, x := range value.Vals {
		if ok && len(limit.Vals) > 0 && beyond(x, limit.Vals[i%len(limit.Vals)]) {
			value.Vals[i] = math.NaN()
		}
	}
}

// Generated returns the user's generated quantities that last, at the points.
func (m *Model) Generated(ctx context.Context, points *draws.Table, seed uint32) (*draws.Table, error) {
	data := m.WorkingData(nil, nil)
	data[m.Text.Generate] = standata.Int(1)
	out, err := m.Generate(ctx, data, m.Complete(m.Parameters(points)), seed, slices.Collect(maps.Keys(m.Text.Generated))...)
	if err != nil {
		return nil, err
	}
	for j, column := range out.Names {
		output := draws.Variable(column)
		out.Names[j] = m.Text.Generated[output] + strings.TrimPrefix(column, output+".1")
	}
	return out, nil
}
