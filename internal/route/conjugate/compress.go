package conjugate

import (
	"cmp"
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The values of match.Match.Source when groups are dropped.
const (
	fromConjugate = "conjugate"
	fromAtoms     = "atoms"
)

const (
	groupDraws     = 4000 // of the joint posterior, at which each group is inspected
	conjugateDraws = 300  // of those, at which a conjugate group shows itself
	groupPool      = 400  // conjugate candidates, besides the groups' own

	// exactResidual is the error in a group's log likelihood below which it counts as conjugate.
	// Rounding grows with the log likelihood, so each largeLogLik of that allows as much again.
	exactResidual, largeLogLik = 1e-6, 1e3

	// The solver aims no lower than one part in noiseShare of the target's own noise, since more
	// groups would only match that noise.
	noiseShare = 10
	// It gets drawsPerGroup draws for each group that it may keep, so as not to fit their noise. The
	// bounds trade that against time.
	drawsPerGroup, minSolverDraws, maxSolverDraws = 8, 1000, 1600
)

// groupJob is one compression of groups.
type groupJob struct {
	*match.Matcher // until the search begins, it has only its Problem
	bound          *bound
	joint          *draws.Table // in random order
	groups         []*realGroup
}

func (r *rewrite) newJob(ctx context.Context, in match.Input, marginal string) (*groupJob, error) {
	j := &groupJob{Matcher: &match.Matcher{Problem: match.Problem{Input: in, Random: in.Stream(match.SurveyStream)}, Old: in.Parts.Sampled()}, bound: r.bind(in.Model)}
	j.joint = draws.Stack(in.Chains...).Shuffled(groupDraws, j.Random)
	return j, j.survey(ctx, marginal)
}

func (j *groupJob) exact() bool {
	return !slices.ContainsFunc(j.groups, func(g *realGroup) bool { return !g.exact() })
}

// Exact returns the old virtual groups and one for each of the batch's, if all of those are exactly
// conjugate. Such groups can be found from any draws, even from a funnel that the chains fell into.
func (r *rewrite) Exact(ctx context.Context, in match.Input) []evidence.Row {
	if r.Atoms > 0 || r.Count(in.Batch) == 0 {
		return nil
	}
	j, err := r.newJob(ctx, in, match.Auto)
	if err != nil || !j.exact() {
		return nil
	}
	return j.ownGroups()
}

// Problem offers virtual groups for the old ones and the batch's, matched at draws of the hyperparameters.
// They hold no rows, so nothing can be kept whole.
func (r *rewrite) Problem(ctx context.Context, in match.Input) (*match.Problem, error) {
	defer progress.Begin(ctx, "surveying the groups").Finish()
	marginal := groups.MarginalOf(in.Settings)
	in.Vary = nil // the groups' estimates are made at today's summaries
	j, err := r.newJob(ctx, in, marginal)
	if err != nil {
		return nil, err
	}
	if j.Target, err = j.newTarget(ctx, marginal); err != nil {
		return nil, err
	}
	p := &j.Problem
	p.Weight, p.Remedy, p.Precision = float64(len(j.groups)), r.remedy(in.Settings), p.Flaw.Noise/noiseShare
	p.Flaw.NoiseRemedy = "raise --iter-sampling, or try another --marginal"
	p.Cost = match.Cost{Refit: evidence.Total(j.Old) + p.Weight, Each: 1, Overhead: 1}
	p.Strategies = []match.Strategy{func(ctx context.Context, m *match.Matcher) (*match.Match, error) {
		own := *j
		own.Matcher = m
		if r.Atoms > 0 {
			return own.weighAtoms(ctx)
		}
		return own.chooseConjugate(ctx)
	}}
	return p, nil
}

// ownGroups returns the old virtual groups, and the conjugate group nearest to each real one.
func (j *groupJob) ownGroups() []evidence.Row {
	nearest := slicex.Map(j.groups, func(g *realGroup) evidence.Row { return g.virtual })
	return evidence.Distinct(slices.Concat(j.Old, nearest))
}

// chooseConjugate has the solver pick from the groups' own virtual groups and perturbed copies of
// them. It keeps no more than there are groups, and fewer only if that loses next to nothing.
func (j *groupJob) chooseConjugate(ctx context.Context) (*match.Match, error) {
	own := j.ownGroups()
	size := min(len(own), cmp.Or(j.Size, len(own)))
	effort := match.Effort{Size: size, Draws: max(minSolverDraws, min(drawsPerGroup*size, maxSolverDraws))}
	effort.Candidates = min(len(own), 2*groupPool) + groupPool
	if j.exact() && len(own) <= fewGroups && !j.Affords(effort.Work(1, size)) { // so few cost the sampler next to nothing
		return j.every(ctx, own)
	}
	chosen, err := j.Search(ctx, effort, func(e match.Effort) ([]evidence.Row, error) {
		if e.Widened > 0 {
			return nil, match.ErrExhausted
		}
		return j.conjugatePool(own), nil
	})
	if err != nil {
		return nil, err
	}
	chosen.Source = fromConjugate
	if size < len(own) || j.Candidates == match.Predictive {
		return chosen, nil
	}
	all, err := j.every(ctx, own)
	if err != nil {
		return nil, err
	}
	if chosen.KL < all.KL || len(chosen.Rows) < len(own) && chosen.KL <= j.Enough() {
		chosen.Otherwise = all
		return chosen, nil
	}
	all.Otherwise = chosen
	return all, nil
}

// every keeps all of some groups.
func (j *groupJob) every(ctx context.Context, own []evidence.Row) (*match.Match, error) {
	all, err := j.Judge(ctx, own)
	if err == nil {
		all.Source = fromConjugate
	}
	return all, err
}

func (j *groupJob) conjugatePool(own []evidence.Row) (pool []evidence.Row) {
	own = slices.Clone(own)
	j.Random.Shuffle(len(own), func(a, b int) { own[a], own[b] = own[b], own[a] })
	pool = slices.DeleteFunc(slices.Clone(own[:min(len(own), 2*groupPool)]), func(r evidence.Row) bool { return r.Real && j.Candidates == match.Predictive })
	if j.Candidates == match.Data {
		return pool
	}
	set := j.Model.Text.Virtual[0]
	_, d := set.Span(0, j.Model.Base)
	_, end := set.Span(1, j.Model.Base)
	for i := range groupPool {
		from := own[i%len(own)].Vals
		pool = append(pool, evidence.Row{Vals: append(j.bound.Family().Perturb(from[:end], d, j.Random), from[end:]...)})
	}
	return pool
}
