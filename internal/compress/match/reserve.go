package match

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/calibrate"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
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
	reserveWork = 1e7
	// reserveRidge is just enough to keep nearly equal equations apart.
	reserveRidge = 1e-6
	// ReserveKL is the loss from which a reserve is woken. One that loses as much today is not worth keeping.
	ReserveKL = 0.001
)

// AllowsReserve reports whether the user has left it open what a belief holds. If not, it keeps no reserve.
func AllowsReserve(s setting.Settings) bool {
	return s.Size == 0 && s.Method != Paper && (s.Candidates == Auto || s.Candidates == Data)
}

// needsReserve reports whether a reserve would help, and may be kept.
func (j *job) needsReserve() bool {
	return AllowsReserve(j.Settings) && j.quartic() > maxLadder && j.Need() <= reserveNeed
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
	seeds := [2]uint64{random.Uint64(), random.Uint64()}
	// The real rows' log likelihood is known at these points from the search.
	rungs := j.ladderFor(2 * j.Need())
	points, _ := j.at(2*j.Need(), rungs)
	err = parallel.Each(ctx, len(both), func(ctx context.Context, h int) (err error) {
		if len(old[h])+distinct < 2*reserveRows {
			both[h] = evidence.Distinct(slices.Concat(old[h], j.batch.All()))
		} else {
			both[h], err = j.thinned(ctx, old[h], points, rungs, rand.New(rand.NewPCG(seeds[h], 0)))
		}
		return err
	})
	if err != nil || both[0] == nil || both[1] == nil {
		return [2][]evidence.Row{}, unlessRejected(err)
	}
	return both, nil
}

// thinned returns a weighted sample of some old rows and the batch, or nil if it cannot stand for them.
// The weights are fitted at the points, which end with those of the rungs.
func (j *job) thinned(ctx context.Context, old []evidence.Row, points *draws.Table, rungs []wvo.Rung, random *rand.Rand) ([]evidence.Row, error) {
	var sample, passedOver []evidence.Row // the second are old rows
	var earlier []float64                 // the weight that each of the sample had among the old rows
	each := j.Total / reserveRows
	for _, row := range j.batch.Scan() {
		if random.Float64()*each < row.Weight {
			row.Vals = slices.Clone(row.Vals)
			sample, earlier = append(sample, row), append(earlier, 0)
		}
	}
	for _, row := range old {
		if random.Float64()*each < row.Weight {
			sample, earlier = append(sample, row), append(earlier, row.Weight)
		} else {
			passedOver = append(passedOver, row)
		}
	}
	const judged = 100
	fitted := len(points.Rows)
	points = draws.Stack(points, j.heldOut.First(judged))
	target, err := j.real(ctx, points)
	if err != nil {
		return nil, err
	}
	rest, err := j.Model.Total(ctx, passedOver, evidence.View{}, points)
	if err != nil {
		return nil, err
	}
	ll, err := j.Model.LogLik(ctx, sample, points)
	if err != nil {
		return nil, err
	}
	floats.Add(target, rest)
	floats.Add(target, ll.Weighted(slicex.Indices(len(sample)), earlier))
	problem := wvo.Problem{LogLik: ll.Dense.Slice(0, fitted, 0, len(sample)).(*mat.Dense), Target: target[:fitted], Rungs: rungs, Total: j.Total}
	solved, unusable := calibrate.Weights(problem, slicex.Map(sample, func(r evidence.Row) float64 { return max(r.Weight, each) }), reserveRidge)
	residual := ll.Weighted(solved.Index, solved.Weight)
	floats.Sub(residual, target)
	if unusable == nil && wvo.KL(residual[fitted:]) < ReserveKL {
		return Chosen(sample, solved), nil
	}
	return nil, nil
}
