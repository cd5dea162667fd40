package conjugate

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route/conjugate/population"
	"github.com/stanwvo/stanwvo/internal/route/groups"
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
	marginal := groups.MarginalOf(in.Settings)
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

// weighAtoms is Algorithm 2 of the paper. It first holds the groups' weights fixed, and offers a
// result with free ones only if that does better on the held-out draws.
func (j *groupJob) weighAtoms(ctx context.Context) error {
	groups := j.thin(j.atomGroups())
	points, target, err := j.Points(ctx, min(j.Available(), match.MinTraining), nil)
	if err != nil {
		return err
	}
	var single []evidence.Row
	var weighting population.Weighting
	for _, g := range groups {
		for i := range g.atoms {
			single = append(single, AtomGroup(g.atoms[i:i+1], []float64{1}, g.predictors, 1))
		}
		weighting.Groups, weighting.Atoms = append(weighting.Groups, g.weight), append(weighting.Atoms, g.weights)
	}
	all, err := j.bound.withAtoms(1).LogLik(ctx, single, points)
	if err != nil {
		return err
	}
	var densities []*mat.Dense
	for k, g := range groups {
		densities = append(densities, all.Dense.Slice(0, len(target), k*len(g.atoms), (k+1)*len(g.atoms)).(*mat.Dense))
	}
	var best *match.Match
	for _, free := range []bool{false, true}[:min(2, len(groups))] {
		weighting = population.WeighAtoms(densities, target, weighting, free)
		var virtual []evidence.Row
		for k, g := range groups {
			virtual = append(virtual, AtomGroup(g.atoms, weighting.Atoms[k], g.predictors, weighting.Groups[k]))
		}
		m, err := j.Judge(ctx, virtual)
		if err != nil {
			return err
		}
		if best == nil || m.KL < freeGain*best.KL {
			best, j.choices = m, slices.Insert(j.choices, 0, j.Result(m, fromAtoms))
		}
	}
	return nil
}
