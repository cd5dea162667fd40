package predict

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

const (
	// chunkRows is the most rows, over all its runs, that one call is given. It bounds the engine's memory.
	chunkRows = 2000
	// mostGroupDraws bounds the effects of a new group that are drawn at each point, to integrate them out.
	mostGroupDraws = 32
	// fineDensity is the Monte Carlo error of a row's log predictive density that is aimed at, and
	// roughDensity the one that earns a warning.
	fineDensity, roughDensity = 0.02, 0.2
)

// rows returns the number of a set's rows in the joined data.
func (j Task) rows(set *analysis.RowSet) int { return int(j.Data[set.Size()].Vals[0]) }

// start returns the first of the rows on which a row's likelihood depends.
func (j Task) start(row int) int { return max(0, row-j.reach()) }

// chunk returns how many of a set's rows to compute in one call.
func (j Task) chunk(o *recipe.Observed) int {
	const fewest = 16 // fewer would spend their time in starting
	last := j.rows(o.RowSet) - 1
	return max(fewest, chunkRows/(last+1-j.start(last)))
}

// logLik returns the log likelihood of some rows given those before them, as points × rows. That is the
// one of a run that ends with the row, less that of the run without it. Each request has a row as its
// pick, and any value to try in it.
func (r *run) logLik(ctx context.Context, task int, rows []request, points *draws.Table) ([][]float64, error) {
	var runs, pasts []request
	past := map[int]int{} // the place of each row's past among the runs
	for _, q := range rows {
		first := r.start(q.pick)
		runs = append(runs, request{first, q.pick + 1 - first, q.value})
		if _, listed := past[q.pick]; !listed && first < q.pick {
			past[q.pick], pasts = len(rows)+len(pasts), append(pasts, request{first, q.pick - first, math.NaN()})
		}
	}
	values, err := r.do(ctx, task, append(runs, pasts...), points, 1)
	for s, all := range values {
		for k, q := range rows {
			if at, ok := past[q.pick]; ok {
				all[k] -= all[at]
			}
		}
		values[s] = all[:len(rows)]
	}
	return values, err
}

// score computes the log likelihood of each row whose outcomes the file gives.
func (r *run) score(ctx context.Context) error {
	if !r.scored {
		return nil
	}
	known := make([][]request, len(r.Recipe.Observed))
	for i, o := range r.Recipe.Observed {
		unknown := r.unknownRows(recipe.Vars(o.Outcomes))
		for row := r.Before; row < r.rows(o.RowSet); row++ {
			if !unknown[row] {
				known[i] = append(known[i], request{pick: row})
			} else if r.reach() > 0 && r.unfilled { // the later rows lack their past
				break
			}
		}
	}
	if len(slices.Concat(known...)) == 0 {
		r.scored = r.piece.rows != nil // another piece has some
		r.recordScores(nil)
		return nil
	}
	if len(r.groups) > 0 && len(r.whole.Batch.Unknown) > 0 {
		r.warn("the effects of new groups do not learn from the outcomes in this file; to predict some of their rows from others, update the belief with those first")
	}
	defer progress.Begin(ctx, "computing the log predictive density").Finish()
	tied, err := r.tiedRows(ctx)
	if tied != nil {
		r.warn("there is no log predictive density, since the likelihood of one of the %s rows cannot be computed apart from the others", tied.Size())
		r.scored = false
	}
	if err != nil || tied != nil {
		return err
	}
	logLiks, err := r.allLogLiks(ctx, known)
	if err == nil && len(r.groups) > 0 && (r.reach() == 0 || r.whole.Batch.Unknown == nil) { // rows that were filled in go with their effects
		err = r.integrate(ctx, known, logLiks)
	}
	if err == nil {
		r.recordScores(logLiks)
	}
	return err
}

// integrate averages the likelihoods, in place, over more effects of the new groups at each point. It doubles
// their number until the densities are fine enough, or their error is that of the posterior's own draws.
func (r *run) integrate(ctx context.Context, rows [][]request, logLiks map[member][]float64) error {
	const gain = 0.85 // a doubling takes the error to 0.71 times if the effects are all of it
	worst, before := worstError(logLiks), math.Inf(1)
	for n := 1; n < mostGroupDraws && worst > fineDensity && (worst < gain*before || worst > roughDensity); {
		for range n {
			if err := r.redraw(ctx, r.groups); err != nil {
				return err
			}
			more, err := r.allLogLiks(ctx, rows)
			if err != nil {
				return err
			}
			old, all := math.Log(float64(n)), math.Log(float64(n+1))
			for row, means := range logLiks {
				for s, x := range more[row] {
					means[s] = floats.LogSumExp([]float64{old + means[s], x}) - all
				}
			}
			n++
		}
		worst, before = worstError(logLiks), worst
	}
	return nil
}

func worstError(logLiks map[member][]float64) (worst float64) {
	for _, row := range logLiks {
		_, mcError := logMeanExp(row)
		worst = max(worst, mcError)
	}
	return worst
}

// allLogLiks returns those of some rows of each set, at every point.
func (r *run) allLogLiks(ctx context.Context, rows [][]request) (map[member][]float64, error) {
	logLiks := map[member][]float64{}
	for i, o := range r.Recipe.Observed {
		for chunk := range slices.Chunk(rows[i], r.chunk(o)) {
			values, err := r.logLik(ctx, r.text.Score[o], chunk, r.points)
			if err != nil {
				return nil, err
			}
			for k, column := range r.byColumn(values) {
				logLiks[member{o.RowSet, chunk[k].pick}] = column
			}
		}
	}
	return logLiks, nil
}

// tiedRows tests that independent rows, one at a time, have the log likelihood that they have together.
// It returns a set whose rows have not, or nil.
func (r *run) tiedRows(ctx context.Context) (*recipe.Observed, error) {
	const points, tolerance = 2, 1e-6 // relative; a sum of many rows is rounded often
	for _, o := range r.Recipe.Observed {
		if r.reach() > 0 || r.rows(o.RowSet) < 2 {
			continue
		}
		runs := []request{{length: r.rows(o.RowSet)}}
		if r.Recipe.Units.Exchangeable { // then it has been proved for the earlier batches, and some of these rows will do
			runs[0].length = min(r.rows(o.RowSet), chunkRows/10)
		}
		for row := range runs[0].length {
			runs = append(runs, request{pick: row, length: 1})
		}
		values, err := r.do(ctx, r.text.Score[o], runs, r.spaced(points), 1)
		if err != nil && !model.Finding(err) {
			return nil, err
		}
		if err != nil || slices.ContainsFunc(values, func(v []float64) bool { return math.Abs(v[0]-floats.Sum(v[1:])) > tolerance*(1+math.Abs(v[0])) }) {
			return o, nil
		}
	}
	return nil, nil
}

// recordScores adds the log likelihoods of the known rows to the result, and NaN for the others.
func (r *run) recordScores(logLiks map[member][]float64) {
	for _, o := range r.Recipe.Observed {
		for row := r.Before; row < r.rows(o.RowSet); row++ {
			values, known := logLiks[member{o.RowSet, row}]
			if !known {
				values = slices.Repeat([]float64{math.NaN()}, len(r.failed))
			}
			density, mcError := logMeanExp(values)
			if known && math.IsNaN(density) {
				r.warn("there is no log predictive density: Stan rejects the likelihood of these rows, as it does when an outcome is outside its distribution's range")
				r.scored = false
				return
			}
			if r.Summary {
				values = nil
			}
			score := Score{r.whole.inRow("", values, o.RowSet, r.piece.row(o.RowSet, row)-r.whole.Before), density}
			if mcError > roughDensity {
				r.rough = append(r.rough, score.Row)
			}
			r.result.Scores = append(r.result.Scores, score)
		}
	}
}

// logMeanExp returns the log of the mean of the exponentials, with its Monte Carlo error if the draws
// are independent. It is NaN if too many of them are.
func logMeanExp(logs []float64) (mean, mcError float64) {
	kept := slices.DeleteFunc(slices.Clone(logs), math.IsNaN)
	if float64(len(logs)-len(kept)) > mostFailures*float64(len(logs)) {
		return math.NaN(), 0
	}
	n := float64(len(kept))
	mean = floats.LogSumExp(kept) - math.Log(n)
	for s, x := range kept {
		kept[s] = math.Exp(x - mean)
	}
	return mean, stat.StdDev(kept, nil) / math.Sqrt(n)
}
