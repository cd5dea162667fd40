package match

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/wvo"
)

const (
	// heldOutShare of each chain is kept from the solver. It is taken in one piece from the end,
	// since a draw is much like its neighbours.
	heldOutShare = 0.3
	// MaxHeldOut draws give a KL to within about a tenth of itself.
	MaxHeldOut = 400
	// Where the sampler gave fewer than MinTraining draws, blends of them make up the number.
	// maxTraining bounds the time and the memory of a round.
	MinTraining, maxTraining = 1500, 4000
)

// The ladder ends at the least of three limits. Each further rung holds the match over a larger move
// of the posterior, and costs virtual observations.
const (
	// maxScale is the first limit. What a still larger move costs is left for the twin to tell.
	maxScale = 100
	// maxDistance is the second, in sds from the mean. A draw of d parameters lies about √d sds out,
	// so this shortens the ladder where there are many, and far points take the most rows to match.
	maxDistance = 250
	// maxWidths is the third, in widths of a posterior from one row for each parameter. It shortens
	// the ladder where there are few rows, and the draws are already far apart.
	maxWidths = 7
	// minScale is reached whatever those say, since even a young belief is moved by the next batch.
	minScale = 10
	// solverScale is the only rung of a program that solves equations, since a differential equation
	// can take without end at absurd parameters.
	solverScale = 3

	// No rung is more than rungRatio times as far out as the one before. It is just above √10, which
	// gives two rungs to each factor of ten.
	rungRatio = 3.2
	// minOnRung is the fewest points on a rung, whose loss is a variance over them.
	minOnRung = 20
)

// points is where the likelihoods are compared: draws to fit at, draws to judge by, and a ladder of
// draws pushed out to several times their distance from the mean.
type points struct {
	training, heldOut *draws.Table
	drawn             int // the first of training, which are real draws
	space             *space.Space
	scales            []float64
	rungs             []*draws.Table // as many points of each as have been needed
	varied            []varied       // further rungs, after those of the scales
}

// newPoints splits the draws of the lasting parameters, given the weight of the observations that are not in the parts.
func newPoints(in Input, weight float64, random *rand.Rand) *points {
	var early, late []*draws.Table
	for _, chain := range in.Lasting {
		cut := len(chain.Rows) - int(math.Ceil(heldOutShare*float64(len(chain.Rows))))
		early = append(early, &draws.Table{Names: chain.Names, Rows: chain.Rows[:cut]})
		late = append(late, &draws.Table{Names: chain.Names, Rows: chain.Rows[cut:]})
	}
	p := &points{training: draws.Stack(early...).Shuffled(maxTraining, random), heldOut: draws.Stack(late...).Shuffled(in.care().heldOut, random)}
	p.drawn, p.space = len(p.training.Rows), space.New(in.Model.Sized, in.Model.Base, p.training.Names)
	if missing := MinTraining - p.drawn; missing > 0 {
		p.training = draws.Stack(p.training, p.space.Blend(p.training, missing, random))
	}
	d := float64(len(p.training.Names))
	weight += evidence.Total(in.Parts.Sampled())
	last := max(minScale, min(maxScale, maxDistance/math.Sqrt(d), maxWidths*math.Sqrt(weight/d)))
	if in.Model.Plan.Solves() {
		last = solverScale
	}
	n := math.Ceil(math.Log(last) / math.Log(rungRatio))
	for i := 1.0; i <= n; i++ {
		p.scales, p.rungs = append(p.scales, math.Pow(last, i/n)), append(p.rungs, p.training.First(0))
	}
	return p
}

// rung returns the first n points of a rung, or as many as there are draws.
func (p *points) rung(k, n int) *draws.Table {
	if k >= len(p.scales) {
		return p.varied[k-len(p.scales)].First(n)
	}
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
// more shapes there. The shares are as 2 : 3 : 4 and so on, so that 280 points on four rungs are
// 40, 60, 80 and 100.
func (p *points) ladder(n int) []wvo.Rung {
	rungs := make([]wvo.Rung, len(p.scales))
	for k, scale := range p.scales {
		share := 2 * n * (k + 2) / (len(rungs) * (len(rungs) + 3))
		rungs[k] = wvo.Rung{Points: min(max(share, minOnRung), len(p.training.Rows)), Scale: scale}
	}
	for _, v := range p.varied {
		rungs = append(rungs, v.Rung)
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
		var unknown []int
		for i, row := range points.Rows {
			if _, ok := known[&row[0]]; !ok {
				unknown = append(unknown, i)
			}
		}
		if fresh := points.Pick(unknown); len(unknown) > 0 {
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

// Probe is a few points at one scale: 1 for draws, and more for a rung of the ladder.
type Probe struct {
	*draws.Table
	Scale float64
}

// Stacked returns the points of all the probes, in their order.
func Stacked(probes []Probe) *draws.Table {
	tables := make([]*draws.Table, len(probes))
	for i, p := range probes {
		tables[i] = p.Table
	}
	return draws.Stack(tables...)
}

// Probes returns n draws, and n points of each rung, given the weight of the batch. A route
// measures at them how far its own approximations hold.
func Probes(in Input, weight float64, n int) []Probe {
	p := newPoints(in, weight, in.Stream(probeStream))
	probes := []Probe{{p.training.First(n), 1}}
	for k, scale := range p.scales {
		probes = append(probes, Probe{p.rung(k, n), scale})
	}
	return probes
}

// Loss returns the KL that an error in a log likelihood would cause out at the probe's scale. It
// passes over points at which the error is not finite.
func (p Probe) Loss(misses []float64) float64 {
	if misses = slices.DeleteFunc(slices.Clone(misses), NotFinite); len(misses) < 2 {
		return math.Inf(1)
	}
	return stat.Variance(misses, nil) / (2 * p.Scale * p.Scale)
}

// varied is a rung on which the program's summaries move as well as its parameters. In
// y - mean(y) ~ normal(0, sigma) the mean acts as one more parameter, which later batches will change.
type varied struct {
	*draws.Table
	wvo.Rung
}

// A summary moves by about so many of its standard errors. The far rung holds a batch as large as all
// before it, and an sd away from them, up to some thousands of rows. The twin tells of any more.
var variedScales = []float64{8, 40}

// Each rung has variedValues sets of values, since the engine must load its data anew for each.
const variedValues, pointsPerValue = 4, 16

// vary adds those rungs, if any summary will move.
func (p *points) vary(in Input) {
	if in.Vary == nil {
		return
	}
	random, n := in.Stream(summaryStream), variedValues*pointsPerValue
	for _, scale := range variedScales {
		reach := min(scale, p.scales[len(p.scales)-1])
		table := p.space.Widen(p.training.Shuffled(MaxHeldOut, random), reach).First(in.withTwin(n))
		for i := range table.Rows {
			if i%pointsPerValue == 0 {
				table.Given = append(table.Given, new(in.Vary(scale, random)))
			} else {
				table.Given = append(table.Given, table.Given[i-1])
			}
		}
		p.varied = append(p.varied, varied{table, wvo.Rung{Points: n, Scale: reach}})
	}
}
