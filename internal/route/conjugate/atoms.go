package conjugate

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/route/conjugate/population"
)

// maxAtomGroups is the most groups of atoms that are kept unless the user or the paper says otherwise.
const maxAtomGroups = 50

const (
	// Free weights can put the posterior where there are no draws, so they are offered only if they
	// bring the KL below freeGain times that of fixed ones.
	freeGain = 0.8
	// An atom whose weight has gone to zero could never get any back, so the old atoms start with
	// evenShare of their weight spread evenly.
	evenShare = 0.01
	// The atoms lie at the quantiles of an even grid that is atomSpan sds wide. A wider one would reach
	// further into the tails, and leave larger gaps.
	atomSpan = 5
)

// atomGroup is a virtual group of point atoms.
type atomGroup struct {
	atoms      [][]float64
	weights    []float64
	predictors []float64
	weight     float64
}

// mean returns the average of the group's first effect.
func (g atomGroup) mean() (mean float64) {
	for i, atom := range g.atoms {
		mean += g.weights[i] * atom[0]
	}
	return mean
}

// atomGroups returns the old virtual groups, and one for each real group whose atoms are posterior
// draws of its effects.
func (j *groupJob) atomGroups() (groups []atomGroup) {
	n := j.bound.r.Atoms
	even := slices.Repeat([]float64{1 / float64(n)}, n)
	_, end := j.Model.Text.Virtual[0].Span(0, j.Model.Base)
	for _, old := range j.Old {
		g := atomGroup{atoms: slices.Collect(slices.Chunk(old.Vals[:end], end/n)), predictors: old.Vals[end+n:], weight: old.Weight}
		g.weights = floats.AddScaledTo(make([]float64, n), floats.ScaleTo(make([]float64, n), evenShare, even), 1-evenShare, old.Vals[end:end+n])
		groups = append(groups, g)
	}
	for _, real := range j.groups {
		g := atomGroup{weights: even, predictors: real.Predictors, weight: 1}
		// The paper takes draws at random. Spread over the first effect, they also reach its tails.
		sorted := slices.SortedStableFunc(slices.Values(real.effects), func(a, b []float64) int { return cmp.Compare(a[0], b[0]) })
		for i := range n {
			if j.Method == match.Paper {
				g.atoms = append(g.atoms, real.effects[j.Random.IntN(len(real.effects))])
			} else {
				quantile := distuv.UnitNormal.CDF(atomSpan * ((float64(i)+0.5)/float64(n) - 0.5))
				g.atoms = append(g.atoms, sorted[int(quantile*float64(len(sorted)))])
			}
		}
		groups = append(groups, g)
	}
	return groups
}

// thin returns as many of the groups as may be kept, evenly spread over the population, with equal
// weights that keep the total.
func (j *groupJob) thin(groups []atomGroup) []atomGroup {
	size := j.Size
	if size == 0 && j.Method != match.Paper {
		size = maxAtomGroups
	}
	if size == 0 || size >= len(groups) {
		return groups
	}
	slices.SortStableFunc(groups, func(a, b atomGroup) int { return cmp.Compare(a.mean(), b.mean()) })
	var kept []atomGroup
	share, passed := j.Total/float64(size), 0.0
	for _, g := range groups {
		for passed += g.weight; len(kept) < size && (float64(len(kept))+0.5)*share < passed; {
			g.weight = share
			kept = append(kept, g)
		}
	}
	return kept
}

// weighAtoms is Algorithm 2 of the paper. It first holds the groups' weights fixed, and offers a
// result with free ones only if that does better on the held-out draws.
func (j *groupJob) weighAtoms(ctx context.Context) (best *match.Match, err error) {
	groups := j.thin(j.atomGroups())
	points, target, err := j.Points(ctx, min(j.Available(), match.MinTraining), nil)
	if err != nil {
		return nil, err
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
		return nil, err
	}
	var densities []*mat.Dense
	for k, g := range groups {
		densities = append(densities, all.Dense.Slice(0, len(target), k*len(g.atoms), (k+1)*len(g.atoms)).(*mat.Dense))
	}
	for _, free := range []bool{false, true}[:min(2, len(groups))] {
		weighting = population.WeighAtoms(densities, target, weighting, free)
		var virtual []evidence.Row
		for k, g := range groups {
			virtual = append(virtual, AtomGroup(g.atoms, weighting.Atoms[k], g.predictors, weighting.Groups[k]))
		}
		m, err := j.Judge(ctx, virtual)
		if err != nil {
			return nil, err
		}
		if best == nil || m.KL < freeGain*best.KL {
			m.Source, m.Otherwise = fromAtoms, best
			best = m
		}
	}
	return best, nil
}
