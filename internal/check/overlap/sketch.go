// Package overlap tells whether a file holds rows that a belief has already absorbed.
//
// A [Sketch] remembers the rows of one set in a few kilobytes, and a few hundred bytes for each file.
// [Sketch.Add] and [Merge] build it. [Sketch.Check] and [Between] look for an overlap, and
// [Sketch.NewRows] finds where the new rows of an appended file begin.
//
// Rows also repeat by chance, so each piece of evidence is weighed by its surprise: minus the
// logarithm of the probability that a fresh batch would show it. There are three kinds of evidence.
// A span is a stretch of rows that comes again in the same order, which shows even in coin flips.
// A sample is a few rows picked by their hashes, which come again in whatever order.
// Parts are pieces of a file, most of which are the same when it is corrected.
//
// A [Ledger] remembers the rows' ids, where files have them.
package overlap

import "slices"

// These bound the size of a sketch.
const (
	keptFiles = 32 // known as wholes: the first, and a month of daily ones
	withEnds  = 8  // the newest, whose first and last rows are known too: a window for each of a few sources
	sampled   = 2  // the newest, which have samples of their own, as they vanish in the sample of all rows
)

// Row is the two hashes of a row. They need not be well mixed, but equal values must give equal
// hashes in every release, as sketches are stored.
type Row struct {
	// Design stands for what the model takes as given, such as a dose or a group. An experiment may
	// use the same designs every time, so their coming again is no evidence.
	Design uint64
	// Outcome stands for what was observed.
	Outcome uint64
}

// Sketch remembers the rows of one set. The zero value has absorbed nothing. No method but
// UnmarshalText changes a sketch, so it may be copied freely.
type Sketch struct {
	private bool
	batches int
	all     span    // every row, in the order absorbed
	sample  sample  // of every row
	files   []file  // the newest first
	parts   []parts // of many more files, the newest first
}

// file is a batch as it was given, or a file that grew by several batches.
type file struct {
	first, last  int  // its batches, counting from 1
	whole        span // its rows in order
	bag          span // its rows in any order
	heads, tails []span
	sample       sample
}

// Add returns the sketch with one more batch, which may be empty.
func (s Sketch) Add(rows []Row) Sketch { return s.AddRest(rows, 0) }

// AddRest returns the sketch with rows[old:] as one more batch, where old comes from
// [Sketch.NewRows]. It remembers the file as a whole, so that it is known when it has grown again.
func (s Sketch) AddRest(rows []Row, old int) Sketch {
	s.batches++
	if len(rows) == old {
		return s
	}
	seq, counts := newSequence(rows), count(rows)
	f := file{first: s.batches, last: s.batches, whole: seq.span(0, len(rows)), bag: seq.bag(0, len(rows)), sample: counts.telling()}
	f.whole.surprise, f.bag.surprise = int(surpriseInOrder(rows, pooled)), int(f.sample.surprise(f.sample))
	f.heads, f.tails = seq.ends()

	files, cut := []file{f}, partsOf(f, seq, counts)
	if old > 0 {
		counts = count(rows[old:])
	}
	known := seq.span(0, old)
	for _, earlier := range s.files {
		if earlier.whole.same(known) {
			files[0].first = earlier.first
		} else {
			files = append(files, earlier)
		}
	}
	if old > 0 && s.all.same(known) {
		files[0].first = 1
	}
	cut.first = files[0].first
	s.parts = append([]parts{cut}, s.parts...)
	s.all, s.sample, s.files = s.all.then(seq.span(old, len(rows))), s.sample.plus(counts), files
	return s.trimmed()
}

// Merge returns the sketch of all that the sketches have absorbed. Their batches are numbered on
// from one sketch to the next. If any is private, so is the result.
func Merge(sketches ...Sketch) Sketch {
	var merged Sketch
	lists := make([][]file, len(sketches))
	for i, s := range sketches {
		lists[i] = s.wholes()
		for j := range lists[i] {
			lists[i][j].first += merged.batches
			lists[i][j].last += merged.batches
		}
		for _, p := range slices.Backward(s.parts) {
			p.first, p.last = p.first+merged.batches, p.last+merged.batches
			merged.parts = slices.Insert(merged.parts, 0, p)
		}
		merged.private = merged.private || s.private
		merged.batches += s.batches
		merged.all, merged.sample = merged.all.then(s.all), merged.sample.plus(s.sample)
	}
	// The sketches take turns, so that the newest files of each are kept.
	for age := range keptFiles + 1 {
		for _, list := range lists {
			if age < len(list) {
				merged.files = append(merged.files, list[age])
			}
		}
	}
	return merged.trimmed()
}

// Private returns the sketch without anything about single rows, and it stays so through Add and
// Merge. It knows only whole files, and so misses windows, and old rows sorted in among new ones.
func (s Sketch) Private() Sketch {
	s.private, s.files = true, slices.Clone(s.files)
	return s.trimmed()
}

// Batches returns the number of batches absorbed.
func (s Sketch) Batches() int { return s.batches }

// Rows returns the number of rows absorbed.
func (s Sketch) Rows() int { return s.all.rows }

// fewestPrivate is the fewest rows of a file that a private sketch remembers by itself. The hash of
// a smaller one comes close to being a hash of single rows.
const fewestPrivate = 10

// trimmed drops what the sketch has no room for or may not hold. It changes s.files and s.parts in place.
func (s Sketch) trimmed() Sketch {
	if s.private {
		s.sample, s.parts = sample{}, nil
		s.files = slices.DeleteFunc(s.files, func(f file) bool { return f.whole.rows < fewestPrivate })
	}
	if len(s.files) > keptFiles {
		s.files = slices.Delete(s.files, keptFiles-1, len(s.files)-1)
	}
	s.parts = slices.DeleteFunc(s.parts, func(p parts) bool { return p.rows < fewestPrivate })
	if len(s.parts) > keptParts {
		s.parts = slices.Delete(s.parts, keptParts-1, len(s.parts)-1)
	}
	for i := range s.files {
		if s.private || i >= withEnds {
			s.files[i].heads, s.files[i].tails = nil, nil
		}
		if s.private || i >= sampled {
			s.files[i].sample = sample{}
		}
	}
	return s
}

// wholes returns a copy of the files, and all the rows as one more if no file is just that.
func (s Sketch) wholes() []file {
	files := slices.Clone(s.files)
	if s.all.rows > 0 && !slices.ContainsFunc(files, func(f file) bool { return f.whole.same(s.all) }) {
		files = slices.Insert(files, min(len(files), sampled), file{first: 1, last: s.batches, whole: s.all})
	}
	return files
}
