package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/corpus"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

func (b *bench) sync(program, out string, data ...string) command {
	return slices.Concat(command{b.stanwvo, "sync", program}, data, command{"-o", out, "--engine", b.engine})
}

// raceSync syncs a subject's first data, and times the sync with all. It also tells whether the result agrees with the refit.
func (b *bench) raceSync(s subject) (r race, agrees bool, err error) {
	all, dir, refit := s.path("all.json"), s.path("synced.wvo"), s.path("refit")
	r.work = s.title
	if r.refit, err = b.plain(s.program, all, refit); err != nil {
		return r, false, err
	}
	costs, err := b.inTurn(1, b.sync(s.program, dir, s.path("first.json")), b.sync(s.program, dir, all))
	if err != nil {
		return r, false, err
	}
	r.update = costs[1]
	d, err := b.distance(s.program, all, dir, refit)
	return r, d.Agrees, cmp.Or(err, r.measureESS(dir, refit))
}

// distance judges a belief by the draws of a refit.
func (b *bench) distance(program, data, dir, refit string) (corpus.Distance, error) {
	e, err := engine.Open(b.ctx, engine.Options{Kind: b.engine})
	if err != nil {
		return corpus.Distance{}, err
	}
	defer e.Close()
	theirs, err := oracle.Chains(refit)
	if err != nil {
		return corpus.Distance{}, err
	}
	return corpus.Measure(b.ctx, e, program, data, dir, theirs)
}

// changes syncs a logistic regression on a million rows, after each kind of change in turn. All are set beside one
// refit, of the first table, which is the smallest.
func (b *bench) changes() error {
	const rows, appended, window, memory, mostKL = 1_000_000, 1000, 50_000, 1e9, 0.001
	f, program, data, dir := oracle.Logistic, b.path("wide.stan"), b.path("wide.json"), b.path("changes.wvo")
	batches := simulated(f, 10, rows, appended, window)
	table := batches[0]
	if err := errors.Join(os.WriteFile(program, []byte(f.Program()), 0o644), oracle.WriteData(data, f.Data(table))); err != nil {
		return err
	}
	refit, err := b.plain(program, data, b.path("wide"))
	if err != nil {
		return err
	}
	if _, err := b.measure(b.sync(program, dir, data)); err != nil {
		return err
	}
	costs, err := b.inTurn(3, b.sync(program, dir, data), command{b.self, "read-data", program, data})
	if err != nil {
		return err
	}
	b.report.add(comparison{"`sync` of 1,000,000 rows, with nothing changed", "Reading the file", costs[0], costs[1],
		figure(costs[0].cpu/costs[1].cpu) + " times as long", "under 2", costs[0].cpu < 2*costs[1].cpu})
	random := seeded(1)
	for _, c := range []struct {
		work   string
		change func()
		faster float64
	}{
		{"1,000 rows appended", func() { table = oracle.Join(table, batches[1]) }, 200},
		{"1% of the outcomes corrected", func() {
			for _, i := range random.Perm(rows)[:rows/100] {
				table.Y[i] = 1 - table.Y[i]
			}
		}, 20},
		{"a window moved by 50,000 rows", func() { table = oracle.Join(table.Pick(slicex.Indices(len(table.Y))[window:]), batches[2]) }, 20},
		{"a predictor added", func() {
			var wider []float64
			for row := range slices.Chunk(table.X, table.K) {
				wider = append(append(wider, row...), rounded(random.NormFloat64()))
			}
			table.X, table.K = wider, table.K+1
		}, 20},
	} {
		c.change()
		if err := oracle.WriteData(data, f.Data(table)); err != nil {
			return err
		}
		spent, err := b.measure(b.sync(program, dir, data))
		if err != nil {
			return err
		}
		kl, err := f.TrueKL(dir, table)
		if err != nil {
			return err
		}
		b.report.add(faster("`sync` with "+c.work, samplingAlone, spent, refit, c.faster).
			and(fmt.Sprintf("%.0f MB", spent.memory/1e6), "within 1 GB", spent.memory <= memory).and("KL "+nats(kl), fmt.Sprint("KL ", mostKL), kl <= mostKL))
	}
	return nil
}
