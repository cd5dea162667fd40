package synthetic

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// A stratum has at least perStratum rows for each column of the table. More than maxStrata gain little.
	perStratum, maxStrata = 3.5, 4
	// concaveShare is the share of the curvature above which the rows that bend the other way, as
	// outliers do under a Student-t, get a stratum of their own.
	concaveShare = 0.005
	// clipRounds is how often rows are moved again after some have been put back within their bounds.
	clipRounds = 6
)

// Rows returns at most n weighted rows that stand for all of them. With withinData, no value leaves
// the range that its column has in the data.
func (d *Design) Rows(n int, withinData bool, random *rand.Rand) (rows []evidence.Row) {
	if len(d.rows) <= n {
		return slices.Clone(d.rows)
	}
	strata := d.strata(n)
	var sources []int
	for s, members := range strata {
		made, from := d.summarise(members, (n-len(rows))/(len(strata)-s), withinData, random)
		rows, sources = append(rows, made...), append(sources, from...)
	}
	if d.derivatives != nil {
		d.refine(rows, sources, withinData)
	}
	return rows
}

// strata divides the rows by the sign of their curvature, and then along the first active direction.
// Within each, rows that are alike are neighbours.
func (d *Design) strata(n int) (strata [][]int) {
	_, width := d.table.Dims()
	count := min(max(int(float64(n)/(perStratum*float64(width))), 1), maxStrata)
	var usual, other []int
	var otherMass float64
	for i, row := range d.rows {
		if d.curvature[i] < 0 {
			other, otherMass = append(other, i), otherMass-row.Weight*d.curvature[i]
		} else {
			usual = append(usual, i)
		}
	}
	if count > 1 && otherMass > concaveShare*evidence.Total(d.rows) && len(usual) > 0 {
		strata, count = append(strata, other), count-1
	} else {
		usual = append(usual, other...)
	}
	along := func(i int) float64 { return d.table.At(i, min(firstActive, width-1)) }
	slices.SortFunc(usual, func(a, b int) int { return cmp.Or(cmp.Compare(along(a), along(b)), a-b) })
	each := floats.Sum(slicex.Pick(d.score, usual)) / float64(count)
	passed, start := 0.0, 0
	for k, i := range usual {
		passed += d.score[i]
		if passed >= each || k == len(usual)-1 {
			strata, passed, start = append(strata, usual[start:k+1]), passed-each, k+1
		}
	}
	for _, members := range strata {
		slices.SortStableFunc(members, func(a, b int) int { return cmp.Compare(math.Copysign(1, d.slope[a]), math.Copysign(1, d.slope[b])) })
	}
	return strata
}

// summarise returns n rows that stand for the members of a stratum, and the row that each was made from.
func (d *Design) summarise(members []int, n int, withinData bool, random *rand.Rand) ([]evidence.Row, []int) {
	rows, weights := slicex.Pick(d.rows, members), slicex.Pick(d.weights, members)
	if len(members) <= n {
		return rows, members
	}
	want := gram(pick(d.table, members), d.masses(members, weights))
	picked, pickedWeights := d.sample(members, n, random)
	lines := pick(d.table, picked)
	pickedWeights = d.rake(lines, picked, pickedWeights, want, floats.Sum(weights))
	rows = rows[:len(picked)]
	for k, i := range picked {
		rows[k] = evidence.Row{Set: d.rows[i].Set, Vals: slices.Clone(d.rows[i].Vals), Weight: pickedWeights[k]}
	}
	for round, clipped := 0, true; clipped && round < clipRounds && len(d.free) > 0; round++ {
		d.move(lines, d.masses(picked, pickedWeights), want, random)
		clipped = false
		for k, row := range rows {
			d.decode(row.Vals, lines.RawRowView(k))
			if d.clip(row.Vals, withinData) {
				clipped = true
				d.encode(lines.RawRowView(k), row.Vals)
			}
		}
	}
	return rows, picked
}

// masses returns what some rows count for in the second moments, given their weights.
func (d *Design) masses(indices []int, weights []float64) []float64 {
	masses := make([]float64, len(indices))
	for k, i := range indices {
		masses[k] = weights[k] * math.Abs(d.curvature[i])
	}
	return masses
}

// sample picks n of the members at even steps of their scores, and gives them the weight of all.
func (d *Design) sample(members []int, n int, random *rand.Rand) (picked []int, weights []float64) {
	// The chance of a row is its score over step, or 1 if that is more.
	scores := slicex.Pick(d.score, members)
	slices.Sort(scores)
	rest, left := floats.Sum(scores), n
	for k := len(scores) - 1; left > 1 && scores[k] > rest/float64(left); k-- {
		rest, left = rest-scores[k], left-1
	}
	step, due := rest/float64(left), random.Float64()
	for _, i := range members {
		chance := min(1, d.score[i]/step)
		due += chance
		if due >= 1 && len(picked) < n {
			picked, weights, due = append(picked, i), append(weights, d.rows[i].Weight/chance), due-1
		}
	}
	return picked, weights
}

// rake tilts the weights of a sample until they add up to total, and its main features have the
// wanted second moments. Moving the rows cannot mend those.
func (d *Design) rake(lines *mat.Dense, picked []int, weights []float64, want *mat.SymDense, total float64) []float64 {
	// No Newton step changes a weight by more than maxTilt of itself, so all stay positive. Only
	// mainActive directions are raked, since each adds equations that the weights must meet.
	const steps, maxTilt, mainActive = 12, 0.5, 2
	main := firstActive + min(len(d.active), mainActive)
	terms, goal := mat.NewDense(len(picked), 1+main*(main+1)/2, nil), []float64{total}
	for a := range main {
		for b := range a + 1 {
			for k, i := range picked {
				terms.Set(k, 0, 1)
				terms.Set(k, len(goal), math.Abs(d.curvature[i])*lines.At(k, a)*lines.At(k, b))
			}
			goal = append(goal, want.At(a, b))
		}
	}
	raked := slices.Clone(weights)
	for range steps {
		var gap, direction, tilt mat.VecDense
		gap.MulVec(terms.T(), mat.NewVecDense(len(raked), raked))
		gap.SubVec(mat.NewVecDense(len(goal), goal), &gap)
		direction.MulVec(power(gram(terms, raked), -1), &gap)
		tilt.MulVec(terms, &direction)
		damping := min(1, maxTilt/mat.Norm(&tilt, math.Inf(1)))
		for k := range raked {
			raked[k] *= 1 + damping*tilt.AtVec(k)
		}
	}
	floats.Scale(total/floats.Sum(raked), raked)
	return raked
}

// move changes the free part of some lines as little as it can, so that it has the wanted second
// moments with itself and with the features.
func (d *Design) move(lines *mat.Dense, masses []float64, want *mat.SymDense, random *rand.Rand) {
	// A direction with less than collapsed of its wanted variance is lacking. Noise of shake sds restores
	// it, and leaves the rows near where they were.
	const collapsed, shake = 1e-3, 0.1
	n, width := lines.Dims()
	features, free := lines.Slice(0, n, 0, d.features), lines.Slice(0, n, d.features, width).(*mat.Dense)
	inverse := power(gram(features, masses), -1)
	// explained returns the coefficients of the free part on the features, and the moments of what is left.
	explained := func(moments *mat.SymDense) (coefficients, left *mat.Dense) {
		all := mat.DenseCopyOf(moments)
		cross := all.Slice(0, d.features, d.features, width)
		coefficients = product(inverse, cross)
		left = product(cross.T(), coefficients)
		left.Sub(all.Slice(d.features, width, d.features, width), left)
		return coefficients, left
	}
	coefficients, left := explained(want)
	root, whiten := power(left, 0.5), power(left, -0.5)
	own, ownLeft := explained(gram(lines, masses))
	// A sample that lacks a direction, as that of a level which it missed, is shaken into it.
	if spanned := product(whiten, ownLeft, whiten); rankOf(spanned, collapsed) < rankOf(product(whiten, root), collapsed) {
		noise := mat.NewDense(n, len(d.free), nil)
		noise.Apply(func(_, _ int, _ float64) float64 { return shake * random.NormFloat64() / math.Sqrt(floats.Sum(masses)) }, noise)
		free.Add(free, product(noise, root))
		own, ownLeft = explained(gram(lines, masses))
	}
	residual := product(features, own)
	residual.Sub(free, residual)
	free.Add(product(features, coefficients), product(residual, product(whiten, power(product(whiten, ownLeft, whiten), -0.5), root)))
}

// clip puts values back within their bounds, and reports whether any was outside.
func (d *Design) clip(vals []float64, withinData bool) (clipped bool) {
	for _, j := range d.free {
		lower, upper := d.columns[j].Lower, d.columns[j].Upper
		// A declared bound may itself be no valid value, as 0 is not for a logarithm.
		if withinData || !math.IsInf(lower, 0) {
			lower = d.lowest[j]
		}
		if withinData || !math.IsInf(upper, 0) {
			upper = d.highest[j]
		}
		if vals[j] < lower || vals[j] > upper {
			vals[j], clipped = min(max(vals[j], lower), upper), true
		}
	}
	return clipped
}
