package region_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// cloud returns points around a = centre and b = 0. Each has an sd of about scale, and a + b a tenth of that.
func cloud(centre, scale float64, seed uint64) *draws.Table {
	t, random := &draws.Table{Names: []string{"a", "b"}}, rand.New(rand.NewPCG(seed, 0))
	for range 200 {
		b := scale * random.NormFloat64()
		t.Rows = append(t.Rows, []float64{centre - b + scale*random.NormFloat64()/10, b})
	}
	return t
}

// step returns the region after one more compression, which was matched out to 100 times the draws.
func step(r region.Region, centre, discount float64, seed uint64) region.Region {
	posterior := cloud(centre, 1, seed)
	return r.Faded(posterior, discount).Within(cloud(centre, 100, seed+1), posterior).Around(posterior)
}

// The sum a + b is matched to about ±25, and a alone to ±250.
func TestManySmallStepsGoNoFurtherThanOneLargeOne(t *testing.T) {
	var kept, faded region.Region
	left := 0.0
	for k := range 400 {
		centre := float64(k) / 4
		if breach := kept.Left(cloud(centre, 1, 0)); breach != nil && left == 0 {
			left = centre
			if breach.What != "a combination of a, b" {
				t.Errorf("the breach is %+v", breach)
			}
		}
		if breach := faded.Left(cloud(centre, 1, 0)); breach != nil {
			t.Fatalf("under a discount, step %d gives %+v", k, breach)
		}
		kept, faded = step(kept, centre, 1, uint64(2*k)), step(faded, centre, 0.9, uint64(2*k))
	}
	if left < 15 || left > 35 || len(kept.Limits) > 4 {
		t.Errorf("the region was left at %v, and has %d limits", left, len(kept.Limits))
	}
}

func TestARegionIsRestatedInSDs(t *testing.T) {
	before := region.Region{Limits: []region.Limit{{Of: []string{"a"}, Lower: -19, Upper: 41, Mean: 1, SD: 2}}}
	after := before.Restated(&draws.Table{Names: []string{"a"}, Rows: [][]float64{{99}, {100}, {101}}}).Limits[0]
	if math.Abs(after.Lower-90) > 1e-9 || math.Abs(after.Upper-120) > 1e-9 || before.Limits[0].Lower != -19 {
		t.Errorf("10 sds below and 20 above became %+v", after)
	}
}

func TestADamagedRegionIsRefused(t *testing.T) {
	for _, limit := range []region.Limit{{}, {Of: []string{"a", "b"}}, {Of: []string{"a"}, By: []float64{1, 2}}} {
		if (&region.Region{Limits: []region.Limit{limit}}).Check() == nil {
			t.Errorf("%+v passes", limit)
		}
	}
}
