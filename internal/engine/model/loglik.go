package model

import (
	"context"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/loglik"
)

// The most rows, and values, that the engine is given at once to add up. They bound its memory, and
// let the rows stay in the processor's cache from point to point.
const chunk, chunkValues = 20_000, 400_000

// Sums returns the points × runs matrix of each run's weighted log likelihood. At a point where
// the program throws, the sums are NaN. There must be a point and a run.
//
// For the runs {a, b} and {c}, each line of the matrix is
//
//	a.Weight·log p(a | point) + b.Weight·log p(b | point),   c.Weight·log p(c | point)
func (m *Model) Sums(ctx context.Context, runs [][]evidence.Row, points *draws.Table) (loglik.Matrix, error) {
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
	out, err := m.Generate(ctx, data, m.Complete(points), 0, keep...)
	if err != nil {
		return sums, err
	}
	for i, values := range out.Rows {
		sum := sums.Dense.RawRowView(i)
		for j, r := range owners {
			sum[r] += values[j]
		}
	}
	return sums, nil
}

// LogLik returns the points × rows matrix of log likelihoods. It ignores the rows' weights.
func (m *Model) LogLik(ctx context.Context, of []evidence.Row, points *draws.Table) (loglik.Matrix, error) {
	runs := make([][]evidence.Row, len(of))
	for i, row := range of {
		row.Weight = 1
		runs[i] = []evidence.Row{row}
	}
	return m.Sums(ctx, runs, points)
}

// Total returns the weighted log likelihood of some rows and a whole table at each point. It gives
// the table to the engine in chunks, and shows its progress if they are several.
func (m *Model) Total(ctx context.Context, some []evidence.Row, table evidence.View, points *draws.Table) ([]float64, error) {
	total, err := m.sum(ctx, some, points)
	if err != nil || table.Len() == 0 {
		return total, err
	}
	size := min(chunk, max(1, chunkValues/max(1, len(table.At(0).Vals))))
	parts := make([][]float64, (table.Len()+size-1)/size)
	if len(parts) == 1 {
		ctx = progress.With(ctx, nil)
	}
	shown := progress.Begin(ctx, "adding up the rows' log likelihood")
	defer shown.Finish()
	// Each core takes chunks of its own, so that none is loaded twice.
	var done atomic.Int64
	err = parallel.Limited(ctx, len(parts), parallel.Share(ctx), func(ctx context.Context, i int) (err error) {
		parts[i], err = m.sum(ctx, table.Slice(i*size, min((i+1)*size, table.Len())), points)
		shown.Advance(int(done.Add(1)), len(parts))
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, part := range parts {
		floats.Add(total, part)
	}
	return total, nil
}

// sum returns the weighted log likelihood of some rows. Where many have the same weight, as real ones do, they go
// through the user's own statements, which are several times as quick.
func (m *Model) sum(ctx context.Context, rows []evidence.Row, points *draws.Table) ([]float64, error) {
	const worthALoad = 500
	var alike, others []evidence.Row
	var usual float64
	if len(rows) > 0 {
		usual = slices.Sorted(slices.Values(slicex.Map(rows, func(r evidence.Row) float64 { return r.Weight })))[len(rows)/2]
	}
	for _, row := range rows {
		if row.Weight == usual && m.Text.Probes[row.Set].Total != "" {
			alike = append(alike, row)
		} else {
			others = append(others, row)
		}
	}
	if others != nil && len(alike) < worthALoad {
		alike, others = nil, rows
	}
	sums, err := m.Sums(ctx, [][]evidence.Row{others}, points)
	if err != nil {
		return nil, err
	}
	total := sums.Totals()
	if alike == nil {
		return total, nil
	}
	data := m.WorkingData(nil, alike)
	var keep []string
	for s, probe := range m.Text.Probes {
		if m.Text.Virtual[s].Len(data) > 0 {
			data[probe.Add], keep = standata.Int(1), append(keep, probe.Total)
		}
	}
	out, err := m.Generate(ctx, data, m.Complete(points), 0, keep...)
	if err != nil {
		return nil, err
	}
	for i, row := range out.Rows {
		total[i] += usual * floats.Sum(row)
	}
	return total, nil
}
