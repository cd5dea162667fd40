package match

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

// From seven parameters on, the ladder has too few rows to hold after a large move, and more would slow every
// step. A reserve is thousands of rows that are stored beside them: all the real ones, or a sample with corrected weights.
const (
	// Once a reserve has twice reserveRows, it is thinned to that many. Its error falls in proportion to their number.
	reserveRows = 3000
	// The points of a search can correct the weights for at most reserveNeed means and covariances.
	reserveNeed = 250
	// reserveWork is that of thinning one, as Effort.Work gives it.
	reserveWork = 2e7
	// ReserveKL is the loss from which a reserve is woken. One that loses as much today is not worth keeping.
	ReserveKL = 0.001
)

// needsReserve reports whether a reserve would help, and the user has left it open what a belief holds.
func (j *job) needsReserve() bool {
	open := j.Size == 0 && j.Method != Paper && (j.Candidates == Auto || j.Candidates == Data)
	return open && !j.Draft && j.quartic() > maxLadder && j.Need() <= reserveNeed
}

// Reserve returns the reserve to store with a match, which may be empty.
func (r *Match) Reserve(ctx context.Context) (both [2][]evidence.Row, err error) {
	if r.matcher.reserve == nil {
		return both, nil
	}
	return r.matcher.reserve(ctx, r.matcher)
}

// reserves adds the real rows to each account of the old reserve.
func (j *job) reserves(ctx context.Context) (both [2][]evidence.Row, err error) {
	old, _ := j.Parts.Reserve()
	random, distinct := j.Stream(reserveStream), j.batch.CountDistinct(2*reserveRows)
	for h := range both {
		if len(old[h])+distinct < 2*reserveRows {
			both[h] = evidence.Distinct(slices.Concat(old[h], j.batch.All()))
		} else if both[h], err = j.thinned(ctx, old[h], random); both[h] == nil {
			return [2][]evidence.Row{}, unlessRejected(err)
		}
	}
	return both, nil
}

// thinned returns a weighted sample of some old rows and the batch, or nil if it cannot stand for them.
func (j *job) thinned(ctx context.Context, old []evidence.Row, random *rand.Rand) ([]evidence.Row, error) {
	var sample []evidence.Row
	each := j.Total / reserveRows
	for _, row := range j.batch.With(old).Scan() {
		if random.Float64()*each < row.Weight {
			row.Vals, row.Weight = slices.Clone(row.Vals), max(row.Weight, each)
			sample = append(sample, row)
		}
	}
	// The real rows' log likelihood is known at these points from the search.
	const judged = 100
	n := 2 * j.Need()
	rungs := append([]wvo.Rung{{Points: n, Scale: 1}}, j.ladderFor(n)...)
	points, _ := j.at(n, rungs[1:])
	fitted := len(points.Rows)
	points = draws.Stack(points, j.heldOut.First(judged))
	target, err := j.real(ctx, points)
	if err != nil {
		return nil, err
	}
	earlier, err := j.sumOf(old)(ctx, points)
	if err != nil {
		return nil, err
	}
	floats.Add(target, earlier)
	ll, err := j.Model.LogLik(ctx, sample, points)
	if err != nil {
		return nil, err
	}
	weights := calibrated(slicex.Map(sample, func(r evidence.Row) float64 { return r.Weight }), j.Total, ll.Dense, target, rungs)
	residual := ll.Weighted(slicex.Indices(len(sample)), weights)
	if floats.Sub(residual, target); !(wvo.KL(residual[fitted:]) < ReserveKL) {
		return nil, nil
	}
	for i := range sample {
		sample[i].Weight = weights[i]
	}
	return slicex.Filter(sample, func(r evidence.Row) bool { return r.Weight > 0 }), nil
}
