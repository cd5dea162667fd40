package overlap

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	// beyondChance is the probability below which an overlap is taken as fact: a belief that is updated
	// every hour is then wrongly stopped less than once in a century.
	beyondChance = 1e-6
	// unlikely is the probability below which an overlap is worth a question.
	unlikely = 1e-3
)

// Kind is the way in which old rows come again.
type Kind int

// The kinds of overlap.
const (
	Same       Kind = iota + 1 // the rows are an earlier file's, and no others
	Cumulative                 // an earlier file stands among them, whole and in order
	Window                     // the first or last rows of an earlier file stand among them, in order
	Scattered                  // old rows are among them in some other way, as after sorting
	Corrected                  // an earlier file comes again but for a few rows
)

// Finding is an overlap.
type Finding struct {
	Kind Kind
	// Rows is the number of rows that come again. It is an estimate unless Exact.
	Rows  int
	Exact bool
	// The rows are from among the batches First to Last, counting every Add from 1.
	First, Last int
	// Chance bounds the probability of such a likeness between separate rows, allowing for all the
	// places in which one was sought.
	Chance float64

	slack int // by how many Rows may be too many, so that a rough estimate does not outbid a count
}

// String words the finding, as in "about 60 rows of batch 1".
func (f *Finding) String() string {
	rows := "rows"
	if f.Rows == 1 {
		rows = "row"
	}
	text := fmt.Sprintf("%d %s of batch %d", f.Rows, rows, f.First)
	if f.Last != f.First {
		text = fmt.Sprintf("%d %s of batches %d to %d", f.Rows, rows, f.First, f.Last)
	}
	if !f.Exact {
		text = "about " + text
	}
	return text
}

// Check returns the overlap of a file with what the sketch has absorbed, or nil if there is none
// that chance could not bring about once in a million files.
func (s Sketch) Check(rows []Row) *Finding { return s.search(rows).best(beyondChance) }

// Suspect is Check at one in a thousand, for files too small to be sure of.
func (s Sketch) Suspect(rows []Row) *Finding { return s.search(rows).likeliest() }

// Sure reports whether the finding is one that Check would make.
func (f *Finding) Sure() bool { return f.Chance < beyondChance }

// Between returns the overlap of two sketches as Suspect does, with the batches as a counts them. It
// sees less, as it has the rows of neither.
func Between(a, b Sketch) *Finding {
	var e evidence
	e.compareParts(a.parts, b.parts)
	others := b.wholes()
	for _, f := range a.wholes() {
		for _, other := range others {
			e.compare(f, Same, 0, f.whole, other.whole)
			e.compare(f, Same, 0, f.bag, other.bag)
			for _, end := range slices.Concat(f.heads, f.tails) {
				e.compare(f, Window, 1, end, slices.Concat(other.heads, other.tails)...)
			}
		}
	}
	e.weighSample(a.everything(), b.sample, b.Rows())
	return e.likeliest()
}

func (s Sketch) search(rows []Row) *evidence {
	e := &evidence{}
	if len(rows) == 0 || s.Rows() == 0 {
		return e
	}
	seq, counts := newSequence(rows), sample{}
	if !s.private {
		counts = count(rows)
	}
	for _, f := range s.wholes() {
		e.seekWhole(f, seq)
		e.seekBag(f, seq)
		e.seekEnds(f, seq)
		e.weighSample(f, counts, len(rows))
	}
	e.weighSample(s.everything(), counts, len(rows))
	e.seekParts(s.parts, seq, counts)
	return e
}

func (s Sketch) everything() file {
	return file{first: 1, last: s.batches, whole: s.all, sample: s.sample}
}

// evidence gathers likenesses, and counts the tests that might have shown one.
type evidence struct {
	found []Finding // each with the chance of its own test alone
	tests int
}

func (e *evidence) add(f file, kind Kind, rows, slack int, surprise float64) {
	e.found = append(e.found, Finding{Kind: kind, Rows: rows, Exact: slack == 0, First: f.first, Last: f.last, Chance: math.Exp(-surprise), slack: slack})
}

// findTests is what a sequence's find amounts to: one test at each end, and one for all between.
const findTests = 3

func (e *evidence) seekWhole(f file, seq sequence) {
	e.tests += findTests
	if start, places := seq.find(f.whole); places > 0 {
		kind := Cumulative
		if f.whole.rows == len(seq.rows) {
			kind = Same
		}
		e.add(f, kind, f.whole.rows, 0, surpriseInOrder(seq.rows[start:start+f.whole.rows], pooled)-math.Log(float64(places)))
	}
}

// seekBag looks at both ends for the file's rows in any order.
func (e *evidence) seekBag(f file, seq sequence) {
	n, rows := len(seq.rows), f.bag.rows
	if rows == 0 || rows > n {
		return
	}
	for _, start := range slices.Compact([]int{0, n - rows}) {
		e.tests++
		if !seq.bag(start, start+rows).same(f.bag) {
			continue
		}
		kind := Scattered
		if rows == n {
			kind = Same
		} else if seq.holds(f.whole, start) {
			kind = Cumulative
		}
		e.add(f, kind, rows, 0, float64(f.bag.surprise))
	}
}

// seekEnds looks for a window that has moved on: then all the rows up to the old file's last are old,
// or, where the newest come first, all from the old file's first.
func (e *evidence) seekEnds(f file, seq sequence) {
	n := len(seq.rows)
	for i, end := range slices.Concat(f.heads, f.tails) {
		e.tests += findTests
		start, places := seq.find(end)
		if places == 0 {
			continue
		}
		was, old := 0, seq.rows[start:min(n, start+f.whole.rows)]
		if i >= len(f.heads) {
			was, old = f.whole.rows-end.rows, seq.rows[max(0, start+end.rows-f.whole.rows):start+end.rows]
		}
		if was == 0 && start == 0 || was > 0 && start+end.rows == n {
			old = seq.rows[start : start+end.rows] // the files begin or end alike, and nothing shows how far that goes
		}
		// Rows that have not moved, or that stand among changed ones, may be an experiment made again.
		loneRows := pooled
		if start == was || n-start == f.whole.rows-was || f.sample.contradicts(old) {
			loneRows = apart
		}
		e.add(f, Window, len(old), 1, surpriseInOrder(seq.rows[start:start+end.rows], loneRows)-math.Log(float64(places)))
	}
}

// A sample's estimate of the rows may be too high by some standard errors, and by the share of rows
// that are equal by chance. With a greater share of those the sample would hardly show an overlap.
const standardErrors, equalByChance = 3, 0.25

func (e *evidence) weighSample(f file, other sample, rows int) {
	if len(f.sample.kinds) > 0 && len(other.kinds) > 0 {
		e.tests += sampleTests
		share, all := f.sample.share(other), float64(f.whole.rows)
		slack := int(all * (standardErrors*math.Sqrt(share*(1-share)/sampleSize) + equalByChance*share))
		e.add(f, Scattered, max(1, min(int(math.Round(share*all)), rows)), 2+slack, f.sample.surprise(other))
	}
}

// compare looks for a span of the file among another sketch's.
func (e *evidence) compare(f file, kind Kind, slack int, ours span, theirs ...span) {
	for _, other := range theirs {
		if ours.rows == 0 || ours.rows != other.rows {
			continue
		}
		e.tests++
		if ours.same(other) {
			e.add(f, kind, ours.rows, slack, float64(max(ours.surprise, other.surprise)))
		}
	}
}

// likeliest returns an overlap that is sure, or else one that is suspected.
func (e *evidence) likeliest() *Finding { return cmp.Or(e.best(beyondChance), e.best(unlikely)) }

// best returns the largest overlap whose chance is below the limit.
func (e *evidence) best(limit float64) *Finding {
	var found []Finding
	for _, l := range e.found {
		if l.Chance *= float64(e.tests); l.Chance < limit {
			found = append(found, l)
		}
	}
	if len(found) == 0 {
		return nil
	}
	best := slices.MaxFunc(found, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.Rows-a.slack, b.Rows-b.slack), cmp.Compare(b.slack, a.slack), cmp.Compare(b.Chance, a.Chance))
	})
	return &best
}

// ErrNoOldRows says that a file does not begin with rows that were absorbed.
var ErrNoOldRows = errors.New("it does not begin with the rows already absorbed, unchanged and in their order")

// NewRows returns the number of rows at the start of an appended file that were absorbed, so that
// rows[old:] are the new ones. The file must begin with all the rows absorbed so far, or with an
// earlier file, and no old rows may show after those. Pass the result to [Sketch.AddRest].
//
// A file without rows has no old ones. Any other gives [ErrNoOldRows] if nothing was absorbed.
func (s Sketch) NewRows(rows []Row) (old int, err error) {
	if len(rows) == 0 {
		return 0, nil
	}
	seq := newSequence(rows)
	var begun file
	for _, f := range s.wholes() {
		// A few rows may be any of many earlier files by chance, but the newest is the one to expect.
		expected := f.whole.same(s.all) || len(s.files) > 0 && f.whole.same(s.files[0].whole)
		if f.whole.rows > begun.whole.rows && seq.holds(f.whole, 0) && (expected || distinctive(rows[:f.whole.rows])) {
			begun = f
		}
	}
	if old = begun.whole.rows; old == 0 {
		return 0, ErrNoOldRows
	}
	// Batches that were given one by one may since have been joined.
	for last, i := begun.last, len(s.files)-1; i >= 0; i-- {
		if f := s.files[i]; f.first == last+1 && seq.holds(f.whole, old) {
			if !distinctive(rows[old : old+f.whole.rows]) {
				return 0, fmt.Errorf("its first %d rows were absorbed, and the next %d may be batch %d or equal it by chance", old, f.whole.rows, f.first)
			}
			old, last = old+f.whole.rows, f.last
		}
	}
	if found := s.Check(rows[old:]); found != nil {
		return 0, fmt.Errorf("its first %d rows were absorbed, but after them come %s", old, found)
	}
	return old, nil
}

func distinctive(rows []Row) bool { return surpriseInOrder(rows, pooled) > -math.Log(unlikely) }
