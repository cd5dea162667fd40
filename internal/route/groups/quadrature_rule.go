package groups

import (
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
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// rule is a way to integrate a group's effects out. From a stored centre and spread it takes so many
// Newton steps, none longer than reach sds, and lays a grid of Gauss-Hermite nodes where they end.
type rule struct {
	steps, nodes int
	reach        float64
}

// maxEffects is the most effects that a grid can cover at a bearable cost.
const maxEffects = 2

// unbounded is a reach that never binds. The others keep a Newton step from overshooting where the log
// density is far from quadratic, at the price of more steps to a distant mode.
const unbounded, damped, gentle = 1e6, 8, 2

// rules are ever finer. The first is exact where the effects are normal given the data, and a grid
// of two effects ends at maxGrid nodes.
var rules = []rule{
	{1, 1, unbounded}, {1, 3, damped}, {1, 5, damped}, {2, 5, damped}, {2, 7, damped},
	{3, 11, damped}, {4, 15, damped}, {5, 25, damped}, {6, 41, damped},
}

const maxGrid = 15 * 15

// thrifty is worth a try with two effects, where a step costs less than more nodes do.
var thrifty = rule{2, 3, damped}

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
	// With more, no weights match the target's curvature.
	fineKL, holdsKL, nearScale, coarseKL = 1e-4, 0.05, 4, 0.02
	// The errors are measured on so many groups, at so many points of each scale.
	judgedGroups, judgedPoints = 24, 12
)

// choice is the rules for one batch.
type choice struct {
	fine    rule
	virtual []rule  // for the virtual groups to try in turn, before fine
	loss    float64 // the KL that fine loses, at the draws or, counting less, near them
	top     float64 // the largest scale at which it holds
}

// trials tries rules on a sample of the groups, at the points of some probes.
type trials struct {
	model  *model.Model
	sample []obs.Row
	probes []match.Probe
	points *draws.Table // of all the probes
	totals map[rule][]float64
}

// losses returns, for each probe, the KL that one rule loses against another. The first is at the draws.
func (t trials) losses(ctx context.Context, by, against rule) (losses []float64, err error) {
	for _, r := range []rule{by, against} {
		if t.totals[r] == nil {
			if t.totals[r], err = total(progress.With(ctx, nil), t.model, r.apply(t.sample), t.points); err != nil {
				return nil, err
			}
		}
	}
	misses := floats.SubTo(make([]float64, len(t.points.Rows)), t.totals[by], t.totals[against])
	atDraws := misses[:len(t.probes[0].Rows)]
	for _, p := range t.probes {
		losses, misses = append(losses, p.Loss(misses[:len(p.Rows)])), misses[len(p.Rows):]
	}
	if slices.ContainsFunc(atDraws, match.NotFinite) {
		losses[0] = math.Inf(1)
	}
	return losses, nil
}

// chooseRules refines the rule until the answer for a sample of the groups stops moving.
func chooseRules(ctx context.Context, m *model.Model, groups []obs.Row, effects int, probes []match.Probe, random *rand.Rand) (c choice, err error) {
	t := trials{model: m, probes: probes, points: probes[0].Table, totals: map[rule][]float64{}}
	for _, p := range probes[1:] {
		t.points = draws.Stack(t.points, p.Table)
	}
	for _, i := range random.Perm(len(groups))[:min(len(groups), judgedGroups)] {
		t.sample = append(t.sample, groups[i])
	}
	t.sample = obs.Scaled(t.sample, obs.Total(groups)/obs.Total(t.sample))
	all := rulesFor(effects)
	var finer rule
	for i := range len(all) - 1 {
		finer = all[min(i+2, len(all)-1)]
		losses, err := t.losses(ctx, all[i], finer)
		if err != nil {
			return c, err
		}
		c = choice{fine: all[i], virtual: c.virtual, top: 1, loss: losses[0]}
		for k, p := range probes {
			if floats.Max(losses[:k+1]) <= holdsKL {
				c.top = p.Scale
			}
			if p.Scale <= nearScale {
				c.loss = max(c.loss, min(losses[k], holdsKL)/(p.Scale*p.Scale*p.Scale))
			}
		}
		if c.virtual == nil && losses[0] <= coarseKL {
			c.virtual = []rule{all[i]}
		}
		if losses[0] <= fineKL && c.top > 1 {
			break
		}
	}
	if c.virtual == nil {
		c.virtual = []rule{c.fine}
	}
	if effects > 1 && c.virtual[0].nodes > thrifty.nodes {
		losses, err := t.losses(ctx, thrifty, finer)
		if err != nil {
			return c, err
		}
		if losses[0] <= coarseKL {
			c.virtual = slices.Insert(c.virtual, 0, thrifty)
		}
	}
	c.virtual[0], err = t.gentler(ctx, c.virtual[0], finer, c.top)
	return c, err
}

// gentler returns a rule with shorter steps, if that does about as well up to the scale top. Far from the
// posterior a long step overshoots, and leaves cliffs at which chains from random starts get stuck.
func (t trials) gentler(ctx context.Context, by, finer rule, top float64) (rule, error) {
	const worse, exactKL = 2, 1e-10
	short := rule{by.steps, by.nodes, gentle}
	before, err := t.losses(ctx, by, finer)
	if err != nil || before[0] < exactKL {
		return by, err
	}
	after, err := t.losses(ctx, short, finer)
	for k := range after {
		if t.probes[k].Scale <= top && !(after[k] <= max(coarseKL, worse*before[k])) {
			return by, nil
		}
	}
	return short, err
}
