package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// A KL is level with another if it is at most levelRatio times as large, or below levelKL, which
// is where stanwvo stops trying: its default tolerance, doubled, since the draws here are others.
const levelRatio, levelKL = 1.1, 2e-5

// study is a model whose rows are compressed to several sizes.
type study struct {
	name, program, data string
	likelihood          likelihood
	sizes               []int
}

// posterior is a study's draws: some for the methods to work with, and others to judge them on.
type posterior struct {
	study
	dir     string // of the draws to work with, in two chains
	logLik  string // a file with the real rows' log likelihoods at those
	heldOut *draws.Table
	real    [][]float64 // the real rows' log likelihoods at heldOut
}

func (b *bench) linearStudy() (study, error) {
	s := study{"Linear, 25 predictors, 4,000 rows", "bench/programs/linear.stan", b.path("linear.json"), linearLikelihood, []int{25, 50, 100, 200, 300}}
	return s, oracle.WriteData(s.data, linearData(4000))
}

// posterior samples four chains of 1,000 draws, and holds two of them out.
func (b *bench) posterior(s study) (*posterior, error) {
	p := &posterior{study: s, dir: b.path("study"), logLik: b.path("log_lik.csv")}
	if _, err := b.measure(b.sample(s.program, s.data, p.dir)); err != nil {
		return nil, err
	}
	var chains []*draws.Table
	for i := range 4 {
		file, err := csvio.ReadFile(oracle.ChainPath(p.dir, i), func(column string) bool { return !strings.HasSuffix(column, "__") })
		if err != nil {
			return nil, err
		}
		chains = append(chains, &draws.Table{Names: file.Names, Rows: file.Rows})
	}
	_, data, err := oracle.Load(s.program, s.data)
	if err != nil {
		return nil, err
	}
	p.heldOut = draws.Stack(chains[2:]...)
	p.real = s.likelihood.at(p.heldOut, prefixed(data, ""))
	return p, writeLogLik(p.logLik, s.likelihood.at(draws.Stack(chains[:2]...), prefixed(data, "")))
}

func (b *bench) accuracy() error {
	linear, err := b.linearStudy()
	if err != nil {
		return err
	}
	for _, s := range []study{
		{"Wells, 3,020 rows", "examples/wells.stan", "testdata/data/wells.json", wellsLikelihood, []int{5, 10, 15, 20, 30}},
		linear,
		{"Radon, 919 rows", "examples/radon.stan", "testdata/data/radon.json", radonLikelihood, []int{25, 50, 100, 150, 200, 250}},
	} {
		if err := b.compare(s); err != nil {
			return err
		}
	}
	return nil
}

// compare reports the KL of each method at each of a study's sizes.
func (b *bench) compare(s study) error {
	p, err := b.posterior(s)
	if err != nil {
		return err
	}
	command := python("pursuit", p.logLik)
	for _, size := range s.sizes {
		command = append(command, strconv.Itoa(size))
	}
	pursued, err := b.measure(command)
	if err != nil {
		return err
	}
	pursuit, err := p.judgeTables(pursued.output, len(s.sizes))
	if err != nil {
		return err
	}
	for i, size := range s.sizes {
		ours, err := b.judgeFit(p, size, "auto")
		if err != nil {
			return err
		}
		paper, err := b.judgeFit(p, size, "paper")
		if err != nil {
			return err
		}
		uniform := p.judgeUniform(size)
		level := ours <= max(levelRatio*min(pursuit[i], paper, uniform), levelKL)
		b.report.accuracy = append(b.report.accuracy,
			[]string{s.name, strconv.Itoa(size), nats(ours), nats(pursuit[i]), nats(paper), nats(uniform), b.report.verdict(level)})
		s.name = ""
	}
	return nil
}

// judgeFit returns the KL of the virtual rows that `stanwvo fit` finds.
func (b *bench) judgeFit(p *posterior, size int, method string) (float64, error) {
	out := b.path("study.wvo")
	flags := append(drawsFlags(p.dir, 2), "--chains", "2", "--force", "--size", strconv.Itoa(size), "--method", method)
	if _, err := b.measure(b.fit(p.program, p.data, out, flags...)); err != nil {
		return 0, err
	}
	result, err := belief.Read(out)
	if err != nil {
		return 0, err
	}
	virtual := prefixed(result.Data, "wvo_")
	return divergence(p.real, p.likelihood.at(p.heldOut, virtual), virtual("weight")), nil
}

// judgeUniform returns the median KL of random subsamples with equal weights.
func (p *posterior) judgeUniform(size int) float64 {
	n, kls := len(p.real[0]), make([]float64, 21)
	for seed := range kls {
		weights := make([]float64, n)
		for _, i := range seeded(seed).Perm(n)[:size] {
			weights[i] = float64(n) / float64(size)
		}
		kls[seed] = divergence(p.real, p.real, weights)
	}
	slices.Sort(kls)
	return kls[len(kls)/2]
}

// judgeTables returns the KL of each of count weightings of the real rows, which text holds in the
// form that `stanwvo weights` prints.
func (p *posterior) judgeTables(text string, count int) (kls []float64, err error) {
	for _, table := range strings.Split(text, "index,weight\n")[1:] {
		weights := make([]float64, len(p.real[0]))
		for line := range strings.Lines(table) {
			var i int
			var weight float64
			if _, err := fmt.Sscanf(line, "%d,%g", &i, &weight); err != nil {
				return nil, fmt.Errorf("%q is no index and weight: %w", line, err)
			}
			weights[i-1] = weight
		}
		kls = append(kls, divergence(p.real, p.real, weights))
	}
	if len(kls) != count {
		return nil, fmt.Errorf("expected %d tables of weights, found %d", count, len(kls))
	}
	return kls, nil
}
