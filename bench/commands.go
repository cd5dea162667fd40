package main

import (
	"fmt"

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

// groups times first fits of many groups. They keep their rows, so the first is also made to compress them.
func (b *bench) groups() error {
	const program, title, compressedTimes, mostKL = groupsProgram, "12,000 rows in 400 groups", 2, 0.01
	data, out := b.path("groups.json"), b.path("compressed.wvo")
	if err := oracle.WriteData(data, groupsData(12_000, 400)); err != nil {
		return err
	}
	sampling, fit, _, err := b.beside(1, program, data)
	if err != nil {
		return err
	}
	b.report.add(firstFit("`fit` on "+title, fit, sampling))
	if fit, err = b.measure(b.fit(program, data, out, "--compress", "always")); err != nil {
		return err
	}
	result, err := belief.Read(out)
	if err != nil {
		return err
	}
	work, ratio, kl := "`fit --compress always` on "+title+"; "+belief.Count(result.Virtual.Count, "row")+" kept", fit.cpu/sampling.cpu, float64(result.History[0].KL)
	b.report.add(comparison{work, samplingAlone, fit, sampling, figure(ratio) + " times as long", fmt.Sprint(compressedTimes, " or less"), ratio <= compressedTimes}.
		and("KL "+nats(kl), fmt.Sprintf("KL %g or less", mostKL), kl <= mostKL))

	sparse, err := b.written("sparse", "10,000 rows in 2,000 groups", "bench/programs/maths.stan")
	if err != nil {
		return err
	}
	if sampling, fit, _, err = b.beside(1, sparse.program, sparse.path("all.json")); err == nil {
		b.report.add(firstFit("`fit` on "+sparse.title, fit, sampling))
	}
	return err
}
