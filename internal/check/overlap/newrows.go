package overlap

import (
	"errors"
	"fmt"
	"math"
)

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
