package quadrature

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Compress integrates the effects out and keeps few groups or, if that fails or gains nothing, keeps the
// batch's groups whole.
func (r *rewrite) Compress(ctx context.Context, in match.Input) (*match.Compression, error) {
	joint := draws.Stack(in.Chains...).Shuffled(siteDraws, in.Stream(match.SurveyStream))
	count := r.Count(in.Batch)
	pending := slicex.Filter(in.Old, isPending)
	faded := slices.ContainsFunc(pending, func(g evidence.Row) bool { return g.Weight != 1 })
	if faded || count+len(pending) == 0 || in.Size > 0 && in.Size < len(in.Old)+count {
		return r.integrate(ctx, in, joint, false)
	}
	whole := func(ctx context.Context, why string) (*match.Compression, error) { return r.keep(ctx, in, joint, why) }
	if in.KeepWhole != "" {
		return whole(ctx, in.KeepWhole)
	}
	out, err := r.integrate(ctx, in, joint, true)
	if why, ok := errors.AsType[inVain](err); ok {
		return whole(ctx, string(why))
	}
	switch {
	case model.Rejected(err):
		return whole(ctx, match.Unrunnable)
	case err != nil:
		return nil, err
	case out.Failure != nil:
		return whole(ctx, out.Failure.Problem)
	}
	out.Otherwise = whole
	return out, nil
}

// inVain says why the groups are better kept whole.
type inVain string

func (why inVain) Error() string { return string(why) }

// checkGain returns an inVain if virtual groups under a rule would cost the sampler more than the evidence
// does as it is. The search often does with half of the groups that a normal posterior needs.
func checkGain(in match.Input, count int, by rule, effects int) error {
	cost := count
	for _, group := range in.Old {
		if isPending(group) {
			cost++
		} else {
			cost += ruleOf(group).cost(effects)
		}
	}
	if match.NeedFor(in)*by.cost(effects) > 2*cost {
		return inVain("they are too few to gain by integrating their effects out")
	}
	return nil
}

// keep returns the old virtual groups, and the batch's as whole ones.
func (r *rewrite) keep(ctx context.Context, in match.Input, joint *draws.Table, why string) (*match.Compression, error) {
	groups, err := r.virtualGroups(in.Model, in.Batch, joint, pendingRule(r.effects(in.Model)), false)
	if err != nil {
		return nil, err
	}
	p := match.Problem{Weight: float64(len(groups)), Random: in.Stream(match.SearchStream)}
	p.Batch = func(ctx context.Context, points *draws.Table) ([]float64, error) {
		return in.Model.Total(ctx, groups, evidence.View{}, points)
	}
	p.Whole = func(_ context.Context, m *match.Matcher, why string) (*match.Proposal, error) {
		all, source := slices.Concat(m.Old, groups), match.Kept
		if slices.ContainsFunc(all, func(g evidence.Row) bool { return !isPending(g) }) {
			source = fromQuadrature
		}
		whole := m.AsTheyAre(nil, source, "the groups are kept as they are: "+why)
		whole.Rows = evidence.Sorted(all) // two that are equal must stay two, each with its own effects
		return whole, nil
	}
	in.KeepWhole = why
	return match.Compress(ctx, in, p)
}

const (
	siteDraws = 400 // from which the centre and the spread of a group's effects are taken
	// maxGroupsKL is the most that is given up for the sake of keeping fewer groups: 0.1 sd in a mean.
	maxGroupsKL = 0.005
	// groupsSlack is how many times the tolerance the search aims at: by default a KL of 0.0003, or 0.025 sd
	// in a mean. The quadrature itself may lose a third of that, and these groups are most of an update's time.
	groupsSlack = 30
	// The ladder may call for one virtual group in roomShare real ones, and for no more than maxRoom.
	roomShare, maxRoom = 200, 16
)

// integrate chooses among the old virtual groups and the batch's, with all their effects integrated out. If
// they may be kept whole instead, it returns an inVain where that is better.
func (r *rewrite) integrate(ctx context.Context, in match.Input, joint *draws.Table, mayKeep bool) (*match.Compression, error) {
	m, random, effects, original := in.Model, in.Stream(match.SearchStream), r.effects(in.Model), in
	pays := func(by rule) error {
		if !mayKeep {
			return nil
		}
		return checkGain(original, r.Count(in.Batch), by, effects)
	}
	if err := pays(rules[0]); err != nil {
		return nil, err
	}
	virtual, err := r.virtualGroups(m, in.Batch, joint, asGiven, true)
	if err != nil {
		return nil, err
	}
	virtual = append(virtual, slicex.Filter(in.Old, isPending)...)
	in.Old, in.Twin = slices.DeleteFunc(slices.Clone(in.Old), isPending), slices.DeleteFunc(slices.Clone(in.Twin), isPending)
	count, weight := len(virtual), evidence.Total(virtual)
	room := min(maxRoom, int(evidence.Total(in.Old)+weight)/roomShare)
	p := match.Problem{Weight: weight, Random: random, Room: &room}
	var by choice
	var probes []match.Probe
	if count > 0 {
		probes = match.Probes(in, evidence.Total(in.Old)+weight, groups.JudgedPoints)
		if err := r.checkEffects(ctx, m, virtual, probes[0].Table); err != nil {
			return nil, problem.Hint(err, "leave out --size and --discount, so that the groups can be kept whole")
		}
		if by, err = chooseRules(ctx, m, virtual, effects, probes, random); err != nil {
			return nil, err
		}
		if err := pays(by.virtual[0]); err != nil {
			return nil, err
		}
		virtual, p.Top, p.Correction = by.fine.apply(virtual), by.top, by.correction
		p.Batch = func(ctx context.Context, points *draws.Table) ([]float64, error) {
			return total(ctx, m, virtual, points)
		}
	}
	whole := func(ctx context.Context, m *match.Matcher, why string) (_ *match.Proposal, err error) {
		kept := by.fine
		if count > 0 {
			if kept, err = newTrials(in.Model, virtual, probes[:1]).guarded(ctx, kept); err != nil {
				return nil, err
			}
		}
		return m.AsTheyAre(slices.Concat(m.Old, kept.apply(virtual)), fromQuadrature,
			"every group is kept, with its effects integrated out: "+why+"; until there are many more, an update may take longer than a refit"), nil
	}
	fits := in.Size == 0 || len(in.Old)+len(virtual) <= in.Size
	if fits && !mayKeep {
		p.Whole = whole
	}
	p.Search = func(ctx context.Context, m *match.Matcher) ([]*match.Proposal, error) {
		best, why, err := search(ctx, m, virtual, by, fits)
		if err != nil {
			return nil, err
		}
		if best != nil {
			return []*match.Proposal{m.Result(best, fromQuadrature)}, nil
		}
		all, err := whole(ctx, m, why)
		return []*match.Proposal{all}, err
	}
	out, err := match.Compress(ctx, in, p)
	if err != nil {
		return nil, err
	}
	if mayKeep && out.Choices[0].Whole {
		return nil, inVain("no fewer were found that stand for them")
	}
	out.Costly, out.Bias = true, min(by.loss, match.HugeKL)
	if by.loss > in.MaxKL {
		out.Failure = &check.Failure{Remedy: groups.HintKeepGroups, Problem: fmt.Sprintf(
			"the groups' effects cannot be integrated out well enough: with %d nodes the answer still moves by a KL of %.2g, as it does when they have several modes", by.fine.nodes, by.loss)}
	}
	return out, nil
}

// checkEffects returns an inVain for more effects than a grid can cover, unless one Newton step is exact.
func (r *rewrite) checkEffects(ctx context.Context, m *model.Model, virtual []evidence.Row, points *draws.Table) (err error) {
	if r.effects(m) <= groups.MaxEffects {
		return nil
	}
	var totals [2][]float64
	for i, by := range rulesFor(r.effects(m)) {
		if totals[i], err = total(ctx, m, by.apply(virtual[:min(len(virtual), groups.JudgedGroups)]), points); err != nil {
			return err
		}
	}
	if !groups.Agree(totals[0], totals[1]) {
		return inVain(fmt.Sprintf("a group has more than %d effects, and they are not normal given its data, so integrating them out would cost too much", groups.MaxEffects))
	}
	return nil
}

// search returns few groups that stand for all or, if they may be kept as they are, nil and the reason for that.
func search(ctx context.Context, m *match.Matcher, groups []evidence.Row, by choice, canKeep bool) (best *match.Match, why string, err error) {
	const luck = 3 // the search may do with one in so many of the groups that Need tells
	all, aim := len(m.Old)+len(groups), groupsSlack*m.Tolerance
	if canKeep && m.Need() >= luck*all {
		return nil, fmt.Sprintf("they are too few to gain anything with %d parameters", len(m.Lasting[0].Names)), nil
	}
	pool := func(n, round int) (picked []evidence.Row) {
		for _, i := range m.Random.Perm(len(groups))[:min(n, len(groups))] {
			picked = append(picked, groups[i])
		}
		if len(picked) == 0 {
			return nil
		}
		return by.virtual[min(round, len(by.virtual)-1)].apply(picked)
	}
	if best, err = (match.Costly{Pool: pool, Aim: aim, Enough: 2 * aim}).Search(ctx, m); err != nil || best != nil && (!canKeep || best.KL <= maxGroupsKL && len(best.Rows) < all) {
		return best, "", err
	}
	if !canKeep {
		return nil, "", problem.Hint(errors.New("no few groups have a finite log likelihood at every draw"), "leave out --size")
	}
	return nil, "no fewer were found that stand for them", nil
}
