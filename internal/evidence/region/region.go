// Package region records where virtual observations are known to stand for their data, and tells
// whether a posterior has left that place.
//
// A [Region] is an interval for each parameter, and for a few sums of parameters that the posterior pins
// far more tightly than any one of them. That of several compressions is then the overlap of their
// intervals, however many there were. All tables here are on the unconstrained scale.
package region

import (
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Region is the points that keep to all its limits. With none it is everywhere.
type Region struct {
	Limits []Limit `yaml:"limits,flow"`
	// Reserve is the wider region of a reserve that is stored beside the virtual observations, or nil. Renamed and
	// Restated carry it along, and the other methods leave it out.
	Reserve *Region `yaml:"reserve,omitempty"`
}

// Limit says that Lower ≤ Σ By[i]·Of[i] ≤ Upper. By is nil for a single column.
type Limit struct {
	Of    []string  `yaml:"of"`
	By    []float64 `yaml:"by,omitempty"`
	Lower float64   `yaml:"lower"`
	Upper float64   `yaml:"upper"`
	// Mean and SD are those of the sum in the belief's own posterior.
	Mean float64 `yaml:"mean"`
	SD   float64 `yaml:"sd"`
}

// Check refuses a region that was not written by this package. It may be nil.
func (r *Region) Check() error {
	if r == nil {
		return nil
	}
	if slices.ContainsFunc(r.Limits, func(l Limit) bool { return len(l.Of) != max(1, len(l.By)) }) {
		return errors.New("its region is damaged")
	}
	return r.Reserve.Check()
}

// Overlap returns the points that are in both regions.
func (r Region) Overlap(other Region) Region {
	return Region{Limits: slices.Concat(r.Limits, other.Limits)}
}

// Renamed returns the region with other names for its columns.
func (r Region) Renamed(name func(string) string) *Region {
	out := Region{Limits: slices.Clone(r.Limits)}
	for i, l := range out.Limits {
		out.Limits[i].Of = slicex.Map(l.Of, name)
	}
	if r.Reserve != nil {
		out.Reserve = r.Reserve.Renamed(name)
	}
	return &out
}

// Breach is how a posterior breaks a limit.
type Breach struct {
	What  string  // a parameter, or a sum of some
	Times float64 // its distance from the middle of the interval, over that of the ends
}

// Left returns the limit that the central half of a posterior breaks by most, or nil if it keeps to all.
func (r Region) Left(posterior *draws.Table) (worst *Breach) {
	at := index(posterior)
	for _, l := range r.Limits {
		values := at.sorted(l)
		if len(values) == 0 {
			continue
		}
		low, high := values[len(values)/4], values[len(values)*3/4]
		if l.Lower <= low && high <= l.Upper {
			continue
		}
		middle := (l.Lower + l.Upper) / 2
		times := max(middle-low, high-middle) / math.Abs(l.Upper-middle)
		if worst == nil || times > worst.Times {
			worst = &Breach{l.describe(), times}
		}
	}
	return worst
}

func (l Limit) describe() string {
	if len(l.Of) == 1 {
		return draws.Bracketed(l.Of[0])
	}
	return "a combination of " + strings.Join(slices.Compact(slicex.Map(l.Of, draws.Variable)), ", ")
}

// Faded returns the region of old observations whose weights were multiplied by discount. Each interval
// follows the posterior by as much as they have faded, so that it stays the average over the steps that
// still count.
func (r Region) Faded(posterior *draws.Table, discount float64) Region {
	at, out := index(posterior), Region{Limits: slices.Clone(r.Limits)}
	for i, l := range out.Limits {
		if values := at.sorted(l); len(values) > 0 {
			shift := (1 - discount) * (values[len(values)/2] - (l.Lower+l.Upper)/2)
			out.Limits[i].Lower, out.Limits[i].Upper = l.Lower+shift, l.Upper+shift
		}
	}
	return out
}

// Around returns the region as the belief with that posterior stores it.
func (r Region) Around(posterior *draws.Table) Region {
	at, out := index(posterior), Region{Limits: slices.Clone(r.Limits)}
	for i, l := range out.Limits {
		if values := at.sorted(l); len(values) > 1 {
			out.Limits[i].Mean, out.Limits[i].SD = stat.MeanStdDev(values, nil)
		}
	}
	return out
}

// Restated returns the region after the parameters have changed their meaning, as an intercept does beside
// another mean(x), given the same belief's posterior in the new terms. Each end stays as many sds away.
func (r Region) Restated(posterior *draws.Table) *Region {
	out := r.Around(posterior)
	for i, was := range r.Limits {
		if l := &out.Limits[i]; was.SD > 0 {
			l.Lower, l.Upper = l.Mean+(was.Lower-was.Mean)*l.SD/was.SD, l.Mean+(was.Upper-was.Mean)*l.SD/was.SD
		}
	}
	if r.Reserve != nil {
		out.Reserve = r.Reserve.Restated(posterior)
	}
	return &out
}

// Within returns the part of the region that some points span. They lie around the posterior.
func (r Region) Within(points, posterior *draws.Table) Region {
	at := index(points)
	var single, sums []Limit
	place := map[string]int{}
	columns := slicex.Map(posterior.Names, func(name string) Limit { return Limit{Of: []string{name}} })
	for _, l := range slices.Concat(r.Limits, at.spans(columns)) {
		switch i, seen := place[l.Of[0]]; {
		case l.By != nil:
			if span := at.spans([]Limit{l}); len(span) == 0 || span[0].Lower < l.Lower || span[0].Upper > l.Upper {
				sums = append(sums, l.cut(span...))
			}
		case seen:
			single[i] = single[i].cut(l)
		default:
			place[l.Of[0]], single = len(single), append(single, l)
		}
	}
	return Region{Limits: slices.Concat(single, sums, at.spans(narrow(posterior, sums)))}
}

// cut returns the limit with an interval that is within the others'.
func (l Limit) cut(others ...Limit) Limit {
	for _, other := range others {
		l.Lower, l.Upper = max(l.Lower, other.Lower), min(l.Upper, other.Upper)
	}
	return l
}

// indexed is a table whose columns are found by name.
type indexed struct {
	rows   [][]float64
	column map[string]int
}

func index(t *draws.Table) indexed {
	at := indexed{t.Rows, make(map[string]int, len(t.Names))}
	for j, name := range t.Names {
		at.column[name] = j
	}
	return at
}

// values returns what a limit is about at each point, or nil if a column is missing.
func (t indexed) values(l Limit) []float64 {
	values := make([]float64, len(t.rows))
	for k, name := range l.Of {
		j, ok := t.column[name]
		if !ok {
			return nil
		}
		by := 1.0
		if l.By != nil {
			by = l.By[k]
		}
		for i, row := range t.rows {
			values[i] += by * row[j]
		}
	}
	return values
}

// sorted returns those of the values that are finite, in order.
func (t indexed) sorted(l Limit) []float64 {
	values := slices.DeleteFunc(t.values(l), func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
	slices.Sort(values)
	return values
}

// spans gives each limit the interval that the points cover. It leaves out those in which they do not vary.
func (t indexed) spans(limits []Limit) (spans []Limit) {
	for _, l := range limits {
		if values := t.sorted(l); len(values) > 0 && values[0] < values[len(values)-1] {
			l.Lower, l.Upper = values[0], values[len(values)-1]
			spans = append(spans, l)
		}
	}
	return spans
}
