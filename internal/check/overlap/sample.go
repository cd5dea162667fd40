package overlap

import (
	"cmp"
	"math"
	"slices"
)

const (
	// sampleSize lets a quarter of the rows be told from chance: 32 of them, at one half each.
	sampleSize = 128
	// A sample holds short hashes, to be small. A key is shared by chance by one row in 4,000 of a
	// million, and a tag is only ever compared among a few.
	keyShift, tagMask = 64 - 32, 1<<21 - 1
	// percent is the unit in which a sample holds the frequency of an outcome, rounded up.
	percent = 100
	// rare is the frequency, in percent, up to which an outcome is taken for a measurement: its
	// design alone would not bring that very value back as often as every other time.
	rare = 5
)

// sample holds the kinds of rows and the designs that have the least keys, in the order of those.
// Two samples therefore pick the same ones, wherever they stood in their files.
type sample struct {
	kinds   []kind
	designs []design
}

// kind is all the rows that are equal in design and outcome.
type kind struct {
	key, design uint64
	rows        int
	peers       int // at least so many rows have its design
}

// design is all the rows that are equal in design.
type design struct {
	key, outcomes uint64 // outcomes is a hash of them in any order
	rows          int
	commonest     int // the frequency in its file of the commonest of its outcomes, in percent
}

func (k kind) id() uint64   { return k.key }
func (d design) id() uint64 { return d.key }

func (k kind) plus(other kind) kind {
	return kind{k.key, k.design, k.rows + other.rows, k.peers + other.peers}
}

func (d design) plus(other design) design {
	return design{d.key, (d.outcomes + other.outcomes) & tagMask, d.rows + other.rows, max(d.commonest, other.commonest)}
}

type entry[E any] interface {
	id() uint64
	plus(E) E
}

// gather sorts entries in place, and adds up those with the same key.
func gather[E entry[E]](entries []E) []E {
	slices.SortFunc(entries, func(a, b E) int { return cmp.Compare(a.id(), b.id()) })
	out := entries[:0]
	for _, e := range entries {
		if last := len(out) - 1; last >= 0 && out[last].id() == e.id() {
			out[last] = out[last].plus(e)
		} else {
			out = append(out, e)
		}
	}
	return out
}

func lookUp[E entry[E]](entries []E, key uint64) (found E) {
	if i, ok := slices.BinarySearchFunc(entries, key, func(e E, key uint64) int { return cmp.Compare(e.id(), key) }); ok {
		return entries[i]
	}
	return found
}

func least[E any](entries []E) []E { return slices.Clone(entries[:min(len(entries), sampleSize)]) }

// count returns the sample that leaves nothing out.
func count(rows []Row) sample {
	outcomes, peers := map[uint64]int{}, map[uint64]int{}
	for _, row := range rows {
		outcomes[row.Outcome]++
		peers[row.Design]++
	}
	kinds, designs := make([]kind, len(rows)), make([]design, len(rows))
	for i, row := range rows {
		kinds[i] = kind{row.hash() >> keyShift, mix(row.Design) & tagMask, 1, peers[row.Design]}
		designs[i] = design{mix(row.Design) >> keyShift, row.hash() & tagMask, 1, (percent*outcomes[row.Outcome] + len(rows) - 1) / len(rows)}
	}
	s := sample{gather(kinds), gather(designs)}
	for i := range s.kinds {
		s.kinds[i].peers /= s.kinds[i].rows // each row brought them all
	}
	return s
}

// plus returns the sample of the rows of both.
func (s sample) plus(other sample) sample {
	return sample{
		least(gather(slices.Concat(least(s.kinds), least(other.kinds)))),
		least(gather(slices.Concat(least(s.designs), least(other.designs)))),
	}
}

// telling cuts a full count to a sample that favours the designs with uncommon outcomes, since among
// rare events only the events tell anything. It may be compared with a full count, but not with
// another of its kind: they would agree in having been picked.
func (s sample) telling() sample {
	priority := func(d design) uint64 { return d.key * uint64(d.commonest) / uint64(percent+1-d.commonest) }
	designs := slices.Clone(s.designs)
	slices.SortFunc(designs, func(a, b design) int {
		return cmp.Or(cmp.Compare(priority(a), priority(b)), cmp.Compare(a.key, b.key))
	})
	return sample{least(s.kinds), gather(least(designs))}
}

// sampleTests is the number of tests of which surprise takes the strongest.
const sampleTests = 3

// surprise returns that of two separate sets of rows being as alike as these samples are.
func (s sample) surprise(other sample) float64 {
	measured, all := s.agreement(other)
	return max(s.balance(other), measured, all)
}

// balance weighs the kinds that occur equally often on both sides.
//
// If the sides are separate, two equal rows are as likely to be on the same side as on both. In
// general 2c equal rows, of a design with m rows on one side, split evenly with probability at most
// C(m, c)² / C(2m, 2c), whatever their frequency. So this test has no need of that frequency, and
// no power where each design occurs once.
func (s sample) balance(other sample) float64 {
	limit := min(s.limit(), other.limit())
	kinds := gather(slices.Concat(s.upTo(limit), other.upTo(limit)))
	// The counts of a design's kinds add up to its rows, so one of them is no news: the smallest.
	slices.SortStableFunc(kinds, func(a, b kind) int { return cmp.Or(cmp.Compare(a.design, b.design), cmp.Compare(b.rows, a.rows)) })
	var chances []float64
	even := 0
	for i, k := range kinds {
		follows := i > 0 && kinds[i-1].design == k.design && (i+1 == len(kinds) || kinds[i+1].design != k.design)
		if follows || k.rows%2 == 1 {
			continue
		}
		ours, theirs := lookUp(s.kinds, k.key), lookUp(other.kinds, k.key)
		m, c := max(ours.peers, theirs.peers, k.rows/2), k.rows/2
		chances = append(chances, min(1, math.Exp(2*logChoose(m, c)-logChoose(2*m, 2*c))))
		if ours.rows == theirs.rows {
			even++
		}
	}
	return surpriseOfAtLeast(even, chances)
}

// limit returns the key up to which no kind is left out.
func (s sample) limit() uint64 {
	if len(s.kinds) == sampleSize {
		return s.kinds[sampleSize-1].key
	}
	return math.MaxUint64
}

func (s sample) upTo(limit uint64) []kind {
	if i := slices.IndexFunc(s.kinds, func(k kind) bool { return k.key > limit }); i >= 0 {
		return s.kinds[:i]
	}
	return s.kinds
}

// agreement weighs the designs that have as many rows on both sides, by whether they have the same
// outcomes too. A design tells something about its outcome, so an outcome of frequency f is taken to
// come back with probability (1 + f) / 2.
//
// Rare outcomes may be weighed although some differ; that is the first result. Common ones may well
// come back more often than is allowed for, so they count only if not one design differs.
func (s sample) agreement(other sample) (measured, all float64) {
	var chances []float64
	agreed, unanimous := 0, true
	for _, ours := range s.designs {
		theirs := lookUp(other.designs, ours.key)
		if theirs.rows != ours.rows {
			continue
		}
		frequency := max(ours.commonest, theirs.commonest)
		chance, same := float64(percent+frequency)/(2*percent), ours.outcomes == theirs.outcomes
		all, unanimous = all-math.Log(chance), unanimous && same
		if frequency <= rare {
			chances = append(chances, chance)
			if same {
				agreed++
			}
		}
	}
	if !unanimous {
		all = 0
	}
	return surpriseOfAtLeast(agreed, chances), all
}

// contradicts reports whether the rows cannot all be from the sampled file: one of them has another
// outcome than the only row there with its design.
func (s sample) contradicts(rows []Row) bool {
	return slices.ContainsFunc(rows, func(row Row) bool {
		d := lookUp(s.designs, mix(row.Design)>>keyShift)
		return d.rows == 1 && d.outcomes != row.hash()&tagMask
	})
}

// share estimates the share of this sample's rows that are among the other's.
func (s sample) share(other sample) float64 {
	shared, rows := 0, 0
	for _, k := range s.upTo(other.limit()) {
		shared, rows = shared+min(k.rows, lookUp(other.kinds, k.key).rows), rows+k.rows
	}
	return float64(shared) / float64(max(rows, 1))
}

// surpriseOfAtLeast returns the surprise of at least n among independent events with these chances.
func surpriseOfAtLeast(n int, chances []float64) float64 {
	if n == 0 {
		return 0
	}
	p := make([]float64, n+1) // of each number of events so far, with all from n on in the last
	p[0] = 1
	for _, chance := range chances {
		p[n] += p[n-1] * chance
		for i := n - 1; i > 0; i-- {
			p[i] += (p[i-1] - p[i]) * chance
		}
		p[0] *= 1 - chance
	}
	return max(0, -math.Log(max(p[n], math.SmallestNonzeroFloat64)))
}

func logChoose(n, k int) float64 { return logFactorial(n) - logFactorial(k) - logFactorial(n-k) }
