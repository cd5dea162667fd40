package groups

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/groups/population"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/wvo"
)

// The values of Result.Source when groups are dropped.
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

// realGroup is a group of the batch, with what the joint draws say about it.
type realGroup struct {
	*Group
	own     *draws.Table // one valid value of its parameters
	effects [][]float64  // at the joint draws where they and logLik are finite
	logLik  []float64

	// For a conjugate population: its virtual group, and the true minus the virtual log likelihood.
	virtual  evidence.Row
	residual []float64
}

func (g *realGroup) exact() bool {
	return g.residual != nil && floats.Norm(g.residual, math.Inf(1)) < exactResidual*(1+floats.Norm(g.logLik, math.Inf(1))/largeLogLik)
}

// groupJob is one compression of groups.
type groupJob struct {
	*match.Matcher // until the search begins, it has only its Input and its Random
	bound          *bound
	joint          *draws.Table // in random order
	groups         []*realGroup
	noise, top     float64 // of the target, as in match.Compression and match.Problem
	choices        []*match.Proposal
}

func (r *rewrite) newJob(ctx context.Context, in match.Input, marginal string) (*groupJob, error) {
	j := &groupJob{Matcher: &match.Matcher{Input: in, Random: in.Stream(match.SurveyStream)}, bound: r.bind(in.Model)}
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

// Compress matches virtual groups to the old ones and the batch's, at draws of the hyperparameters.
func (r *rewrite) Compress(ctx context.Context, in match.Input) (*match.Compression, error) {
	marginal := marginalOf(in.Settings)
	in.Vary = nil // the groups' estimates are made at today's summaries
	j, err := r.newJob(ctx, in, marginal)
	if err != nil {
		return nil, err
	}
	target, err := j.newTarget(ctx, marginal)
	if err != nil {
		return nil, err
	}
	search := func(ctx context.Context, m *match.Matcher) (_ []*match.Proposal, err error) {
		own := *j
		if own.Matcher = m; r.Atoms > 0 {
			err = own.weighAtoms(ctx)
		} else {
			err = own.chooseConjugate(ctx)
		}
		return own.choices, err
	}
	out, err := match.Compress(ctx, in, match.Problem{Batch: target, Weight: float64(len(j.groups)), Search: search, Random: j.Random, Top: j.top})
	if err == nil {
		out.Noise, out.NoiseRemedy = j.noise, "raise --iter-sampling, or try another --marginal"
	}
	return out, err
}

// survey inspects each of the batch's groups at the joint draws. For a group that turns out to be
// conjugate a few are enough, unless its marginal likelihood is to be estimated from them.
func (j *groupJob) survey(ctx context.Context, marginal string) error {
	groups := j.bound.Groups(j.Batch)
	j.groups = make([]*realGroup, len(groups))
	return parallel.Each(ctx, len(groups), func(ctx context.Context, k int) (err error) {
		if j.bound.Family() != nil && marginal != SelfConsistent && len(j.joint.Rows) > conjugateDraws {
			if j.groups[k], err = j.inspect(ctx, groups[k], j.joint.First(conjugateDraws)); err == nil && j.groups[k].exact() {
				return nil
			}
		}
		j.groups[k], err = j.inspect(ctx, groups[k], j.joint)
		return err
	})
}

func (j *groupJob) inspect(ctx context.Context, group *Group, joint *draws.Table) (*realGroup, error) {
	own, family := group.Own(joint), j.bound.Family()
	at, err := group.Inspect(ctx, joint, own)
	if err != nil {
		return nil, err
	}
	g := &realGroup{Group: group}
	for t, row := range at {
		if z := row[FirstEffect:]; !slices.ContainsFunc(row, match.NotFinite) && (family == nil || population.InSupport(family, z)) {
			if g.own == nil {
				g.own = own.Pick([]int{t})
			}
			g.effects, g.logLik = append(g.effects, z), append(g.logLik, row[LikelihoodTerm])
		}
	}
	if 2*len(g.effects) < len(at) {
		return nil, problem.Hint(fmt.Errorf("group %d has no finite log likelihood at most of the posterior draws", g.Number),
			"look for a reject() or an overflow in the likelihood")
	}
	if family == nil {
		return g, nil
	}
	vals, residual, err := population.Fit(family, g.effects, g.logLik)
	if err != nil {
		return nil, problem.Hint(fmt.Errorf("group %d: %w", g.Number, err), "raise --iter-sampling")
	}
	g.residual = residual
	g.virtual = evidence.Row{Vals: append(vals, g.Predictors...), Weight: 1, Real: g.exact()}
	return g, nil
}

// ownGroups returns the old virtual groups, and the conjugate group nearest to each real one.
func (j *groupJob) ownGroups() []evidence.Row {
	all := slices.Clone(j.Old)
	for _, g := range j.groups {
		all = append(all, g.virtual)
	}
	return evidence.Distinct(all)
}

// chooseConjugate has the solver pick from the groups' own virtual groups and perturbed copies of
// them. It keeps no more than there are groups, and fewer only if that loses next to nothing.
func (j *groupJob) chooseConjugate(ctx context.Context) error {
	own := j.ownGroups()
	size, tolerance := len(own), max(j.Tolerance, j.noise/noiseShare)
	var best *match.Match
	if j.Size > 0 && j.Size < size {
		size = j.Size
	} else if j.Candidates != match.Predictive {
		var err error
		if best, err = j.Judge(ctx, own); err != nil {
			return err
		}
	}
	n := min(j.Available(), max(minSolverDraws, min(drawsPerGroup*size, maxSolverDraws)))
	chosen, err := j.Search(ctx, j.conjugatePool(own), n, wvo.Options{Size: size, Tolerance: tolerance})
	if err != nil {
		return err
	}
	if best == nil || chosen.KL < best.KL || len(chosen.Rows) < len(own) && chosen.KL <= match.Slack*tolerance {
		best, chosen = chosen, best
	}
	for _, m := range []*match.Match{best, chosen} {
		if m != nil {
			j.choices = append(j.choices, j.Result(m, fromConjugate))
		}
	}
	return nil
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
