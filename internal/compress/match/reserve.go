package match

import (
	"context"
	"math"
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

// Reserve is the two accounts of a reserve, or none.
type Reserve struct {
	Rows [2][]evidence.Row
	// Reach spans the region in which they stand for the old reserve and the real rows. It is nil if they are all of those.
	Reach *draws.Table
}

// Reserve returns the reserve to store with a match, which may be empty.
func (r *Match) Reserve(ctx context.Context) (Reserve, error) {
	if r.matcher.reserve == nil {
		return Reserve{}, nil
	}
	return r.matcher.reserve(ctx, r.matcher)
}

// reserves adds the real rows to each account of the old reserve.
func (j *job) reserves(ctx context.Context) (r Reserve, err error) {
	old, _ := j.Parts.Reserve()
	if max(len(old[0]), len(old[1]))+j.batch.CountDistinct(2*reserveRows) < 2*reserveRows {
		for h := range old {
			r.Rows[h] = evidence.Distinct(slices.Concat(old[h], j.batch.All()))
		}
		return r, nil
	}
	// The real rows' log likelihood is known at all these points from the search. Those of the twin judge the far rungs.
	const judged = 100
	rungs := j.ladderFor(2 * j.Need())
	fitted, _ := j.at(2*j.Need(), rungs)
	probes := []Probe{{j.heldOut.First(judged), 1}}
	for k, scale := range j.scales {
		all := j.rung(k, j.withTwin(rungs[k].Points))
		probes = append(probes, Probe{all.Slice(rungs[k].Points, len(all.Rows)), scale})
	}
	random := j.Stream(reserveStream)
	seeds := [2]uint64{random.Uint64(), random.Uint64()}
	var misses [2][]float64
	err = parallel.Each(ctx, len(old), func(ctx context.Context, h int) (err error) {
		r.Rows[h], misses[h], err = j.thinned(ctx, old[h], fitted, rungs, Stacked(probes), rand.New(rand.NewPCG(seeds[h], 0)))
		return err
	})
	for _, miss := range misses {
		if err != nil || miss == nil || !(wvo.KL(miss[:len(probes[0].Rows)]) < ReserveKL) {
			return Reserve{}, unlessRejected(err)
		}
	}
	r.Reach = reachOfReserve(probes, misses, j.MaxKL)
	return r, nil
}

// reachOfReserve is Match.Reach for the mean of two accounts, given what each misses at the probes' points. They are
// random samples, so they mostly show each other's errors however large those are. Only the widest fifth of their gaps
// is therefore passed over as wild.
func reachOfReserve(probes []Probe, misses [2][]float64, limit float64) *draws.Table {
	reach, first := probes[0].Table, len(probes[0].Rows)
	for _, probe := range probes[1:] {
		var finite []int
		var at tested
		for i := range probe.Rows {
			a, b := misses[0][first+i]-misses[0][0], misses[1][first+i]-misses[1][0]
			if !NotFinite(a + b) {
				finite, at.misses, at.gaps = append(finite, i), append(at.misses, (a+b)/2), append(at.gaps, (a-b)/2)
			}
		}
		if finite == nil {
			break
		}
		at.Probe = Probe{probe.Pick(finite), probe.Scale}
		usual := slices.Sorted(slices.Values(slicex.Map(at.gaps, math.Abs)))[4*len(finite)/5] / probe.Scale
		if !at.watched(max(limit, usual*usual/2)) {
			break
		}
		reach, first = draws.Stack(reach, at.Table), first+len(probe.Rows)
	}
	return reach
}

// thinned returns a weighted sample of some old rows and the batch, and what it misses of their log likelihood at the
// judged points. The fitted points end with those of the rungs. It returns nil if no weights are found.
func (j *job) thinned(ctx context.Context, old []evidence.Row, fitted *draws.Table, rungs []wvo.Rung, judged *draws.Table, random *rand.Rand) ([]evidence.Row, []float64, error) {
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
	points, n := draws.Stack(fitted, judged), len(fitted.Rows)
	target, err := j.real(ctx, points)
	if err != nil {
		return nil, nil, err
	}
	rest, err := j.Model.Total(ctx, passedOver, evidence.View{}, points)
	if err != nil {
		return nil, nil, err
	}
	ll, err := j.Model.LogLik(ctx, sample, points)
	if err != nil {
		return nil, nil, err
	}
	floats.Add(target, rest)
	floats.Add(target, ll.Weighted(slicex.Indices(len(sample)), earlier))
	problem := wvo.Problem{LogLik: ll.Dense.Slice(0, n, 0, len(sample)).(*mat.Dense), Target: target[:n], Rungs: rungs, Total: j.Total}
	solved, unusable := calibrate.Weights(problem, slicex.Map(sample, func(r evidence.Row) float64 { return max(r.Weight, each) }), reserveRidge)
	var residual []float64
	if unusable == nil {
		residual = ll.Weighted(solved.Index, solved.Weight)[n:]
		floats.Sub(residual, target[n:])
	}
	return Chosen(sample, solved), residual, nil
}
