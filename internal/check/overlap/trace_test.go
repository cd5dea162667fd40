package overlap_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

func TestTracesTellANewBatchFromAChangedTable(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	simulated := func(n int) (x, flips []float64) {
		for range n {
			x, flips = append(x, random.NormFloat64()), append(flips, float64(random.IntN(2)))
		}
		return x, flips
	}
	x, flips := simulated(4000)
	otherX, otherFlips := simulated(4000)
	shuffled := func(values []float64) []float64 { return slicex.Pick(values, random.Perm(len(values))) }
	traces := overlap.Traces{}.With("x", x[:1000]).With("flips", flips[:1000]).With("x", x[1000:]).With("flips", flips[1000:])
	for name, c := range map[string]struct {
		variables [][]float64
		lost      bool
	}{
		"a new batch as large":          {[][]float64{otherX, otherFlips}, true},
		"only the first batch":          {[][]float64{x[:1000], flips[:1000]}, true},
		"a window that has moved a bit": {[][]float64{slices.Concat(x[600:], otherX[:600]), slices.Concat(flips[600:], otherFlips[:600])}, false},
		"shuffled":                      {[][]float64{shuffled(x), shuffled(flips)}, false},
		"the predictor in other units":  {[][]float64{otherX, flips}, false},
	} {
		if traces.Lost(c.variables) != c.lost {
			t.Errorf("%s: Lost is not %v", name, c.lost)
		}
	}
	if (overlap.Traces{}).With("flips", flips).Lost([][]float64{shuffled(flips)}) {
		t.Error("shuffled flips were taken for new ones")
	}
}
