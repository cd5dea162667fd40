package overlap

import (
	"math"
	"slices"
)

const (
	// A file is remembered in so many parts, of which some are still whole after a few dozen corrections.
	partCount = 32
	// shortestBlock leaves a block enough runs of outcomes to tell it from chance.
	shortestBlock = 8
	// keptParts is the number of files whose parts a sketch keeps: the first, and some years of daily ones.
	keptParts = 1000
	// A part's hash has 14 bits, so meeting it again can surprise by no more than 9.
	partMask, mostSurprise = 1<<14 - 1, 9
	// partUnits is the parts in which a part's surprise is counted.
	partUnits = 8
)

// parts remembers a file so that it is known again with a few rows changed, added or removed. Each such
// row spoils a part or two, and leaves the others as they were.
type parts struct {
	first, last int // as in a file
	rows        int
	few         int    // the most rows that may differ; see fewRows
	blocks      []part // its rows in order, cut evenly
	buckets     []part // its rows in any order, dealt out by their hashes
}

// part is some rows of a file. Its zero value has none.
type part struct {
	hash     uint64
	surprise int // of a fresh batch having the same, in partUnits
}

func newPart(hash uint64, surprise float64) part {
	return part{mix(hash) & partMask, int(partUnits * min(surprise, mostSurprise))}
}

// partsOf returns the parts of a file, given the full count of its rows.
func partsOf(f file, seq sequence, counts sample) parts {
	p := parts{first: f.first, last: f.last, rows: len(seq.rows), few: fewRows(len(seq.rows), variety(seq.rows)), buckets: buckets(seq.rows, counts)}
	p.blocks = make([]part, min(partCount, p.rows/shortestBlock))
	for i := range p.blocks {
		start, end := p.block(i)
		p.blocks[i] = newPart(seq.span(start, end).hash, surpriseInOrder(seq.rows[start:end], pooled))
	}
	return p
}

func (p parts) block(i int) (start, end int) {
	return i * p.rows / len(p.blocks), (i + 1) * p.rows / len(p.blocks)
}

// buckets weighs each kind of row as a sample does. A row with a design of its own counts by the
// frequency of its outcome. Any other counts by its balance, less the share that follows from the
// other kinds of its design.
func buckets(rows []Row, counts sample) []part {
	var sums [partCount]uint64
	var surprises [partCount]float64
	outcomes := frequencies(rows)
	for _, row := range rows {
		key := row.hash() >> keyShift
		sums[key%partCount] += row.hash()
		k := lookUp(counts.kinds, key)
		if m, c := k.peers, k.rows; m == 1 {
			surprises[key%partCount] -= math.Log((1 + outcomes[row.Outcome]) / 2)
		} else if c < m {
			surprises[key%partCount] += (logChoose(2*m, 2*c) - 2*logChoose(m, c)) * float64(m-c) / float64(m*c)
		}
	}
	out := make([]part, partCount)
	for i, sum := range sums {
		if sum != 0 {
			out[i] = newPart(sum, surprises[i])
		}
	}
	return out
}

func frequencies(rows []Row) map[uint64]float64 {
	shares := map[uint64]float64{}
	for _, row := range rows {
		shares[row.Outcome] += 1 / float64(len(rows))
	}
	return shares
}

// variety returns the chance that two rows of one design differ in their outcomes. Rows with a design
// of their own are taken to share one.
func variety(rows []Row) float64 {
	peers := designSizes(rows)
	kinds, sizes := map[Row]int{}, map[uint64]int{}
	for _, row := range rows {
		if peers[row.Design] == 1 {
			row.Design = 0
		}
		kinds[row]++
		sizes[row.Design]++
	}
	differing := 0.0
	for row, n := range kinds {
		size := sizes[row.Design]
		differing += float64(n) * float64(size-n) / float64(max(size-1, 1))
	}
	return math.Round(percent*differing/float64(max(len(rows), 1))) / percent // the sum's last bits depend on its order
}

// measured is the variety from which outcomes are taken for measurements.
const measured = 0.85

// fewRows returns in how many of some rows, of that variety, a corrected copy may differ. Outcomes of few
// kinds often come back by themselves, so that is a tenth of those in which a fresh batch would.
func fewRows(rows int, variety float64) int {
	if variety >= measured {
		return rows / 3
	}
	return max(1, int(variety*float64(rows)/10))
}

// seekParts looks for each earlier file with a few corrections. A block may stand where it stood from
// the start or from the end, so rows may have been added or removed in one place.
func (e *evidence) seekParts(all []parts, seq sequence, counts sample) {
	if len(all) == 0 {
		return
	}
	e.tests += partsTests
	dealt := buckets(seq.rows, counts)
	for _, p := range all {
		e.weighParts(p, len(all), p.blocks, 1, func(i int) bool {
			start, end := p.block(i)
			return slices.ContainsFunc([]int{0, len(seq.rows) - p.rows}, func(shift int) bool {
				return start+shift >= 0 && end+shift <= len(seq.rows) && newPart(seq.span(start+shift, end+shift).hash, 0).hash == p.blocks[i].hash
			})
		})
		e.weighParts(p, len(all), p.buckets, 2, func(i int) bool { return dealt[i].hash == p.buckets[i].hash })
	}
}

// partsTests counts the blocks from either end, and the buckets.
const partsTests = 3

// compareParts is seekParts for two sketches.
func (e *evidence) compareParts(ours, theirs []parts) {
	e.tests += partsTests
	for _, p := range ours {
		for _, other := range theirs {
			pairs := len(ours) * len(theirs)
			if other.rows == p.rows && len(other.blocks) == len(p.blocks) {
				e.weighParts(p, pairs, p.blocks, 1, func(i int) bool { return other.blocks[i].hash == p.blocks[i].hash })
			}
			if len(other.buckets) == len(p.buckets) {
				e.weighParts(p, pairs, p.buckets, 2, func(i int) bool { return other.buckets[i].hash == p.buckets[i].hash })
			}
		}
	}
}

// weighParts adds the likeness of a file, one of so many, if the parts that are whole show that only
// few of its rows differ. Each row that does spoils so many parts.
func (e *evidence) weighParts(p parts, files int, list []part, spoils float64, whole func(i int) bool) {
	filled, same, units := 0, 0, 0
	for i, one := range list {
		if one == (part{}) {
			continue
		}
		filled++
		if whole(i) {
			same, units = same+1, units+one.surprise
		}
	}
	if same == 0 {
		return
	}
	share := float64(same) / float64(filled)
	differing := math.Log(share) / math.Log1p(-1/float64(max(filled, 2))) / spoils
	if math.Round(differing) <= float64(p.few) {
		surprise := float64(units)/partUnits - logChoose(filled, same) - math.Log(float64(files))
		e.add(file{first: p.first, last: p.last}, Corrected, p.rows, 2+int((1-share)*float64(p.rows)), surprise)
	}
}
