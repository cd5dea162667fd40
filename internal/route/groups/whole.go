package groups

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Where integrating the effects out fails or gains nothing, the groups are kept whole. The weighted program
// then has their effects as parameters, which is exact, and costs what the user's program does. Such a
// group is pending: each later step may still integrate it out.

// pendingMisfit marks the rule of a pending group. The guard never binds at so large a value.
const pendingMisfit = 1000

// pendingRule returns that rule. It is used only once a discount has changed the group's weight, since
// it is the integral that must be raised to that power. So it is the finest that is ever chosen.
func pendingRule(effects int) rule {
	all := rulesFor(effects)
	by := all[len(all)-2]
	by.misfit = pendingMisfit
	return by
}

func isPending(group evidence.Row) bool { return ruleOf(group).misfit == pendingMisfit }

// hiddenColumns returns the columns of the parameter name, which has the effects of the whole groups.
func hiddenColumns(name string, groups evidence.Set, misfit, centres string) func(standata.Data) []string {
	return func(data standata.Data) (columns []string) {
		whole := 0
		for k, weight := range data[groups.Weight].Vals {
			if weight == 1 && data[misfit].Vals[k] == pendingMisfit {
				whole++
			}
		}
		for i := 0; whole > 0 && i < whole*data[centres].Dims[1]; i++ {
			columns = append(columns, fmt.Sprintf("%s.%d.%d", name, 1+i%whole, 1+i/whole))
		}
		return columns
	}
}

// Compress integrates the effects out and keeps few groups or, if that fails or gains nothing, keeps the
// batch's groups whole.
func (r *integrated) Compress(ctx context.Context, in match.Input) (*match.Compression, error) {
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

// cost returns how often the rule computes a group's density.
func (r rule) cost(effects int) int {
	return r.steps*(1+2*effects+effects*(effects-1)/2) + int(math.Pow(float64(r.nodes), float64(effects)))
}

// keep returns the old virtual groups, and the batch's as whole ones.
func (r *integrated) keep(ctx context.Context, in match.Input, joint *draws.Table, why string) (*match.Compression, error) {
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
