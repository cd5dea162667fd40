package belief

import (
	"cmp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
)

// Parts returns the evidence that a belief holds, as its model lays that out. It always has a virtual
// part, which may be empty.
func (b *Belief) Parts(m *model.Model) evidence.Parts {
	rows := m.Text.Virtual.Table(b.Data).All()
	for _, i := range b.Virtual.Real {
		if 0 < i && i <= len(rows) {
			rows[i-1].Real = true
		}
	}
	virtual := evidence.Part{Source: b.Virtual.Source, Region: b.Region, Reserve: b.Reserve, Tried: float64(b.Virtual.Tried),
		Loss: evidence.Loss{Local: b.Loss(), Weight: b.Virtual.Weight, Partial: b.Partial()}}
	pending := evidence.Part{State: evidence.Pending}
	if b.Asleep != nil {
		pending.State = evidence.Asleep
	}
	for s, set := range m.Text.Virtual {
		n := set.Len(b.Data)
		first := max(0, n-b.pending(s))
		for i, row := range rows[:n] {
			switch {
			case row.Weight == 0:
			case i < first:
				virtual.Rows = append(virtual.Rows, row)
			default:
				pending.Rows = append(pending.Rows, row)
			}
		}
		rows = rows[n:]
	}

	parts := evidence.Parts{virtual}
	if b.Twin != nil {
		parts[0].Loss.Local, parts[0].Loss.Bias = float64(b.Twin.Local), float64(b.Twin.Bias)
		if b.Twin.Rows != nil {
			parts = append(parts, evidence.Part{State: evidence.Twin, Rows: b.Twin.Rows})
		}
	}
	return append(parts, pending, evidence.Part{State: evidence.Tail, Data: m.TailIn(b.Data), Length: b.Virtual.Tail})
}

// pending returns how many of a set's observations are pending. Formats 1 and 2 do not say, so there it is all
// or none.
func (m *Manifest) pending(set int) int {
	switch {
	case set < len(m.Virtual.Pending):
		return m.Virtual.Pending[set]
	case m.Format < 3 && m.Whole() && m.Loss() == 0:
		return m.Virtual.Count
	}
	return 0
}

// Waiting returns the number of pending observations.
func (v Virtual) Waiting() (n int) {
	for _, each := range v.Pending {
		n += each
	}
	return n
}

// Raw reports whether nothing has been compressed, so that the belief holds at any value of a summary.
func (v Virtual) Raw() bool { return v.Pending != nil && v.Waiting() == v.Count }

// SetParts gives the belief its evidence, which has one part in each state at most.
func (b *Belief) SetParts(m *model.Model, parts evidence.Parts) {
	const digits = 3 // more than the estimates of a loss are good for
	virtual, rows := parts.Only(evidence.Virtual), parts.Awake().Sampled()
	slices.SortStableFunc(rows, func(a, b evidence.Row) int { return cmp.Compare(a.Set, b.Set) })
	b.Weighted, b.Data, b.Region = m.Text.Weighted, m.Given(parts).Data(nil, rows), virtual.Region
	b.Twin = &Twin{Rows: parts.Only(evidence.Twin).Rows, Local: Round(virtual.Loss.Local, digits), Bias: Round(virtual.Loss.Bias, digits)}

	units := m.Plan.Units
	b.Virtual = Virtual{Unit: units.Virtual, Count: len(rows), Weight: float64(Round(evidence.Total(rows), 10)), Source: virtual.Source,
		Tail: parts.Only(evidence.Tail).Length, Real: []int{}, Pending: make([]int, len(m.Text.Virtual))}
	b.Reserve, b.Virtual.Reserve, b.Virtual.Tried = virtual.Reserve, len(virtual.Reserve[0])+len(virtual.Reserve[1]), Round(virtual.Tried, digits)
	if units.Real != units.Virtual {
		b.Virtual.StandsFor = units.Real
	}
	for i, row := range rows {
		if row.Real {
			b.Virtual.Real = append(b.Virtual.Real, i+1)
		}
	}
	for _, row := range parts.Real() {
		b.Virtual.Pending[row.Set]++
	}
}

// WithWaiting adds the pending observations to a phrase about the virtual ones.
func (v Virtual) WithWaiting(virtual string) string {
	switch waiting := v.Waiting(); waiting {
	case 0:
		return virtual
	case v.Count:
		return Count(waiting, "real "+v.Unit) + ", not compressed"
	default:
		return virtual + ", and " + Count(waiting, "real "+v.Unit) + " not yet compressed"
	}
}
