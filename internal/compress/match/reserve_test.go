package match

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

func TestAReserveReachesAsFarAsItsAccountsShowEachOthersErrors(t *testing.T) {
	const n = 50
	random := rand.New(rand.NewPCG(1, 2))
	var probes []Probe
	for _, scale := range []float64{1, 10, 100} {
		probes = append(probes, Probe{&draws.Table{Names: []string{"a"}, Rows: slices.Repeat([][]float64{{scale}}, n)}, scale})
	}
	for _, c := range []struct {
		name        string
		own, shared float64 // the sds of the errors on the last rung; a loss of 0.05 is a sd of 32 there
		every       int     // one point in so many has the shared one
		reach       float64
	}{{"small errors", 0, 10, 1, 100}, {"large errors of their own", 1000, 0, 1, 100}, {"a large one in common", 10, 1000, 1, 10}, {"the same at a few points", 10, 1000, 5, 10}} {
		misses := [2][]float64{make([]float64, 3*n), make([]float64, 3*n)}
		for i := 2 * n; i < 3*n; i++ {
			shared := 0.0
			if i%c.every == 0 {
				shared = c.shared * random.NormFloat64()
			}
			misses[0][i], misses[1][i] = shared+c.own*random.NormFloat64(), shared+c.own*random.NormFloat64()
		}
		if got := slices.Max(reachOfReserve(probes, misses, 0.05).Column("a")); got != c.reach {
			t.Errorf("%s: it reaches %g, want %g", c.name, got, c.reach)
		}
	}
}
