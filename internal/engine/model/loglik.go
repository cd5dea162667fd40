package model

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/loglik"
)

// chunk is the most rows that the engine is given at once to add up, which bounds its memory.
const chunk = 20_000

// Sums returns the points × runs matrix of each run's weighted log likelihood. At a point where
// the program throws, the sums are NaN. There must be a point and a run.
func (m *Model) Sums(ctx context.Context, runs [][]obs.Row, points *draws.Table) (loglik.Matrix, error) {
	data := m.WorkingData(nil, slices.Concat(runs...))
	var keep []string
	var owners []int // the run that each output column belongs to
	for s, probe := range m.Text.Probes {
		var ends []float64
		end := 0
		for r, run := range runs {
			start := end
			for _, row := range run {
				if row.Set == s {
					end++
				}
			}
			if end > start {
				ends, owners = append(ends, float64(end)), append(owners, r)
			}
		}
		data[probe.Runs], data[probe.Ends] = standata.Int(len(ends)), standata.Value{Dims: []int{len(ends)}, Int: true, Vals: ends}
		keep = append(keep, probe.Sums)
	}
	sums := loglik.Matrix{Dense: mat.NewDense(len(points.Rows), len(runs), nil)}
	if len(owners) == 0 {
		return sums, nil
	}
	out, err := m.Working.Generate(ctx, data, m.Complete(points), engine.GenerateOptions{Keep: keep, Echo: m.Text.Echo})
	if err != nil {
		return sums, err
	}
	for i, values := range out.Rows {
		sum := sums.RawRowView(i)
		for j, r := range owners {
			sum[r] += values[j]
		}
	}
	return sums, nil
}

// LogLik returns the points × rows matrix of log likelihoods. It ignores the rows' weights.
func (m *Model) LogLik(ctx context.Context, of []obs.Row, points *draws.Table) (loglik.Matrix, error) {
	runs := make([][]obs.Row, len(of))
	for i, row := range of {
		row.Weight = 1
		runs[i] = []obs.Row{row}
	}
	return m.Sums(ctx, runs, points)
}

// Total returns the weighted log likelihood of some rows and a whole table at each point.
func (m *Model) Total(ctx context.Context, some []obs.Row, table obs.Table, points *draws.Table) ([]float64, error) {
	total := make([]float64, len(points.Rows))
	for start := 0; start == 0 || start < table.Len(); start += chunk {
		run := table.Slice(start, min(start+chunk, table.Len()))
		if start == 0 {
			run = append(run, some...)
		}
		sums, err := m.Sums(ctx, [][]obs.Row{run}, points)
		if err != nil {
			return nil, err
		}
		floats.Add(total, sums.Totals())
	}
	return total, nil
}
