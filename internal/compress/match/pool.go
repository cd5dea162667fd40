package match

import (
	"context"
	"maps"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
)

const (
	// Each row's predictors get between so many outcomes. The fewest give two on either side of the
	// real one, and beyond the most the pool grows with candidates that are nearly alike.
	minOutcomes, maxOutcomes = 4, 48
	// One real row lends its predictors for each poolPerBase places in the pool. That trades the
	// variety of predictors against that of outcomes.
	poolPerBase = 3
	// Outcomes are drawn at minTries posterior draws or more, so that even a few kept ones reach the
	// tails, and at half as many points of the first rung, picked from rungChoice times as many.
	minTries, rungChoice = 16, 4

	// ExtremeParts is the number of parts of a batch whose extremes join a pool. With more than one,
	// the pool does not rest on a single outlier for each end of a column.
	ExtremeParts = 3

	// perLevel rows of every group are in the pool, however rare the group.
	perLevel = 6
	// Predictive outcomes are drawn at these multiples of their spread. The solver needs some on both
	// sides of each real outcome, which those of the typical spread often fail to give.
	typicalSpread, usualSpread, widestSpread = 1, 2, 4
)

// Undrawable says why the program has no predictive candidates, or returns "" if it has.
func Undrawable(plan *analysis.Plan) string {
	for _, set := range plan.Sets {
		if set.Undrawable != "" {
			return set.Undrawable
		}
	}
	return ""
}

// pool returns the candidates of a round: the old virtual rows, and rows made from the batch. Real rows
// join them only at the widest, unless the user has asked for those.
func (j *job) pool(ctx context.Context, e Effort) ([]evidence.Row, error) {
	pool := slices.Clone(j.Old)
	switch {
	case j.batch.Len() == 0 && e.Widened > 0, e.Widened == Widest && j.Candidates != Auto:
		return nil, ErrExhausted
	case j.batch.Len() == 0:
		return evidence.Distinct(pool), nil
	}
	if j.Candidates != Data {
		spread := float64(usualSpread)
		if e.Widened > 0 {
			spread = widestSpread
		} else if e.Tight { // with few rows it matters which, and typical outcomes serve best
			spread = typicalSpread
		}
		base := j.batch.Pick(j.cover(e.Candidates / poolPerBase))
		copies, err := j.predict(ctx, base, e.Candidates/len(base), spread)
		if err != nil {
			return nil, err
		}
		pool = append(pool, slices.Concat(copies...)...)
	}
	j.offeredReal = e.Widened == Widest || j.Candidates == Data
	for _, row := range j.batch.Pick(j.cover(e.Candidates)) {
		if j.offeredReal || !j.drawable(row) {
			pool = append(pool, row)
		}
	}
	return evidence.Distinct(pool), nil
}

func (j *job) drawable(row evidence.Row) bool { return len(j.Model.Text.Probes[row.Set].Draws) > 0 }

// cover picks about n rows of the batch: its extremes, some of every group, and others at random.
// The random ones are never fewer than half of n, so that the pool stays typical of the batch.
func (j *job) cover(n int) []int {
	order := j.Random.Perm(j.batch.Len())
	if len(order) <= n {
		return order
	}
	picked := map[int]bool{}
	for _, i := range j.batch.Extremes(ExtremeParts) {
		if len(picked) < n {
			picked[i] = true
		}
	}
	for _, group := range j.Model.Plan.Groups {
		level, seen := j.levelOf(group), map[float64]int{}
		for _, i := range order {
			if l, ok := level(j.batch.At(i)); ok && seen[l] < perLevel {
				seen[l], picked[i] = seen[l]+1, true
			}
		}
	}
	for _, i := range order[:max(n/2, n-len(picked))] {
		picked[i] = true
	}
	return slices.Sorted(maps.Keys(picked))
}

// levelOf returns a function that gives the group a row is in, if the row is of the group's set.
func (j *job) levelOf(group analysis.Factor) func(evidence.Row) (float64, bool) {
	s := slices.Index(j.Model.Plan.Sets, group.Set)
	set := j.Model.Text.Real[s]
	at, _ := set.Span(slices.IndexFunc(set.Columns, func(c evidence.Column) bool { return c.Name == group.Index.Name }), j.Model.Base)
	return func(row evidence.Row) (float64, bool) {
		if row.Set != s {
			return 0, false
		}
		return row.Vals[at], true
	}
}

// predict returns about n predictive copies of each row, spread from its lowest outcome to its
// highest so that they lie on both sides of the real one. If Stan rejects them there are none.
func (j *job) predict(ctx context.Context, base []evidence.Row, n int, spread float64) ([][]evidence.Row, error) {
	n = min(max(n, minOutcomes), maxOutcomes)
	tries := max(n, minTries)
	points := draws.Stack(j.training.Shuffled(tries, j.Random), j.rung(0, rungChoice*tries).Shuffled(tries/2, j.Random))
	copies, err := j.Model.Predict(ctx, base, points, spread, j.Random.Uint32())
	if model.Rejected(err) {
		return make([][]evidence.Row, len(base)), nil
	}
	for i, all := range copies {
		all = evidence.Sorted(evidence.Distinct(all))
		copies[i] = all
		if len(all) > n {
			copies[i] = make([]evidence.Row, n)
			for k := range n {
				copies[i][k] = all[k*(len(all)-1)/(n-1)]
			}
		}
	}
	return copies, err
}
