package match

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/wvo"
)

// Costly is a search among observations that each cost as much as many rows, such as groups and
// windows. It keeps its pool and its draws as small as the number of parameters allows.
type Costly struct {
	// Pool returns about n candidates besides the old virtual observations. It is told how many
	// earlier pools have fallen short.
	Pool func(n, round int) []evidence.Row
	// Size is the most that it pays to keep, or 0 for no limit but the user's.
	Size int
	// The solver aims at the KL Aim, and a held-out KL of Enough ends the search. Each digit of accuracy
	// costs a third more observations, and every later fit pays for them.
	Aim, Enough float64
}

// Need returns about how many observations it takes to match a normal posterior: one for each mean
// and covariance.
func Need(parameters int) int { return parameters * (parameters + 3) / 2 }

// Need is that number for the parameters that vary in the posterior.
func (m *Matcher) Need() int { return Need(m.varying()) }

// NeedFor is Matcher.Need before there is a Matcher.
func NeedFor(in Input) int { return Need(newPoints(in, 1, in.Stream(probeStream)).varying()) }

// The effort of such a search is less than that among rows, since each candidate costs so much more.
const (
	// It starts with costlyEffort draws and candidates for each observation that it expects to keep.
	fewestDraws, fewestCandidates, costlyEffort = 200, 120, 4
	// A held-out KL above costlyOverfit times the solver's own shows too few draws, and a solver that
	// stalls shows too few candidates. Each then grows by its factor.
	costlyOverfit, moreDraws, moreCandidates = 3, 2, 3
	// After costlyRounds the route does better to keep its observations than to pay for another.
	costlyRounds = 3
)

// Search returns the best match that it finds, or nil if no candidate can be used.
func (c Costly) Search(ctx context.Context, m *Matcher) (best *Match, err error) {
	need := min(m.Need(), maxRows)
	options := wvo.Options{Size: cmp.Or(c.Size, maxRows), Tolerance: c.Aim}
	if m.Size > 0 {
		options.Size = m.Size
	}
	n, candidates := max(fewestDraws, costlyEffort*min(need, options.Size)), max(fewestCandidates, costlyEffort*need)
	for round := range costlyRounds {
		pool := evidence.Distinct(slices.Concat(m.Old, c.Pool(candidates, round)))
		found, err := m.Search(ctx, pool, min(n, m.Available()), options)
		if err != nil && (!errors.Is(err, errUnusable) || ctx.Err() != nil) {
			return nil, err
		}
		if found != nil && (best == nil || found.KL < best.KL) {
			best = found
		}
		if found == nil {
			continue
		}
		if found.KL <= c.Enough || found.solved.Status == wvo.SizeLimit {
			break
		}
		if found.KL > costlyOverfit*found.solved.KL {
			n *= moreDraws
		}
		if found.solved.Status == wvo.Stalled {
			candidates *= moreCandidates
		}
	}
	return best, nil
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

// Probes returns n draws, and n points of each rung for observations of some weight in all. A route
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
