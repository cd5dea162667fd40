package wvo_test

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/wvo"
)

// Eight ones and four zeros have no other weighting.
func TestBetaBernoulli(t *testing.T) {
	for seed := range 20 {
		rng := seeded(seed)
		flips := []float64{0, 1, 1, 0, 1, 1, 1, 0, 1, 0}
		p := wvo.Problem{LogLik: mat.NewDense(200, len(flips), nil), Total: 12}
		for s := range 200 {
			theta := distuv.Beta{Alpha: 9, Beta: 5, Src: rng}.Rand()
			for j, y := range flips {
				p.LogLik.Set(s, j, distuv.Bernoulli{P: theta}.LogProb(y))
			}
			p.Target = append(p.Target, 8*math.Log(theta)+4*math.Log(1-theta))
		}
		for _, res := range everyWay(t, p) {
			var got [2]float64
			for i, j := range res.Index {
				got[int(flips[j])] += res.Weight[i]
			}
			if !floats.EqualApprox(got[:], []float64{4, 8}, 1e-10) || len(res.Index) != 2 || res.Status != wvo.Converged {
				t.Errorf("seed %d: zeros and ones weigh %v in %+v", seed, got, res)
			}
		}
	}
}

// The count, sum and sum of squares are sufficient for a normal.
func TestNormal(t *testing.T) {
	moments := func(rows []row) []float64 {
		m := make([]float64, 3)
		for _, r := range rows {
			floats.AddScaled(m, r.w, []float64{1, r.y, r.y * r.y})
		}
		return m
	}
	for seed := range 20 {
		rng := seeded(seed)
		m := simulated(rng, normal, 10+20*seed, 0)
		p, pool := m.problem(rng, 200, oneRung(seed%2*100), 100, nil)
		for _, res := range everyWay(t, p) {
			if got, want := moments(kept(pool, res)), moments(m.rows); !floats.EqualApprox(got, want, 1e-9) || len(res.Index) > 3 {
				t.Errorf("seed %d: %d rows have moments %v, want %v", seed, len(res.Index), got, want)
			}
		}
	}
}

func TestRegressions(t *testing.T) {
	million := wells(t)
	for i := range million.rows {
		million.rows[i].w = 1e6 / 3020.0
	}
	for _, c := range []struct {
		name              string
		model             regression
		draws, pool, rows int
	}{
		{"wells", wells(t), 400, 1500, 50},
		{"a million rows", million, 400, 1500, 50},
		{"negative binomial", simulated(seeded(1), negativeBinomial, 1000, 4), 400, 1500, 90},
		{"radon", radon(t), 1000, 4000, 280},
	} {
		t.Run(c.name, func(t *testing.T) {
			rng := seeded(2)
			p, pool := c.model.problem(rng, c.draws, oneRung(c.draws/2), c.pool, nil)
			res := solve(t, p, wvo.Options{})
			kl := c.model.heldOut(rng, kept(pool, res))
			t.Logf("%d rows, held-out KL %.2g", len(res.Index), kl)
			if res.Status != wvo.Converged || len(res.Index) > c.rows || kl > 5e-5 {
				t.Errorf("%v; want at most %d rows and 5e-5", res.Status, c.rows)
			}
		})
	}
}

// Batches sorted by a predictor move the posterior far from where it was matched.
func TestSequentialUpdates(t *testing.T) {
	const batches = 10
	m, rng := wells(t), seeded(3)
	slices.SortStableFunc(m.rows, func(a, b row) int { return cmp.Compare(a.x[1], b.x[1]) })
	ladder := []wvo.Rung{{Points: 60, Scale: 3}, {Points: 60, Scale: 10}, {Points: 80, Scale: 30}}
	var virtual []row
	for batch := range slices.Chunk(m.rows, len(m.rows)/batches) {
		p, pool := m.with(slices.Concat(virtual, batch)).problem(rng, 400, ladder, 1500, virtual)
		if virtual = kept(pool, solve(t, p, wvo.Options{LadderSize: 100})); len(virtual) > 100 {
			t.Fatalf("%d rows, want at most 100", len(virtual))
		}
	}
	if kl := m.heldOut(rng, virtual); kl > 1e-4 {
		t.Errorf("KL from one fit is %g, want at most 1e-4", kl)
	}
}
