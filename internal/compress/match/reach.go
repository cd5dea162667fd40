package match

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

const (
	// reachPoints on each rung span about twice its scale, in sds, to either side.
	reachPoints = 40
	// Beyond the ladder each scale is farRatio times the last, up to farthest. Rounding alone can
	// move a posterior that lies further out.
	farRatio, farthest = 10, 1e6
	// The twin shows an error if the KL between the two is at least one part in twinShare of it, which
	// is a fifth of the error in sds.
	twinShare = 25
	// An exact log likelihood may be off by exactSlope for each sd from the mean, which moves a posterior
	// by about as many sds, and by exactShare of its own fall.
	exactSlope, exactShare = 0.01, 1e-6
	// Beyond overflowing, it is chance whether a log likelihood is still finite.
	overflowing = 1e100
)

// Exact reports whether a log likelihood that has fallen by fall, at a point scale times as far out as a
// draw, is right although it misses by miss.
func Exact(miss, fall, scale float64) bool {
	return math.Abs(miss) <= exactSlope*scale+exactShare*math.Abs(fall)
}

// Reach returns points that span the region in which the result can be relied on.
// It takes in the rungs on which the error is small, or is one that the twin shows. Beyond
// the ladder the twin may share any error, so there it takes only scales at which the result is exact.
func (r *Match) Reach(ctx context.Context, twin []evidence.Row) (*draws.Table, error) {
	m := r.matcher
	reach, exact := m.heldOut, false
	var probes []Probe
	for k, scale := range m.scales {
		probes = append(probes, Probe{m.rung(k, reachPoints), scale})
	}
	if m.Correction != nil {
		for _, scale := range m.untrusted {
			probes = append(probes, m.probe(scale))
		}
	}
	for _, probe := range probes {
		at, err := r.test(ctx, twin, probe)
		if err != nil || !at.exact && !at.watched(m.MaxKL) {
			return reach, err
		}
		reach, exact = draws.Stack(reach, at.Table), at.exact
	}
	if m.Model.Plan.Solves() {
		return reach, nil
	}
	for scale := rungRatio * m.scales[len(m.scales)-1]; exact && scale <= farthest && (m.Trusted == 0 || scale <= m.Trusted); scale *= farRatio {
		at, err := r.test(ctx, nil, m.probe(scale))
		if err != nil || !at.exact {
			return reach, err
		}
		reach = draws.Stack(reach, at.Table)
	}
	return reach, nil
}

// probe returns points at a scale that is not the ladder's.
func (m *Matcher) probe(scale float64) Probe {
	p := *m.points
	p.scales, p.rungs = []float64{scale}, []*draws.Table{p.training.First(0)}
	return Probe{p.rung(0, reachPoints), scale}
}

// sufficient reports whether the result has the very likelihood of the evidence, at the draws, at the end
// of the ladder and at other summaries, as sufficient statistics do. A twin would then be the same.
func (r *Match) sufficient(ctx context.Context) (bool, error) {
	const roundingKL = 1e-13
	m := r.matcher
	if !(r.KL < roundingKL) {
		return false, nil
	}
	points := m.rung(len(m.scales)-1, reachPoints)
	for _, v := range m.varied {
		points = draws.Stack(points, v.Table)
	}
	at, err := r.test(ctx, nil, Probe{points, 1}) // they may miss by no more than a draw may
	return at.exact, err
}

// tested is how a result does at those points of a probe where it and its target are finite.
type tested struct {
	Probe
	misses, gaps []float64 // its log likelihood minus the true one, and minus the twin's, from their values at a draw
	exact        bool
}

// watched reports whether the error is within a limit, or is one that the twin shows. It passes over the
// points at which the twin alone would fail the check, since a few wild ones would hide all the others.
func (t tested) watched(limit float64) bool {
	var misses, gaps []float64
	for i, gap := range t.gaps {
		if gap*gap/(2*t.Scale*t.Scale) <= limit {
			misses, gaps = append(misses, t.misses[i]), append(gaps, gap)
		}
	}
	if len(misses) < 2 {
		return len(t.misses) > 2
	}
	return t.Loss(misses) <= max(limit, twinShare*t.Loss(gaps))
}

func (r *Match) test(ctx context.Context, twin []evidence.Row, p Probe) (tested, error) {
	m := r.matcher
	points := draws.Stack(m.heldOut.First(1), p.Table)
	target, err := m.target(ctx, points)
	if err != nil {
		return tested{}, unlessRejected(err)
	}
	if m.Correction != nil {
		lacking, err := m.Correction(ctx, points)
		if err != nil {
			return tested{}, unlessRejected(err)
		}
		floats.Add(target, lacking)
	}
	sums, err := m.Model.Sums(ctx, [][]evidence.Row{r.Rows, twin}, points)
	if err != nil {
		return tested{}, unlessRejected(err)
	}
	var at tested
	var finite []int
	var right []bool
	for i := 1; i < len(target); i++ {
		if !(math.Abs(target[i]) < overflowing) {
			continue
		}
		own := sums.Dense.At(i, 0)
		fall := target[i] - target[0]
		miss := own - sums.Dense.At(0, 0) - fall
		right = append(right, Exact(miss, fall, p.Scale))
		if NotFinite(miss) {
			continue
		}
		gap := 0.0
		if twin != nil {
			gap = own - sums.Dense.At(0, 0) - (sums.Dense.At(i, 1) - sums.Dense.At(0, 1))
		}
		finite, at.misses, at.gaps = append(finite, i), append(at.misses, miss), append(at.gaps, gap)
	}
	at.Probe = Probe{points.Pick(finite), p.Scale}
	at.exact = len(right) > 0 && !slices.Contains(right, false)
	return at, nil
}

// unlessRejected passes over Stan's refusal of far points, which only shows nothing about them.
func unlessRejected(err error) error {
	if model.Rejected(err) {
		return nil
	}
	return err
}
