package groups

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/match"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
)

// rule is a way to integrate a group's effects out. From a stored centre and spread it takes so many
// Newton steps, none longer than reach sds, and lays a grid of Gauss-Hermite nodes where they end.
type rule struct {
	steps, nodes int
	reach        float64
}

// maxEffects is the most effects that a grid can cover at a bearable cost.
const maxEffects = 2

// unbounded is a reach that never binds. damped keeps a Newton step from overshooting where the log
// density is far from quadratic, at the price of more steps to a distant mode.
const unbounded, damped = 1e6, 8

// rules are ever finer. The first is exact where the effects are normal given the data, and a grid
// of two effects ends at maxGrid nodes.
var rules = []rule{
	{1, 1, unbounded}, {1, 3, damped}, {1, 5, damped}, {2, 5, damped}, {2, 7, damped},
	{3, 11, damped}, {4, 15, damped}, {5, 25, damped}, {6, 41, damped},
}

const maxGrid = 15 * 15

// asGiven evaluates a group's density at its centre, and integrates nothing.
var asGiven = rule{0, 1, unbounded}

// rulesFor returns the rules for so many effects. The last serves only to judge the others.
func rulesFor(effects int) []rule {
	if effects > maxEffects {
		return []rule{rules[0], {2, 1, unbounded}}
	}
	return flow.Filter(rules, func(r rule) bool { return math.Pow(float64(r.nodes), float64(effects)) <= maxGrid })
}

// tabulated lists the numbers of nodes in the table. It is part of the format: only add to its end.
var tabulated = []int{1, 3, 5, 7, 11, 15, 25, 41}

// nodeTable returns, for each number of nodes in turn, the nodes for a standard normal and the logs
// of their weights over its density.
func nodeTable() (nodes, logWeights []float64) {
	for _, n := range tabulated {
		x, w := make([]float64, n), make([]float64, n)
		quad.Hermite{}.FixedLocations(x, w, math.Inf(-1), math.Inf(1))
		for i := range x {
			nodes, logWeights = append(nodes, math.Sqrt2*x[i]), append(logWeights, math.Log(math.Sqrt2*w[i])+x[i]*x[i])
		}
	}
	return nodes, logWeights
}

// values returns the rule as the first values of a virtual group.
func (r rule) values() []float64 {
	before := 0
	for _, n := range tabulated[:slices.Index(tabulated, r.nodes)] {
		before += n
	}
	return []float64{float64(r.steps), float64(r.nodes), float64(before), r.reach}
}

// apply returns copies of some virtual groups that use the rule.
func (r rule) apply(groups []obs.Row) []obs.Row {
	out := slices.Clone(groups)
	for i := range out {
		out[i].Vals = slices.Clone(out[i].Vals)
		copy(out[i].Vals, r.values())
	}
	return out
}

const (
	// The target's rule must lose less than fineKL at the draws, and less than holdsKL on the rungs up
	// to nearScale. A virtual group's own rule may lose coarseKL, since its weight makes up for that.
	fineKL, holdsKL, nearScale, coarseKL = 1e-4, 0.05, 4, 0.02
	// The errors are measured on so many groups, at so many points of each scale.
	judgedGroups, judgedPoints = 24, 12
)

// choice is the rules for one batch.
type choice struct {
	fine, coarse rule
	loss         float64 // the KL that fine loses, at the draws or, counting less, near them
	top          float64 // the largest scale at which it holds
}

// chooseRules refines the rule until the answer for a sample of the groups stops moving.
func chooseRules(ctx context.Context, m *model.Model, groups []obs.Row, effects int, probes []match.Probe, random *rand.Rand) (c choice, err error) {
	var sample []obs.Row
	for _, i := range random.Perm(len(groups))[:min(len(groups), judgedGroups)] {
		sample = append(sample, groups[i])
	}
	sample = obs.Scaled(sample, obs.Total(groups)/obs.Total(sample))
	points := probes[0].First(0)
	for _, p := range probes {
		points = draws.Stack(points, p.Table)
	}
	all, totals := rulesFor(effects), map[int][]float64{}
	for i := range len(all) - 1 {
		finer := min(i+2, len(all)-1)
		for _, k := range []int{i, finer} {
			if totals[k] == nil {
				if totals[k], err = m.Total(ctx, all[k].apply(sample), obs.Table{}, points); err != nil {
					return c, err
				}
			}
		}
		misses := floats.SubTo(make([]float64, len(points.Rows)), totals[i], totals[finer])
		here, holds := choice{fine: all[i], coarse: c.coarse, top: 1}, true
		var atDraws float64
		for _, p := range probes {
			loss := p.Loss(misses[:len(p.Rows)])
			if p.Scale == 1 {
				if atDraws = loss; slices.ContainsFunc(misses[:len(p.Rows)], match.NotFinite) {
					atDraws = math.Inf(1)
				}
			}
			if holds, misses = holds && loss <= holdsKL, misses[len(p.Rows):]; holds {
				here.top = p.Scale
			}
			if p.Scale <= nearScale {
				here.loss = max(here.loss, atDraws, min(loss, holdsKL)/(p.Scale*p.Scale*p.Scale))
			}
		}
		if c = here; c.coarse == (rule{}) && atDraws <= coarseKL {
			c.coarse = all[i]
		}
		if atDraws <= fineKL && c.top > 1 {
			break
		}
	}
	c.coarse = cmp.Or(c.coarse, c.fine)
	return c, nil
}
