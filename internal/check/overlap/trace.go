package overlap

import (
	"iter"
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Trace is a few marks by which the values of one variable can be found again in other data, whatever else has
// changed about those: the program, the other columns, or some of the rows. Each mark is the hash of a run of Width
// values, which is the shortest run that seldom comes twice. They are the least of all such hashes, and so a fair sample.
type Trace struct {
	Width int      `yaml:"width"`
	Marks []uint32 `yaml:"marks,flow"`
}

// Traces has them by the names of their variables.
type Traces map[string]Trace

const (
	// So many marks tell a share to about a tenth. Fewer than fewestMarks tell nothing.
	mostMarks, fewestMarks = 32, 8
	// If more of the runs come twice, fresh data would have many of them by chance.
	mostRepeated = 0.15
)

// widths suit measurements, rounded ones or counts, and coin flips.
var widths = []int{1, 4, 32}

// With returns the traces with more values of a variable.
func (t Traces) With(name string, values []float64) Traces {
	if old, ok := t[name]; ok {
		marks, _ := leastMarks(values, old.Width)
		return t.Merged(Traces{name: {old.Width, marks}})
	}
	for _, width := range widths {
		if marks, runs := leastMarks(values, width); len(marks) >= fewestMarks && float64(runs) <= (1+mostRepeated)*float64(len(marks)) {
			return t.Merged(Traces{name: {width, marks}})
		}
	}
	return t
}

// Merged returns the traces of the data of both.
func (t Traces) Merged(other Traces) Traces {
	all := Traces{}
	maps.Copy(all, other)
	for name, trace := range t {
		if other[name].Width == trace.Width {
			marks := slicex.Union(trace.Marks, other[name].Marks)
			trace.Marks = marks[:min(len(marks), mostMarks)]
		}
		all[name] = trace
	}
	return all
}

// Lost reports whether some data surely lack most of what left the traces. They do not if half of any one trace is
// among them. Longer runs do not outlast a shuffle, so only a trace of single values can show a loss.
func (t Traces) Lost(variables [][]float64) bool {
	sure := false
	for _, trace := range t {
		if len(trace.Marks) < fewestMarks || !slices.Contains(widths, trace.Width) {
			continue
		}
		found, highest := map[uint32]bool{}, slices.Max(trace.Marks)
		for _, values := range variables {
			for mark := range marksOf(values, trace.Width) {
				if mark <= highest && slices.Contains(trace.Marks, mark) {
					found[mark] = true
				}
			}
		}
		if 2*len(found) >= len(trace.Marks) {
			return false
		}
		sure = sure || trace.Width == 1
	}
	return sure
}

// leastMarks returns the least marks of some values, in order, and the number of runs that have them.
func leastMarks(values []float64, width int) (marks []uint32, runs int) {
	counts := map[uint32]int{}
	for mark := range marksOf(values, width) {
		if len(marks) >= mostMarks && mark > marks[mostMarks-1] {
			continue
		}
		if at, known := slices.BinarySearch(marks, mark); !known {
			marks = slices.Insert(marks, at, mark)
			marks = marks[:min(len(marks), mostMarks)]
		}
		counts[mark]++
	}
	for _, mark := range marks {
		runs += counts[mark]
	}
	return marks, runs
}

// marksOf yields the hash of each run. The hashes are part of the format.
func marksOf(values []float64, width int) iter.Seq[uint32] {
	const base = 0x9e3779b97f4a7c15 // of a polynomial in the values, which rolls from run to run
	scrambled := func(x uint64) uint64 {
		high, low := bits.Mul64(x^base, 0xd6e8feb86659fd93)
		return high ^ low
	}
	return func(yield func(uint32) bool) {
		sum, oldest := uint64(0), uint64(1)
		for i, x := range values {
			sum = sum*base + scrambled(math.Float64bits(x))
			if i < width {
				oldest *= base
			} else {
				sum -= oldest * scrambled(math.Float64bits(values[i-width]))
			}
			if i+1 >= width && !yield(uint32(scrambled(sum)>>32)) {
				return
			}
		}
	}
}
