package main

import (
	"fmt"
	"math"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// The cases of dropped groups and of a series.

// grow samples a first batch, fits it from those draws, and adds each later batch. It returns the cost
// of that sampling and of the first update, and the belief after each step.
func (b *bench) grow(program string, flags []string, batches ...standata.Data) (sampling, update cost, beliefs []*belief.Belief, err error) {
	data, draws, dir := b.path("grow.json"), b.path("grow"), b.path("grow.wvo")
	for i, batch := range batches {
		commands := []command{b.update(dir, data, dir)}
		if i == 0 {
			commands = []command{b.build(program, data), b.sample(program, data, draws), b.fit(program, data, dir, append(flags, "--draws", draws)...)}
		}
		if err := oracle.WriteData(data, batch); err != nil {
			return cost{}, cost{}, nil, err
		}
		costs, err := b.inTurn(1, commands...)
		if err != nil {
			return cost{}, cost{}, nil, err
		}
		switch i {
		case 0:
			sampling = costs[1]
		case 1:
			update = costs[0]
		}
		result, err := belief.Read(dir)
		if err != nil {
			return cost{}, cost{}, nil, err
		}
		beliefs = append(beliefs, result)
	}
	return sampling, update, beliefs, nil
}

func (b *bench) dropped() error {
	const each = 5
	random := seeded(16)
	batch := func(groups int) standata.Data {
		g, y := standata.Value{Dims: []int{groups * each}, Int: true}, standata.Value{Dims: []int{groups * each}, Int: true}
		var x []float64
		for j := range groups {
			effect := random.NormFloat64()
			for range each {
				x = append(x, rounded(random.NormFloat64()))
				chance := 1 / (1 + math.Exp(-0.3-0.7*x[len(x)-1]-effect))
				g.Vals, y.Vals = append(g.Vals, float64(j+1)), append(y.Vals, math.Floor(chance+random.Float64()))
			}
		}
		return standata.Data{"N": standata.Int(len(x)), "J": standata.Int(groups), "g": g, "x": standata.Vector(x), "y": y}
	}
	sampling, update, beliefs, err := b.grow("e2e/testdata/nodes/logistic.stan", []string{"--groups", "z"}, batch(10_000), batch(100))
	if err == nil {
		kept := beliefs[1].Virtual.Count
		b.report.add(faster("`update` with 100 groups after 10,000", "Sampling the 10,000", update, sampling, 20).and(fmt.Sprint(kept, " groups kept"), "at most 100", kept <= 100))
	}
	return err
}

// garch runs on CmdStan, since the embedded engine would sample a loop of this length for over an hour.
func (b *bench) garch() error {
	random, y, variance := seeded(17), 0.0, 1.0
	batch := func(n int) standata.Data {
		ys := make([]float64, n)
		for t := range ys {
			variance = 0.05 + 0.1*y*y + 0.85*variance
			y = rounded(math.Sqrt(variance) * random.NormFloat64())
			ys[t] = y
		}
		return standata.Data{"N": standata.Int(n), "y": standata.Vector(ys)}
	}
	batches := []standata.Data{batch(200_000)}
	for range 8 {
		batches = append(batches, batch(250))
	}
	sampling, update, beliefs, err := b.onCmdStan().grow("e2e/testdata/series/garch.stan", nil, batches...)
	if err == nil {
		const wobble = 1.25 // the search does not keep the same number of windows each time
		first, last := beliefs[1].Data["wvo_rows"].Vals[0], beliefs[len(beliefs)-1].Data["wvo_rows"].Vals[0]
		b.report.add(faster("`update` with 250 points of a GARCH series after 200,000, on CmdStan", "Sampling the 200,000", update, sampling, 8).
			and(fmt.Sprintf("%.0f points kept, and %.0f after 7 more updates", first, last), "no growth", last <= wobble*first))
	}
	return err
}
