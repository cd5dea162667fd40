package overlap

import (
	"math"
	"math/bits"
)

// A span's hash is the polynomial in base, modulo prime, whose coefficients are its rows. So the
// hash of any stretch of a file takes constant time, and that of two spans joined follows from theirs.
const (
	prime = 1<<61 - 1
	base  = 0x0b7e151628aed2a7 // arbitrary
)

// span identifies a stretch of rows.
type span struct {
	rows     int
	hash     uint64
	surprise int // of meeting it in another sketch, where its rows are not at hand
}

func (s span) same(other span) bool { return s.rows == other.rows && s.hash == other.hash }

func (s span) then(next span) span {
	return span{rows: s.rows + next.rows, hash: (multiply(s.hash, power(next.rows)) + next.hash) % prime}
}

func multiply(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return (high<<3 + low>>61 + low&prime) % prime
}

func power(n int) uint64 {
	result := uint64(1)
	for square := uint64(base); n > 0; n, square = n/2, multiply(square, square) {
		if n%2 == 1 {
			result = multiply(result, square)
		}
	}
	return result
}

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (r Row) hash() uint64 { return mix(mix(r.Design) + r.Outcome) }

// sequence is the rows of a file, with the ordered and unordered hashes of each of its beginnings.
type sequence struct {
	rows            []Row
	ordered, summed []uint64
}

func newSequence(rows []Row) sequence {
	q := sequence{rows, make([]uint64, len(rows)+1), make([]uint64, len(rows)+1)}
	for i, row := range rows {
		q.ordered[i+1] = (multiply(q.ordered[i], base) + row.hash()%prime) % prime
		q.summed[i+1] = q.summed[i] + row.hash()
	}
	return q
}

func (q sequence) span(start, end int) span {
	return span{rows: end - start, hash: q.hash(start, end, power(end-start))}
}

func (q sequence) hash(start, end int, shift uint64) uint64 {
	return (q.ordered[end] + prime - multiply(q.ordered[start], shift)) % prime
}

// bag identifies the rows from start up to end whatever their order.
func (q sequence) bag(start, end int) span {
	return span{rows: end - start, hash: (q.summed[end] - q.summed[start]) % prime}
}

// holds reports whether the span stands in the file at start.
func (q sequence) holds(s span, start int) bool {
	return start >= 0 && start+s.rows <= len(q.rows) && q.span(start, start+s.rows).same(s)
}

// find returns where the span starts in the file, and the number of places in which it was as good
// as sought: one if it is at either end. That number is 0 if it is not there.
func (q sequence) find(s span) (start, places int) {
	last := len(q.rows) - s.rows
	for _, start := range []int{0, last} {
		if q.holds(s, start) {
			return start, 1
		}
	}
	shift := power(s.rows)
	for start := 1; start < last; start++ {
		if q.hash(start, start+s.rows, shift) == s.hash {
			return start, last - 1
		}
	}
	return 0, 0
}

// endSurprises are what the ends of a file are cut to: enough to be told from chance anywhere in a
// file of some hundred rows, and of some ten million. The shorter end fits in a smaller overlap.
var endSurprises = [...]float64{24, 36}

const (
	shortestEnd = 24      // a row adds at most 1 to the surprise
	longestEnd  = 1 << 16 // enough for an event in 5,000 rows
	endGrowth   = 8       // each try is longer by one part in so many; smaller steps would take more tries
)

// ends returns the first and the last rows of the file, as few as it takes to know them again.
func (q sequence) ends() (heads, tails []span) {
	return q.cut(func(int) int { return 0 }), q.cut(func(rows int) int { return len(q.rows) - rows })
}

func (q sequence) cut(startOf func(rows int) int) (spans []span) {
	for n := shortestEnd; n < min(len(q.rows), longestEnd) && len(spans) < len(endSurprises); n += n / endGrowth {
		start := startOf(n)
		if rows := q.rows[start : start+n]; surpriseInOrder(rows, pooled) >= endSurprises[len(spans)] {
			s := q.span(start, start+n)
			s.surprise = int(surpriseInOrder(rows, apart))
			spans = append(spans, s)
		}
	}
	return spans
}

// lone says how to weigh the rows whose design no other row has.
type lone bool

const (
	pooled lone = true  // as if they had one design, so by how often each outcome occurs
	apart  lone = false // not at all, as each design may as good as fix its outcome
)

// surpriseInOrder returns the surprise of a fresh batch with the same designs having these outcomes
// in this order. The file may be sorted, or its outcomes come in bursts, so only the lengths of the
// runs of equal outcomes count. They are measured down the file and within each design, and the
// smaller surprise holds.
func surpriseInOrder(rows []Row, loneRows lone) float64 {
	sizes := designSizes(rows)
	var down, pool runs
	within := map[uint64]runs{}
	for _, row := range rows {
		down.add(row.Outcome)
		if sizes[row.Design] > 1 {
			r := within[row.Design]
			r.add(row.Outcome)
			within[row.Design] = r
		} else if loneRows == pooled {
			pool.add(row.Outcome)
		}
	}
	total := pool.surprise
	for _, r := range within {
		total += r.surprise
	}
	return float64(min(down.surprise, total)) / runUnits
}

// runUnits is the parts in which a run's surprise is counted, so that sums do not depend on their order.
const runUnits = 1024

// runs adds up the surprise of runs of equal outcomes. A run of length n has at most the
// probability Poisson(n | n), which is what it has in a sorted file: 0.37 for n = 1, and about
// 1/√(2πn) beyond. The last run is free, as its length follows from the others.
type runs struct {
	outcome  uint64
	length   int
	surprise int
}

func (r *runs) add(outcome uint64) {
	if r.length > 0 && outcome != r.outcome {
		n := float64(r.length)
		r.surprise += int(runUnits * (n + logFactorial(r.length) - n*math.Log(n)))
		r.length = 0
	}
	r.outcome = outcome
	r.length++
}

func logFactorial(n int) float64 {
	value, _ := math.Lgamma(float64(n) + 1)
	return value
}

// designSizes returns the number of rows that have each design.
func designSizes(rows []Row) map[uint64]int {
	sizes := map[uint64]int{}
	for _, row := range rows {
		sizes[row.Design]++
	}
	return sizes
}
