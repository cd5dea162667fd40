package match

import (
	"context"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/wvo"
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

// Reach returns points that span the region in which the result can be relied on, or nil if that is
// everywhere. It takes in the rungs on which the error is small, or is one that the twin shows. Beyond
// the ladder the twin may share any error, so there it takes only scales at which the result is exact.
func (r *Result) Reach(ctx context.Context, twin []obs.Row) (*draws.Table, error) {
	m := r.matcher
	if r.Whole && m.top == 0 {
		return nil, nil
	}
	reach, exact := m.heldOut, false
	for k, scale := range m.scales {
		at, err := r.test(ctx, twin, Probe{m.rung(k, reachPoints), scale})
		if err != nil || !(at.exact || at.Loss(at.misses) <= max(m.MaxKL, twinShare*at.Loss(at.gaps)) && len(at.misses) > 1) {
			return reach, err
		}
		reach, exact = draws.Stack(reach, at.Table), at.exact
	}
	if m.Model.Plan.Solves() {
		return reach, nil
	}
	for scale := rungRatio * m.scales[len(m.scales)-1]; exact && scale <= farthest && (m.top == 0 || scale <= m.top); scale *= farRatio {
		far := *m.points
		far.scales, far.rungs = []float64{scale}, []*draws.Table{m.training.First(0)}
		at, err := r.test(ctx, nil, Probe{far.rung(0, reachPoints), scale})
		if err != nil || !at.exact {
			return reach, err
		}
		reach = draws.Stack(reach, at.Table)
	}
	return reach, nil
}

// sufficient reports whether the result has the very likelihood of the evidence, at the draws, at the top
// of the ladder and at other summaries, as sufficient statistics do. A twin would then be the same.
func (r *Result) sufficient(ctx context.Context) (bool, error) {
	m := r.matcher
	if !(wvo.KL(r.Residual) < sufficientKL) {
		return false, nil
	}
	points := m.rung(len(m.scales)-1, reachPoints)
	for _, v := range m.varied {
		points = draws.Stack(points, v.Table)
	}
	at, err := r.test(ctx, nil, Probe{points, 1}) // they get no more room than a draw would
	return at.exact, err
}

// tested is how a result does at those points of a probe where it and its target are finite.
type tested struct {
	Probe
	misses, gaps []float64 // its log likelihood minus the true one, and minus the twin's
	exact        bool
}

func (r *Result) test(ctx context.Context, twin []obs.Row, p Probe) (tested, error) {
	m := r.matcher
	points := draws.Stack(m.heldOut.First(1), p.Table)
	target, err := m.target(ctx, points)
	if err != nil {
		return tested{}, unlessRejected(err)
	}
	sums, err := m.Model.Sums(ctx, [][]obs.Row{r.Rows, twin}, points)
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
			gap = own - sums.Dense.At(i, 1)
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
