package evidence

import (
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// State says what a part of the evidence is.
type State int

// The states.
const (
	// Virtual observations were matched to older data, and hold within a region.
	Virtual State = iota
	// A Twin is a second and independent match of the same data as the virtual part before it. It is never
	// sampled. The two err in different ways, so the gap between them tells the error of either.
	Twin
	// Pending observations are real ones that have not been worth compressing yet.
	Pending
	// The Tail is the last real rows of a series, from which the next batch goes on.
	Tail
	// Asleep are real rows whose groups are not sampled.
	Asleep
)

// Part is some evidence in one state.
type Part struct {
	State State
	Rows  []Row

	// These describe a virtual part.
	Source string         // where its candidates came from
	Region *region.Region // in which it is known to hold, or nil if that was not recorded
	Loss   Loss
	// Tried is the cost of the evidence when a search for fewer observations was last made in vain, or 0.
	Tried float64
	// Reserve, unless it is empty, is two independent accounts of the same data by far more observations. They hold
	// after a larger move of the posterior, and are not sampled until one has come.
	Reserve [2][]Row

	// These are a tail: values for the data that carry it, and the number of its rows.
	Data   standata.Data
	Length int
}

// Loss is the KL that the steps which made a virtual part have measured themselves.
type Loss struct {
	// Local differs from step to step. Bias is the same in each, as a quadrature's error is, and so adds up.
	Local, Bias float64
	Weight      float64 // of all the evidence at which those two were reckoned
	Partial     bool    // some steps had no twin
}

// Parts is all that is left of earlier batches. A belief has one part in each state at most, and a merge
// begins with the parts of several.
type Parts []Part

// In returns the parts that are in one of the states.
func (p Parts) In(states ...State) Parts {
	return slicex.Filter(p, func(part Part) bool { return slices.Contains(states, part.State) })
}

// Rows returns the observations of all the parts.
func (p Parts) Rows() (rows []Row) {
	for _, part := range p {
		rows = append(rows, part.Rows...)
	}
	return rows
}

// Sampled returns the observations that the weighted program is given.
func (p Parts) Sampled() []Row { return p.In(Virtual, Pending).Rows() }

// Real returns the observations that are kept as they came.
func (p Parts) Real() []Row { return p.In(Pending, Asleep).Rows() }

// Awake returns the parts with those that were asleep pending, and so to be sampled.
func (p Parts) Awake() Parts {
	return slicex.Map(p, func(part Part) Part {
		if part.State == Asleep {
			part.State = Pending
		}
		return part
	})
}

// Only returns the first part in a state, or an empty one.
func (p Parts) Only(state State) Part { return append(p.In(state), Part{State: state})[0] }

// Twinned returns the second account of the same evidence, in which each twin has taken the place of its
// virtual part. It returns nil if there is no twin.
func (p Parts) Twinned() (second Parts) {
	if len(p.In(Twin)) == 0 {
		return nil
	}
	for _, part := range p {
		if part.State == Twin {
			second[len(second)-1].Rows = part.Rows
		} else {
			second = append(second, part)
		}
	}
	return second
}

// Reserve returns the reserves of all the virtual parts together, and whether any has one. For one that has
// none, its own observations and those of its twin stand in.
func (p Parts) Reserve() (both [2][]Row, some bool) {
	second := p.Twinned().In(Virtual)
	for i, part := range p.In(Virtual) {
		own := part.Reserve
		if some = some || own[0] != nil; own[0] == nil {
			own = [2][]Row{part.Rows, part.Rows}
			if second != nil {
				own[1] = second[i].Rows
			}
		}
		both = [2][]Row{append(both[0], own[0]...), append(both[1], own[1]...)}
	}
	return both, some
}

// Woken returns the parts with each reserve in use: the mean of its two accounts is the virtual part, and one of them
// the twin. Those are as far apart as the mean is from the truth.
func (p Parts) Woken() (woken Parts) {
	for i, part := range p {
		switch {
		case part.Reserve[0] != nil:
			part.Rows = Distinct(Scaled(slices.Concat(part.Reserve[:]...), 0.5))
			woken = append(woken, part, Part{State: Twin, Rows: part.Reserve[0]})
		case part.State != Twin || p[i-1].Reserve[0] == nil:
			woken = append(woken, part)
		}
	}
	return woken
}

// Regions returns where all the virtual parts hold, and where they do once they are Woken. Each must have its Region.
func (p Parts) Regions() (virtual, woken region.Region) {
	for _, part := range p.In(Virtual) {
		wider := part.Region
		if part.Reserve[0] != nil && wider.Reserve != nil {
			wider = wider.Reserve
		}
		virtual, woken = virtual.Overlap(*part.Region), woken.Overlap(*wider)
	}
	return virtual, woken
}

// Tried returns the largest Tried of any part.
func (p Parts) Tried() (cost float64) {
	for _, part := range p {
		cost = max(cost, part.Tried)
	}
	return cost
}

// Faded returns the parts with their weights multiplied by a discount, which scales their errors too.
func (p Parts) Faded(discount float64) Parts {
	faded := slices.Clone(p)
	for i, part := range p {
		faded[i].Rows = Scaled(part.Rows, discount)
		faded[i].Reserve = [2][]Row{Scaled(part.Reserve[0], discount), Scaled(part.Reserve[1], discount)}
		faded[i].Loss = Loss{discount * part.Loss.Local, discount * part.Loss.Bias, discount * part.Loss.Weight, part.Loss.Partial}
	}
	return faded
}

// Loss returns what the virtual parts have lost, as it counts among evidence of some weight. An error in the
// slope of a log likelihood costs less as the posterior narrows, in proportion to that weight.
func (p Parts) Loss(weight float64) Loss {
	total := Loss{Weight: weight}
	for _, part := range p.In(Virtual) {
		share := part.Loss.Weight / weight
		if !(share >= 0 && share <= 1) {
			share = 1
		}
		total = total.Add(share*part.Loss.Local, share*part.Loss.Bias)
		total.Partial = total.Partial || part.Loss.Partial
	}
	return total
}

// Add returns the loss with another. Two biases point the same way, so it is their roots that add.
func (l Loss) Add(local, bias float64) Loss {
	l.Local += local
	l.Bias = math.Pow(math.Sqrt(l.Bias)+math.Sqrt(bias), 2)
	return l
}
