package groups

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// fromQuadrature is the Source of virtual groups that hold their rows.
const fromQuadrature = "quadrature"

// integrated implements route.Rewrite for groups whose effects are integrated out numerically.
type integrated struct {
	*hierarchy
	text  *codegen.Programs
	added integratedNames
}

func (r *integrated) Programs() (*analysis.Plan, *codegen.Programs) { return r.Plan, r.text }

func (r *integrated) Count(batch standata.Data) int { return r.groupsIn(r.text.Whole, batch) }

func (r *integrated) Supports(s setting.Settings) error {
	if s.Method == match.Paper || s.Candidates == match.Predictive || s.Candidates == match.Synthetic || setting.Get[int](s.Route, atomsOption) > 0 {
		return problem.Hint(errors.New("this belief's virtual groups hold real rows, so it has no atoms and no made-up candidates"), "leave out --method, --atoms and --candidates")
	}
	return nil
}

func (r *integrated) Remedy(s setting.Settings) string {
	if s.Size > 0 {
		return ""
	}
	return "raise --iter-sampling, or " + hintKeepGroups
}

// Prove tests that the log density of a batch is that of the program with no data, plus what the
// groups give when each is run alone, as a virtual group is.
func (r *integrated) Prove(ctx context.Context, t route.Trial) error {
	m := t.Model.Filled(t.Points)
	if r.Count(t.Batch) == 0 {
		return nil
	}
	user, data := m.Reference, t.Batch
	if t.Proven {
		user, data = m.Working, m.WorkingData(t.Batch, nil)
	}
	// The first two points lend their effects, and all of them the other parameters.
	shared := m.LastingParameters(t.Points)
	var want, got []float64
	for i := range min(2, len(t.Points.Rows)) {
		own := t.Points.Pick([]int{i})
		points := draws.Beside(shared, own.Select(flow.Names(r.Own)...))
		groups, err := r.virtualGroups(m, t.Batch, own, asGiven, false)
		if err != nil {
			return err
		}
		lp, err := user.LogDensity(ctx, data, points)
		if err != nil {
			return err
		}
		parts, err := r.inParts(ctx, m, t.Batch, groups, points)
		if err != nil {
			return check.BlameRewrite(err)
		}
		want, got = append(want, lp...), append(got, parts...)
	}
	if !agree(want, got) {
		return errTied
	}
	return nil
}

// inParts returns the log density of the hyperprior, the groups and Stan's multipliers, added up.
func (r *integrated) inParts(ctx context.Context, m *model.Model, batch standata.Data, groups []evidence.Row, points *draws.Table) ([]float64, error) {
	sum, err := m.Weighted.LogDensity(ctx, m.Data(nil, nil), m.Complete(points))
	if err != nil {
		return nil, err
	}
	joint, err := total(ctx, m, groups, points)
	if err != nil {
		return nil, err
	}
	if floats.Add(sum, joint); r.added.multipliers.Output == "" || r.hierarchy.Count == nil { // one group's parameters never go away
		return sum, nil
	}
	logs, err := (&bound{Model: m}).inspect(ctx, batch, points, 1, 0, r.added.multipliers)
	if err != nil {
		return nil, err
	}
	return floats.AddTo(sum, sum, slices.Concat(logs...)), nil
}

// effects returns the number of effects in a group.
func (r *integrated) effects(m *model.Model) int {
	start, end := r.text.Virtual[0].Span(len(asGiven.values()), m.Base)
	return end - start
}

// checkEffects returns an inVain for more effects than a grid can cover, unless one Newton step is exact.
func (r *integrated) checkEffects(ctx context.Context, m *model.Model, groups []evidence.Row, points *draws.Table) (err error) {
	if r.effects(m) <= maxEffects {
		return nil
	}
	var totals [2][]float64
	for i, by := range rulesFor(r.effects(m)) {
		if totals[i], err = total(ctx, m, by.apply(groups[:min(len(groups), judgedGroups)]), points); err != nil {
			return err
		}
	}
	if !agree(totals[0], totals[1]) {
		return inVain(fmt.Sprintf("a group has more than %d effects, and they are not normal given its data, so integrating them out would cost too much", maxEffects))
	}
	return nil
}

// Refusal explains why the groups cannot be dropped.
func (r *integrated) Refusal(failure error) error {
	at, own := slices.Concat(r.Prior, r.Likelihood)[0].Stmt, strings.Join(flow.Names(r.Own), ", ")
	const tied = "the groups of %s are not independent given the other parameters, so they cannot be dropped"
	hint := hintKeepGroups
	if len(r.Sets) == 1 {
		hint = "if they are the states of a series, integrate them out, as a Kalman filter or hmm_marginal does; a Gaussian process cannot be carried; otherwise " + hint
	}
	rejection, rejected := errors.AsType[*model.Rejection](failure)
	if rejected {
		return problem.Hint(fmt.Errorf("%s: "+tied+"; one of them cannot be run alone: %s", rejection.Near(r.Plan, at), own, rejection.Message), "%s", hint)
	}
	return problem.Hint(r.Errorf(at, tied, own), "%s", hint)
}

// LogLikelihood integrates from a standard normal, with the finest rule.
func (r *integrated) LogLikelihood(ctx context.Context, e model.Evidence, points *draws.Table) ([]float64, error) {
	m := e.Model
	all := space.Extend(m.Sized, e.WorkingData(), points, rand.New(rand.NewPCG(1, 0)))
	finest := rulesFor(r.effects(m))
	groups, err := r.virtualGroups(m, e.Batch, all.First(1), finest[len(finest)-1], true)
	if err != nil {
		return nil, err
	}
	return total(ctx, m.Filled(all), groups, all)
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
func (r *integrated) integrate(ctx context.Context, in match.Input, joint *draws.Table, mayKeep bool) (*match.Compression, error) {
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
	groups, err := r.virtualGroups(m, in.Batch, joint, asGiven, true)
	if err != nil {
		return nil, err
	}
	groups = append(groups, slicex.Filter(in.Old, isPending)...)
	in.Old, in.Twin = slices.DeleteFunc(slices.Clone(in.Old), isPending), slices.DeleteFunc(slices.Clone(in.Twin), isPending)
	count, weight := len(groups), evidence.Total(groups)
	room := min(maxRoom, int(evidence.Total(in.Old)+weight)/roomShare)
	p := match.Problem{Weight: weight, Random: random, Room: &room}
	var by choice
	var probes []match.Probe
	if count > 0 {
		probes = match.Probes(in, evidence.Total(in.Old)+weight, judgedPoints)
		if err := r.checkEffects(ctx, m, groups, probes[0].Table); err != nil {
			return nil, problem.Hint(err, "leave out --size and --discount, so that the groups can be kept whole")
		}
		if by, err = chooseRules(ctx, m, groups, effects, probes, random); err != nil {
			return nil, err
		}
		if err := pays(by.virtual[0]); err != nil {
			return nil, err
		}
		groups, p.Top, p.Correction = by.fine.apply(groups), by.top, by.correction
		p.Batch = func(ctx context.Context, points *draws.Table) ([]float64, error) {
			return total(ctx, m, groups, points)
		}
	}
	whole := func(ctx context.Context, m *match.Matcher, why string) (_ *match.Proposal, err error) {
		kept := by.fine
		if count > 0 {
			if kept, err = newTrials(in.Model, groups, probes[:1]).guarded(ctx, kept); err != nil {
				return nil, err
			}
		}
		return m.AsTheyAre(slices.Concat(m.Old, kept.apply(groups)), fromQuadrature,
			"every group is kept, with its effects integrated out: "+why+"; until there are many more, an update may take longer than a refit"), nil
	}
	fits := in.Size == 0 || len(in.Old)+len(groups) <= in.Size
	if fits && !mayKeep {
		p.Whole = whole
	}
	p.Search = func(ctx context.Context, m *match.Matcher) ([]*match.Proposal, error) {
		best, why, err := search(ctx, m, groups, by, fits)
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
		out.Failure = &check.Failure{Remedy: hintKeepGroups, Problem: fmt.Sprintf(
			"the groups' effects cannot be integrated out well enough: with %d nodes the answer still moves by a KL of %.2g, as it does when they have several modes", by.fine.nodes, by.loss)}
	}
	return out, nil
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

// Explain tells how the groups are dropped.
func (r *integrated) Explain(batch standata.Data) []route.Section {
	groups := r.explainGroups(r.text, batch)
	for _, set := range r.Sets {
		if run, cut := r.Runs[set]; cut {
			columns := slicex.Filter([]*flow.Var{run.length, run.start, run.end}, func(v *flow.Var) bool { return v != nil })
			groups = append(groups, fmt.Sprintf("the %s rows are cut into runs by %s", set.Size(), strings.Join(flow.Names(columns), " and ")))
		}
	}
	return []route.Section{
		{Topic: "route", Lines: []string{"groups: they are dropped, and virtual groups carry what they say about " + strings.Join(flow.Names(r.Hyper), ", ")}},
		{Topic: "groups", Lines: groups},
		{Topic: "population", Lines: route.Statements(r.Program, r.Prior)},
		{Topic: "likelihood", Lines: route.Statements(r.Program, r.Likelihood)},
		{Topic: "virtual", Lines: []string{"real groups with their rows, whose effects are integrated out by quadrature once that pays"}},
	}
}
