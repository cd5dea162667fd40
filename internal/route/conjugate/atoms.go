package conjugate

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/compress/match"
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
