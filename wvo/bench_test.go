package wvo_test

import (
	"testing"

	"github.com/stanwvo/stanwvo/wvo"
)

func BenchmarkSolve(b *testing.B) {
	linear := simulated(seeded(1), normal, 3000, 25)
	for _, c := range []struct {
		name                    string
		model                   regression
		draws, wide, pool, size int
	}{
		{"wells/600x1500", wells(b), 400, 200, 1500, 0},
		{"wells/size=12", wells(b), 600, 0, 1500, 12},
		{"linear/2000x4000/size=200", linear, 2000, 0, 4000, 200},
		{"linear/2250x4000", linear, 1500, 750, 4000, 0},
		{"radon/2250x4000", radon(b), 1500, 750, 4000, 0},
		{"radon/size=100", radon(b), 2000, 0, 4000, 100},
	} {
		b.Run(c.name, func(b *testing.B) {
			rng := seeded(2)
			p, pool := c.model.problem(rng, c.draws, oneRung(c.wide), c.pool, nil)
			var res wvo.Result
			for b.Loop() {
				var err error
				if res, err = wvo.Solve(b.Context(), p, wvo.Options{Size: c.size}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(len(res.Index)), "rows")
			b.ReportMetric(c.model.heldOut(rng, kept(pool, res)), "held-out-KL")
		})
	}
}
