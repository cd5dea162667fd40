package quadrature

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// The target's rule must lose less than fineKL at the draws, and less than groups.HoldsKL on draws that are widened
	// by up to nearScale. A virtual group's own rule may lose coarseKL, since its weight makes up for that.
	// With more, no weights match the target's curvature.
	fineKL, nearScale, coarseKL = 1e-4, 4, 0.02
	exactKL                     = 1e-10 // a smaller loss is rounding
)

// choice is the rules for some real groups.
type choice struct {
	fine       rule
	real       []evidence.Row // the groups, under fine
	probes     []match.Probe  // at which the rules were tried
	virtual    []rule         // for the virtual groups to try in turn; the last is as good as fine
	loss       float64        // the KL that fine loses, at the draws or, counting less, near them
	top        float64        // the largest scale at which it holds
	correction match.Target   // what a finer rule would add to its answer for all the groups
}

// trials tries rules on a sample of the groups, at the points of some probes.
type trials struct {
	model  *model.Model
	sample []evidence.Row
	probes []match.Probe
	points *draws.Table // of all the probes
	totals map[rule][]float64
}

func newTrials(m *model.Model, sample []evidence.Row, probes []match.Probe) trials {
	return trials{model: m, sample: sample, probes: probes, points: match.Stacked(probes), totals: map[rule][]float64{}}
}

// misses returns, at each point, one rule's answer less another's.
func (t trials) misses(ctx context.Context, by, against rule) (_ []float64, err error) {
	for _, r := range []rule{by, against} {
		if t.totals[r] == nil {
			if t.totals[r], err = total(progress.With(ctx, nil), t.model, r.apply(t.sample), t.points); err != nil {
				return nil, err
			}
		}
	}
	return floats.SubTo(make([]float64, len(t.points.Rows)), t.totals[by], t.totals[against]), nil
}

// losses returns, for each probe, the KL that one rule loses against another. The first is at the draws.
func (t trials) losses(ctx context.Context, by, against rule) (losses []float64, err error) {
	misses, err := t.misses(ctx, by, against)
	if err != nil {
		return nil, err
	}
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
func chooseRules(ctx context.Context, m *model.Model, virtual []evidence.Row, effects int, probes []match.Probe, random *rand.Rand) (choice, error) {
	sample := slicex.Pick(virtual, random.Perm(len(virtual))[:min(len(virtual), groups.JudgedGroups)])
	t := newTrials(m, evidence.Scaled(sample, evidence.Total(virtual)/evidence.Total(sample)), probes)
	tried, err := t.refine(ctx, rulesFor(effects))
	if err != nil {
		return choice{}, err
	}
	// coarsest returns the first rule that loses at most so much at the draws, or else the finest.
	coarsest := func(kl float64) rating {
		return cmp.Or(slicex.Find(tried, func(r rating) bool { return r.atDraws <= kl }), tried[len(tried)-1])
	}
	best := tried[len(tried)-1]
	if !best.holds() {
		best = coarsest(fineKL)
	}
	c := choice{fine: best.rule, real: best.rule.apply(virtual), probes: probes, loss: best.loss, top: best.upTo}
	c.correction = func(ctx context.Context, points *draws.Table) ([]float64, error) {
		return newTrials(m, t.sample, []match.Probe{{Table: points}}).misses(ctx, best.judge, best.rule)
	}
	c.virtual, err = t.forVirtual(ctx, slices.Compact([]rule{coarsest(coarseKL).rule, best.rule}), effects, best.judge, best.upTo)
	return c, err
}

// rating is how a rule does against a finer one.
type rating struct {
	rule, judge rule
	atDraws     float64 // the KL that it loses there
	loss        float64 // the same or, counting less, what it loses near them
	upTo        float64 // the largest scale at which it holds
}

// holds reports whether a rule is fine at the draws, and still holds at the first wider scale.
func (r rating) holds() bool { return r.atDraws <= fineKL && r.upTo > 1 }

// refine rates ever finer rules until one holds. The last of all serves only as a judge.
func (t trials) refine(ctx context.Context, all []rule) (tried []rating, err error) {
	for i, by := range all[:len(all)-1] {
		judge := all[min(i+2, len(all)-1)]
		judge.reach = by.reach // or else an exact rule would be blamed where the damped one falls short
		losses, err := t.losses(ctx, by, judge)
		if err != nil {
			return nil, err
		}
		r := rating{rule: by, judge: judge, atDraws: losses[0], loss: losses[0], upTo: 1}
		for k, p := range t.probes {
			if floats.Max(losses[:k+1]) <= groups.HoldsKL {
				r.upTo = p.Scale
			}
			if p.Scale <= nearScale {
				r.loss = max(r.loss, min(losses[k], groups.HoldsKL)/(p.Scale*p.Scale*p.Scale))
			}
		}
		tried = append(tried, r)
		if r.holds() {
			break
		}
	}
	return tried, nil
}

// forVirtual makes some rules, the coarsest first, cheaper and safer for the sampler where that costs little accuracy.
func (t trials) forVirtual(ctx context.Context, by []rule, effects int, finer rule, upTo float64) (_ []rule, err error) {
	if effects > 1 && by[0].nodes > thrifty.nodes {
		losses, err := t.losses(ctx, thrifty, finer)
		if err != nil {
			return nil, err
		}
		if losses[0] <= coarseKL {
			by = slices.Insert(by, 0, thrifty)
		}
	}
	if by[0], err = t.gentler(ctx, by[0], finer, upTo); err != nil {
		return nil, err
	}
	guarded, err := t.guarded(ctx, by[0])
	for i := range by {
		by[i].misfit = guarded.misfit
	}
	return by, err
}

// guarded returns a rule with the least misfit that leaves its answers at the draws as they are.
func (t trials) guarded(ctx context.Context, by rule) (rule, error) {
	if by.nodes == 1 {
		return by, nil
	}
	for _, misfit := range []int{1, 4, 16} {
		with := by
		with.misfit = misfit
		if losses, err := t.losses(ctx, with, by); err != nil || losses[0] < exactKL {
			return with, err
		}
	}
	return by, nil
}

// gentler returns a rule with shorter steps, if that does about as well up to the scale upTo. Far from the
// posterior a long step overshoots, and leaves cliffs at which chains from random starts get stuck.
func (t trials) gentler(ctx context.Context, by, finer rule, upTo float64) (rule, error) {
	const worse = 2
	short := by
	short.reach = gentle
	before, err := t.losses(ctx, by, finer)
	if err != nil || before[0] < exactKL {
		return by, err
	}
	after, err := t.losses(ctx, short, finer)
	for k := range after {
		if t.probes[k].Scale <= upTo && !(after[k] <= max(coarseKL, worse*before[k])) {
			return by, nil
		}
	}
	return short, err
}
