package moments

import (
	"math"
	"slices"
	"testing"
)

// By hand: the sums of products are [4 2; 2 10], whose upper factor is [2 1; 0 3].
func TestThinR(t *testing.T) {
	m := Moments{N: 2, Mean: []float64{1, 1}, Scatter: []float64{2, 0, 0, 8}}
	if got := ThinR.Of(m); !slices.Equal(got, []float64{2, 1, 0, 3}) {
		t.Errorf("got %v", got)
	}
	m.N, m.Scatter = 1, make([]float64, 4)
	if got := ThinR.Of(m); len(got) != 4 || !math.IsNaN(got[0]) {
		t.Errorf("one row of two columns gives %v", got)
	}
}
