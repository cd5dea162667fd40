package quadrature

import (
	"context"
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

// siteDraws are the draws from which the centre and the spread of a group's effects are taken.
const siteDraws = 400

// Problem offers to integrate the effects out, and keep few groups. Whole, the groups keep their effects as
// parameters. They cannot once a discount has weighted them.
func (r *rewrite) Problem(_ context.Context, in match.Input) (*match.Problem, error) {
	joint := draws.Stack(in.Chains...).Shuffled(siteDraws, in.Stream(match.SurveyStream))
	pending, effects := in.Parts.In(evidence.Pending).Rows(), r.effects(in.Model)
	in.Parts = in.Parts.In(evidence.Virtual, evidence.Twin)
	fresh, err := r.virtualGroups(in.Model, in.Batch, joint, pendingRule(effects), false)
	if err != nil {
		return nil, err
	}
	old, real := in.Parts.Sampled(), slices.Concat(fresh, pending)
	p := &match.Problem{Input: in, Weight: evidence.Total(real), Precision: fineKL, Random: in.Stream(match.SearchStream), Slow: true}
	if in.Size == 0 {
		p.Remedy = "raise --iter-sampling, or " + groups.HintKeepGroups
	}
	if !slices.ContainsFunc(pending, func(g evidence.Row) bool { return g.Weight != 1 }) && (in.Size == 0 || len(old)+len(real) <= in.Size) {
		p.Whole = &match.Whole{Says: "the groups are kept as they are", Real: func() (evidence.Parts, error) {
			return evidence.Parts{{State: evidence.Pending, Rows: real}}, nil
		}}
	}

	// The search often does with half of the groups that a normal posterior needs.
	size := r.meanRows(in.Model, slices.Concat(old, real))
	p.Cost = match.Cost{Refit: size * (evidence.Total(old) + p.Weight), Whole: size * float64(len(real)), New: size * float64(len(fresh)),
		Fewest: in.Need() / 2, Likely: in.Need()}
	work := in.Slowdown(groupWork)
	for _, group := range old {
		p.Cost.Whole += size * work * float64(ruleOf(group).cost(effects))
	}
	price := func(by rule) {
		p.Cost.Overhead = float64(by.cost(effects))
		p.Cost.Each = size * p.Cost.Overhead
		p.Cost.Search = in.CostlyEffort().Work(p.Cost.Each, p.Cost.Likely)
		p.Cost.Each *= work
	}
	price(rules[0])
	p.Prepare = func(ctx context.Context) error {
		merged, err := r.virtualGroups(in.Model, in.Batch, joint, asGiven, true)
		if err != nil {
			return err
		}
		by, err := r.integrate(ctx, p, append(merged, pending...))
		if len(by.virtual) > 0 {
			price(by.virtual[0])
		}
		return err
	}
	return p, nil
}

// meanRows returns the number of rows in one of some groups, on average.
func (r *rewrite) meanRows(m *model.Model, all []evidence.Row) float64 {
	data, rows := m.Data(nil, all), 0
	for _, nested := range r.Stan.Virtual[0].Nested {
		rows += nested.Len(data)
	}
	return max(1, float64(rows)/float64(max(1, len(all))))
}

// integrate chooses the rules for some real groups, and states how a few of them may stand for all.
func (r *rewrite) integrate(ctx context.Context, p *match.Problem, real []evidence.Row) (by choice, err error) {
	m := p.Model
	if len(real) > 0 {
		probes := match.Probes(p.Input, p.Weight, groups.JudgedPoints)
		if err := r.checkEffects(ctx, m, real, probes[0].Table); err != nil {
			return by, problem.Hint(err, "leave out --size and --discount, so that the groups can be kept whole")
		}
		if by, err = chooseRules(ctx, m, real, r.effects(m), probes, p.Random); err != nil {
			return by, err
		}
		real, p.Trusted, p.Correction, p.Flaw.Bias = by.real, by.top, by.correction, min(by.loss, match.HugeKL)
		p.Target = func(ctx context.Context, points *draws.Table) ([]float64, error) { return total(ctx, m, real, points) }
	}
	if by.loss > p.MaxKL {
		p.Flaw.Failure = &check.Failure{Remedy: groups.HintKeepGroups, Problem: fmt.Sprintf(
			"the groups' effects cannot be integrated out well enough: with %d nodes the answer still moves by a KL of %.2g, as it does when they have several modes", by.fine.nodes, by.loss)}
	}
	p.Strategies = []match.Strategy{by.few}
	if p.Whole == nil && (p.Size == 0 || len(p.Parts.Sampled())+len(real) <= p.Size) {
		p.Strategies = append(p.Strategies, by.all)
	}
	return by, nil
}

// checkEffects returns a match.InVain for more effects than a grid can cover, unless one Newton step is exact.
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
		return match.InVain(fmt.Sprintf("a group has more than %d effects, and they are not normal given its data, so integrating them out would cost too much", groups.MaxEffects))
	}
	return nil
}

// few chooses among the old virtual groups and the real ones, under finer rules as the pool widens.
func (c choice) few(ctx context.Context, m *match.Matcher) (*match.Match, error) {
	best, err := m.Search(ctx, m.CostlyEffort(), func(e match.Effort) ([]evidence.Row, error) {
		if len(c.real) == 0 {
			return evidence.Distinct(m.Old), nil
		}
		picked := slicex.Pick(c.real, m.Random.Perm(len(c.real))[:min(e.Candidates, len(c.real))])
		return evidence.Distinct(slices.Concat(m.Old, c.virtual[min(e.Widened, len(c.virtual)-1)].apply(picked))), nil
	})
	if err == nil {
		best.Source = fromQuadrature
	}
	return best, err
}

// all keeps every group, with its effects integrated out.
func (c choice) all(ctx context.Context, m *match.Matcher) (_ *match.Match, err error) {
	by := c.fine
	if len(c.real) > 0 {
		if by, err = newTrials(m.Model, c.real, c.probes[:1]).guarded(ctx, by); err != nil {
			return nil, err
		}
	}
	every, err := m.Judge(ctx, evidence.Distinct(slices.Concat(m.Old, by.apply(c.real))))
	if err == nil {
		every.Source = fromQuadrature
		every.Notes = []string{"every group is kept, with its effects integrated out, since no fewer stand for them; until there are many more, an update may take longer than a refit"}
	}
	return every, err
}
