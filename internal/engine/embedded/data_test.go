package embedded

import (
	"math"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// A worker that took other data for the ones it holds would answer for the wrong data.
func TestOnlyIdenticalDataAreTheSame(t *testing.T) {
	numbers := []float64{0, math.NaN(), 2, 3}
	with := func(v standata.Value) Instance { return Instance{Data: standata.Data{"x": v}} }
	held := with(standata.Vector(numbers))
	if !held.same(with(standata.Vector([]float64{0, math.NaN(), 2, 3}))) {
		t.Error("a copy of the data is taken for other data")
	}
	for name, other := range map[string]Instance{
		"a prefix":        with(standata.Vector(numbers[:3])),
		"another shape":   with(standata.Value{Dims: []int{2, 2}, Vals: numbers}),
		"integers":        with(standata.Value{Dims: []int{4}, Int: true, Vals: numbers}),
		"a negative zero": with(standata.Vector([]float64{math.Copysign(0, -1), math.NaN(), 2, 3})),
		"another name":    {Data: standata.Data{"y": held.Data["x"]}},
		"another program": {Data: held.Data, MIR: "other"},
	} {
		if held.same(other) {
			t.Errorf("%s is taken for the same", name)
		}
	}
	for _, seeded := range []bool{false, true} {
		if w := (worker{loaded: &held, columns: Columns{Seeded: seeded}}); w.holds(Instance{Data: held.Data, Seed: 1}) == seeded {
			t.Errorf("with random transformed data %v, another seed is misjudged", seeded)
		}
	}
}
