package main

import (
	"fmt"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// The cases that run whole commands against the sampler alone.

const (
	logistic      = "bench/programs/logistic.stan"
	samplingAlone = "Sampling alone"
)

// logisticFiles writes data of the given sizes, and returns their paths.
func (b *bench) logisticFiles(sizes ...int) (paths []string, err error) {
	for _, n := range sizes {
		path := b.path(fmt.Sprint("logistic", n, ".json"))
		if err := oracle.WriteData(path, logisticData(n)); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	return paths, b.warm(logistic, paths[0])
}

func (b *bench) rows() error {
	data, err := b.logisticFiles(1000, 100_000)
	if err != nil {
		return err
	}
	first := b.path("rows.wvo")
	costs, err := b.inTurn(1, b.sample(logistic, data[1], b.path("rows")), b.fit(logistic, data[1], first))
	if err != nil {
		return err
	}
	update, err := b.inTurn(3, b.update(first, data[0], b.path("rows2.wvo")))
	if err != nil {
		return err
	}
	b.report.add(faster("`update` with 1,000 rows after 100,000", "Sampling the 100,000", update[0], costs[0], 40))
	b.report.add(longer("`fit` on 100,000 rows", samplingAlone, costs[1], costs[0], 1.25))
	return nil
}

// million samples each data set once. Fitting from those draws is all that stanwvo adds.
func (b *bench) million() error {
	data, err := b.logisticFiles(1000, 100_000, 1_000_000)
	if err != nil {
		return err
	}
	var commands []command
	chains, dir, first := []string{"--chains", "2"}, b.path("million"), b.path("million.wvo")
	for _, path := range data[1:] {
		commands = append(commands, b.sample(logistic, path, dir, chains...), b.fit(logistic, path, first, append(drawsFlags(dir, 2), chains...)...))
	}
	costs, err := b.inTurn(1, commands...)
	if err != nil {
		return err
	}
	update, err := b.inTurn(3, b.update(first, data[0], b.path("million2.wvo")))
	if err != nil {
		return err
	}
	small, sampling, large := costs[1], costs[2], costs[3]
	b.report.add(faster("`update` with 1,000 rows after 1,000,000", "Sampling the 1,000,000", update[0], sampling, 150))
	b.report.add(longer("`fit --draws` on 1,000,000 rows", "The same on 100,000", large, small, 10).
		and(figure(large.memory/small.memory)+" times the memory", "both; within 1 GB", large.memory <= min(10*small.memory, 1e9)))
	return nil
}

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
	sampling, fit, _, err := b.beside(15, "examples/wells.stan", "testdata/data/wells.json") // the difference is small beside the noise
	if err == nil {
		more := fit.wall - sampling.wall
		b.report.add(comparison{"`fit` on wells", samplingAlone, fit, sampling, figure(more) + " s more", "1 s or less", more <= 1})
	}
	return err
}

func (b *bench) groups() error {
	data := b.path("groups.json")
	if err := oracle.WriteData(data, groupsData(12_000, 400)); err != nil {
		return err
	}
	sampling, fit, result, err := b.beside(1, "bench/programs/groups.stan", data)
	if err == nil {
		kl := float64(result.History[0].KL)
		b.report.add(longer(fmt.Sprintf("`fit` on 12,000 rows in 400 groups; %s kept", belief.Count(result.Virtual.Count, "row")), samplingAlone, fit, sampling, 2).
			and("KL "+nats(kl), "KL 0.01 or less", kl <= 0.01))
	}
	return err
}
