package match

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/space"
	"github.com/stanwvo/stanwvo/wvo"
)

const (
	heldOutShare = 0.3 // of each chain, taken from its end
	// MaxHeldOut draws give a KL to within about a tenth of itself.
	MaxHeldOut = 400
	// Where the sampler gave fewer than MinTraining draws, blends of them make up the number.
	MinTraining, maxTraining = 1500, 4000

	// The ladder ends at the scale of maxScale, or where its points lie maxDistance sds from the mean,
	// or at maxWidths times the width of a posterior from one row for each parameter. It reaches
	// minScale at least. No rung is more than rungRatio times as far out as the one before.
	minScale, maxScale, maxDistance, maxWidths, rungRatio = 10, 100, 250, 7, 3.2
	minOnRung                                             = 20 // points
)

// points is where the likelihoods are compared: draws to fit at, draws to judge by, and a ladder of
// draws pushed out to several times their distance from the mean.
type points struct {
	training, heldOut *draws.Table
	drawn             int // the first of training, which are real draws
	space             *space.Space
	scales            []float64
	rungs             []*draws.Table // as many points of each as have been needed
}

// newPoints splits the draws of the lasting parameters, for observations of some weight in all.
func newPoints(in Input, weight float64, random *rand.Rand) *points {
	var early, late []*draws.Table
	for _, chain := range in.Lasting {
		cut := len(chain.Rows) - int(math.Ceil(heldOutShare*float64(len(chain.Rows))))
		early = append(early, &draws.Table{Names: chain.Names, Rows: chain.Rows[:cut]})
		late = append(late, &draws.Table{Names: chain.Names, Rows: chain.Rows[cut:]})
	}
	p := &points{training: draws.Stack(early...).Shuffled(maxTraining, random), heldOut: draws.Stack(late...).Shuffled(MaxHeldOut, random)}
	p.drawn, p.space = len(p.training.Rows), space.New(in.Model.Sized, in.Model.Base, p.training.Names)
	if missing := MinTraining - p.drawn; missing > 0 {
		p.training = draws.Stack(p.training, p.space.Blend(p.training, missing, random))
	}
	d := float64(len(p.training.Names))
	top := max(minScale, min(maxScale, maxDistance/math.Sqrt(d), maxWidths*math.Sqrt(weight/d)))
	if in.Model.Plan.Solves() { // a differential equation can take without end at absurd parameters
		top = 3
	}
	n := math.Ceil(math.Log(top) / math.Log(rungRatio))
	for i := 1.0; i <= n; i++ {
		p.scales, p.rungs = append(p.scales, math.Pow(top, i/n)), append(p.rungs, p.training.First(0))
	}
	return p
}

// rung returns the first n points of a rung, or as many as there are draws.
func (p *points) rung(k, n int) *draws.Table {
	all := p.training.Rows
	if have := len(p.rungs[k].Rows); have < min(n, len(all)) {
		// Each rung takes other draws, from the end, so that its points are not in line with those in use.
		// It takes enough of them to know their mean.
		const fewest = 200
		picked := make([]int, min(max(n, have+fewest), len(all))-have)
		for i := range picked {
			picked[i] = len(all) - 1 - (k*len(all)/len(p.rungs)+have+i)%len(all)
		}
		p.rungs[k] = draws.Stack(p.rungs[k], p.space.Widen(p.training.Pick(picked), p.scales[k]))
	}
	return p.rungs[k].First(n)
}

// ladder shares about n points among the rungs. The outer ones get more, since the likelihood has
// more shapes there.
func (p *points) ladder(n int) []wvo.Rung {
	rungs := make([]wvo.Rung, len(p.scales))
	for k, scale := range p.scales {
		share := 2 * n * (k + 2) / (len(rungs) * (len(rungs) + 3))
		rungs[k] = wvo.Rung{Points: min(max(share, minOnRung), len(p.training.Rows)), Scale: scale}
	}
	return rungs
}

// remembered returns a target that computes each point only once. Points are known by their storage.
func remembered(target Target) Target {
	var mu sync.Mutex
	known := map[*float64]float64{}
	return func(ctx context.Context, points *draws.Table) ([]float64, error) {
		mu.Lock()
		defer mu.Unlock()
		fresh := &draws.Table{Names: points.Names}
		for _, row := range points.Rows {
			if _, ok := known[&row[0]]; !ok {
				fresh.Rows = append(fresh.Rows, row)
			}
		}
		if len(fresh.Rows) > 0 {
			values, err := target(ctx, fresh)
			if err != nil {
				return nil, err
			}
			for i, row := range fresh.Rows {
				known[&row[0]] = values[i]
			}
		}
		values := make([]float64, len(points.Rows))
		for i, row := range points.Rows {
			values[i] = known[&row[0]]
		}
		return values, nil
	}
}
