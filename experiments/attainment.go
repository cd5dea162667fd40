package main

import (
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

func attainment(ctx context.Context, l *lab) error {
	s := subject{program: "../examples/attainment.stan", flags: []string{"--groups", "beta,variance"}, paperFlags: []string{"--atoms", "25"}}
	all, err := load(s.program, "../testdata/data/attainment.json")
	if err != nil {
		return err
	}
	last := int(all["K"].Vals[0])
	s.data = all
	original, err := l.sample(ctx, s.program, s.data)
	if err != nil {
		return err
	}
	files, err := l.save("original", original)
	if err != nil {
		return err
	}
	s.names = []string{"mu_beta.1", "mu_beta.2", "mu_beta.3", "mu_beta.4", "sigma_beta.1", "sigma_beta.2", "sigma_beta.3", "sigma_beta.4", "mu_variance", "sigma_variance"}
	beliefs, err := l.reconstruct(ctx, s, files)
	if err != nil {
		return err
	}
	l.count(beliefs, "475")
	for m, b := range beliefs {
		_, weights := b.weights()
		l.row("Pupils for each virtual observation", "6").set(m, all["N"].Vals[0]/float64(len(weights)), b)
	}

	f := &fold{group: last - 1, rest: s, left: pupilsOf(all, last, last)}
	f.rest.data = pupilsOf(all, 1, last-1)
	parameters, err := parameterNames(s.program)
	if err != nil {
		return err
	}
	size := l.row("Parameters, with one new school", "15, from 105")
	size.compare("all schools", original.size(parameters))
	speed := l.row("Speed-up of sampling, with one new school", "8 (1,830 s to 240 s)")
	speed.compare("processor seconds for all schools", original.took.Seconds())
	for _, m := range methods {
		inc, err := l.increment(ctx, f, string(m), slices.Concat(s.flags, m.flags(s.paperFlags...))...)
		if err != nil {
			return err
		}
		size.set(m, inc.size(parameters), inc.before)
		speed.set(m, original.took.Seconds()/inc.took.Seconds(), inc.before)
		l.row("Worst error of a mean, with one new school, in sds", "").set(m, original.worstError(inc.posterior, s.names), inc.before)
	}
	return nil
}

// pupilsOf returns the pupils of the schools from first to last, which are numbered afresh.
func pupilsOf(data standata.Data, first, last int) standata.Data {
	school := data["school"].Vals
	part := oracle.Pick(data, "N", where(len(school), func(i int) bool { return first <= int(school[i]) && int(school[i]) <= last }))
	for i := range part["school"].Vals {
		part["school"].Vals[i] -= float64(first - 1)
	}
	part["K"] = standata.Int(last - first + 1)
	return part
}

func parameterNames(program string) ([]string, error) {
	parsed, err := syntax.Load(program)
	if err != nil {
		return nil, err
	}
	return flow.Names(flow.Resolve(parsed).Globals(syntax.Parameters)), nil
}

// size counts the scalars in the given variables.
func (p posterior) size(variables []string) float64 {
	return float64(len((&draws.Table{Names: p.chains[0].Names}).Select(variables...).Names))
}
