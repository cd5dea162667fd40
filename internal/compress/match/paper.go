package match

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/wvo"
)

// paperSize is the most virtual rows that the published method draws, unless told.
const paperSize = 100

const (
	// paperDrawsPerRow keeps the weights from fitting the noise of the draws, where the user asks for many.
	paperDrawsPerRow = 4
	// outcomeDraws bounds the posterior draws at which outcomes are drawn. The engine draws every row at
	// each of them, so beyond this number some rows share one.
	outcomeDraws = 200
)

// asPublished is Algorithm 1 of the paper: it draws a fixed number of virtual rows from the
// posterior predictive and weighs them all. Those that get no weight stay in the result.
func (j *job) asPublished(ctx context.Context) (*Match, error) {
	size := j.Size
	if size == 0 {
		size = min(paperSize, max(1, int(math.Round(j.Total))))
	}
	virtual, err := j.randomRows(ctx, size)
	if err != nil {
		return nil, err
	}
	m, err := j.Solve(ctx, virtual, min(j.Available(), max(MinTraining, paperDrawsPerRow*size)), nil, wvo.Weigh)
	if err != nil {
		return nil, err
	}
	m.Rows = evidence.Scaled(virtual, 0)
	for k, i := range m.Solved.Index {
		m.Rows[i].Weight = m.Solved.Weight[k]
	}
	return m, nil
}

// randomRows picks n rows in proportion to their weights, and draws each one's outcome afresh at
// a posterior draw of its own.
func (j *job) randomRows(ctx context.Context, n int) ([]evidence.Row, error) {
	all := slices.Concat(j.Old, j.batch.All())
	weights := make([]float64, len(all))
	for i, row := range all {
		weights[i] = row.Weight
	}
	picker, picked := distuv.NewCategorical(weights, j.Random), make([]evidence.Row, n)
	for i := range picked {
		picked[i] = all[int(picker.Rand())]
	}
	if j.Candidates == Data {
		return picked, nil
	}
	copies, err := j.Model.Predict(ctx, picked, j.training.Shuffled(min(n, outcomeDraws), j.Random), typicalSpread, j.Random.Uint32())
	if err != nil {
		return nil, err
	}
	var virtual []evidence.Row
	for i, drawn := range copies {
		if len(drawn) > 0 {
			virtual = append(virtual, drawn[i%len(drawn)])
		} else if !j.drawable(picked[i]) {
			virtual = append(virtual, picked[i])
		}
	}
	return virtual, nil
}
