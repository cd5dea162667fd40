package main

import (
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// The cases that run whole commands against the sampler alone.

const samplingAlone = "Sampling alone"

// beside runs the sampler alone and a fit, so many times each, and reads the belief.
func (b *bench) beside(times int, program, data string) (sampling, fit cost, result *belief.Belief, err error) {
	if err := b.warm(program, data); err != nil {
		return cost{}, cost{}, nil, err
	}
	out := b.path(b.report.current + ".wvo")
	costs, err := b.inTurn(times, b.sample(program, data, b.path("draws")), b.fit(program, data, out))
	if err != nil {
		return cost{}, cost{}, nil, err
	}
	result, err = belief.Read(out)
	return costs[0], costs[1], result, err
}

func (b *bench) wells() error {
	sampling, fit, result, err := b.beside(7, "examples/wells.stan", "testdata/data/wells.json") // the difference is small beside the noise
	if err == nil {
		kept := result.Virtual.Count
		b.report.add(firstFit("`fit` on wells", fit, sampling).and(belief.Count(kept, "row")+" kept", "at most 100", kept <= 100))
	}
	return err
}

func (b *bench) groups() error {
	data := b.path("groups.json")
	if err := oracle.WriteData(data, groupsData(12_000, 400)); err != nil {
		return err
	}
	sparse, err := b.written("sparse", "10,000 rows in 2,000 groups", "bench/programs/maths.stan")
	if err != nil {
		return err
	}
	for _, c := range [][3]string{{"12,000 rows in 400 groups", "bench/programs/groups.stan", data}, {sparse.title, sparse.program, sparse.path("all.json")}} {
		sampling, fit, _, err := b.beside(1, c[1], c[2])
		if err != nil {
			return err
		}
		b.report.add(firstFit("`fit` on "+c[0], fit, sampling))
	}
	return nil
}
