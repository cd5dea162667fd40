package main

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// The large regressions. Each is judged by a likelihood of the package oracle, beside a Laplace
// approximation that is carried through the same batches.

// regression is a family with its batches, and the targets for the last belief.
type regression struct {
	title   string
	family  oracle.Family
	batches []oracle.Rows
	kept    int // virtual rows; the real ones that wait beside them are shown, and not limited
	kl      float64
	// Every update must be faster times as fast as sampling the first batch, and their mean meanFaster times if that
	// is more. The fit must be fitFaster times, or if that is 0, not much slower.
	faster, meanFaster, fitFaster float64
	// tenth, if it is set, is a batch a tenth as large as the first. A fit from given draws must grow no faster than the data.
	tenth *oracle.Rows
}

// simulated returns batches of the given sizes. Their seed is one that nothing was tuned on.
func simulated(f oracle.Family, parameters int, sizes ...int) (batches []oracle.Rows) {
	random := seeded(2026)
	for _, n := range sizes {
		batches = append(batches, f.Simulate(random, n, f.Truth(parameters)))
	}
	return batches
}

// tall is a logistic regression of 10 parameters with 20 updates. It has no targets for its speed yet.
func tall(rows int) regression {
	sizes := append([]int{rows}, slices.Repeat([]int{1000}, 20)...)
	return regression{title: "Logistic, 10 parameters, " + belief.Count(rows, "row") + " and 20 updates of 1,000", family: oracle.Logistic,
		batches: simulated(oracle.Logistic, 10, sizes...), kept: 500, kl: 0.001}
}

func (b *bench) rows() error {
	r := tall(100_000)
	r.faster, r.meanFaster, r.fitFaster = 40, 150, 4
	return b.regress(r)
}

func (b *bench) million() error {
	r := tall(1_000_000)
	r.faster, r.meanFaster, r.fitFaster, r.tenth = 150, 1000, 25, &tall(100_000).batches[0]
	return b.regress(r)
}

func (b *bench) sixty() error {
	return b.regress(regression{title: "Logistic, 60 predictors, 10,000 rows", family: oracle.Logistic, batches: simulated(oracle.Logistic, 61, 10_000), kept: 1000, kl: 0.005})
}

func (b *bench) stream() error {
	sizes := append([]int{100_000}, slices.Repeat([]int{1000}, 10)...)
	return b.regress(regression{title: "Logistic, 60 predictors, 100,000 rows and 10 updates of 1,000", family: oracle.Logistic, batches: simulated(oracle.Logistic, 61, sizes...),
		kept: 1500, kl: 0.02, faster: 20})
}

func (b *bench) wider() error {
	return b.regress(regression{title: "Logistic, 200 predictors, 50,000 rows and an update of 1,000", family: oracle.Logistic, batches: simulated(oracle.Logistic, 201, 50_000, 1000),
		kept: 4000, kl: 0.03, faster: 50})
}

func (b *bench) linear() error {
	return b.regress(regression{title: "Normal, 100 predictors, 19,000 rows and an update of 1,000", family: oracle.Linear, batches: simulated(oracle.Linear, 102, 19_000, 1000),
		kept: 300, kl: 1e-4, faster: 1})
}

// visits is real data: a German health panel, in which each person has up to five rows.
func (b *bench) visits() error {
	f, program, path := oracle.NegativeBinomial, b.path("visits.stan"), b.path("visits.json")
	if _, err := b.measure(command{"python", "experiments/data/write.py", "visits", path}); err != nil {
		return err
	}
	if err := os.WriteFile(program, []byte(f.Program()), 0o644); err != nil {
		return err
	}
	_, data, err := oracle.Load(program, path)
	if err != nil {
		return err
	}
	all := oracle.Rows{K: data["X"].Dims[1], X: data["X"].Vals, Y: data["y"].Vals}
	order, first := seeded(1).Perm(len(all.Y)), len(all.Y)-3000
	batches := []oracle.Rows{all.Pick(order[:first])}
	for rows := range slices.Chunk(order[first:], 1000) {
		batches = append(batches, all.Pick(rows))
	}
	return b.regress(regression{title: fmt.Sprintf("Negative binomial, %d columns of real data, %s and 3 updates of 1,000", all.K, belief.Count(first, "row")),
		family: f, batches: batches, kept: 2000, kl: 0.02, faster: 1})
}

func (b *bench) regress(r regression) error {
	program, data, draws, dir := b.path("wide.stan"), b.path("wide.json"), b.path("wide"), b.path("wide.wvo")
	if err := errors.Join(os.WriteFile(program, []byte(r.family.Program()), 0o644), oracle.WriteData(data, r.family.Data(r.batches[0]))); err != nil {
		return err
	}
	if _, err := b.measure(b.build(program, data)); err != nil {
		return err
	}
	sampling, err := b.plain(program, data, draws)
	if err != nil {
		return err
	}
	fitting, err := b.measure(b.fit(program, data, dir))
	if err != nil {
		return err
	}
	if fit := "`fit` on " + belief.Count(len(r.batches[0].Y), "row"); r.fitFaster > 0 {
		b.report.add(faster(fit, samplingAlone, fitting, sampling, r.fitFaster).and(fmt.Sprintf("%.0f MB", fitting.memory/1e6), "within 1 GB", fitting.memory <= 1e9))
	} else {
		b.report.add(firstFit(fit, fitting, sampling))
	}
	if r.tenth != nil {
		if err := b.growth(r, program, data, draws); err != nil {
			return err
		}
	}
	laplace, later := r.family.Laplace(oracle.Normal{}, r.batches[0]), r.batches[1:]
	if len(later) == 0 {
		return b.judge(r, dir, laplace)
	}
	mean := race{work: r.title, refit: sampling}
	if mean.expert, err = b.measure(b.sample(program, data, b.path("expert"), "--from", dir)); err != nil {
		return err
	}
	var slowest cost
	for _, batch := range later {
		if err := oracle.WriteData(data, r.family.Data(batch)); err != nil {
			return err
		}
		update, err := b.measure(b.update(dir, data, dir))
		if err != nil {
			return err
		}
		laplace, mean.update.cpu = r.family.Laplace(laplace, batch), mean.update.cpu+update.cpu/float64(len(later))
		if update.cpu > slowest.cpu {
			slowest = update
		}
	}
	if err := mean.measureESS(dir, draws); err != nil {
		return err
	}
	target := max(r.faster, r.meanFaster)
	b.report.addRace(mean, fmt.Sprint(target), mean.speedup() >= target)
	b.report.add(faster("The slowest `update`", "Sampling the first batch", slowest, sampling, r.faster))
	return b.judge(r, dir, laplace)
}

// growth fits the first batch from the draws of plain sampling, and does the same with a tenth as many rows.
func (b *bench) growth(r regression, program, data, draws string) error {
	const times, chains = 10, 4
	fewer, theirDraws := b.path("tenth.json"), b.path("tenth")
	if err := oracle.WriteData(fewer, r.family.Data(*r.tenth)); err != nil {
		return err
	}
	if _, err := b.plain(program, fewer, theirDraws); err != nil {
		return err
	}
	costs, err := b.inTurn(1, b.fit(program, fewer, b.path("tenth.wvo"), drawsFlags(theirDraws, chains)...),
		b.fit(program, data, b.path("given.wvo"), drawsFlags(draws, chains)...))
	if err != nil {
		return err
	}
	small, large := costs[0], costs[1]
	longer := comparison{"`fit --draws` on " + belief.Count(len(r.batches[0].Y), "row"), "The same on a tenth", large, small,
		figure(large.cpu/small.cpu) + " times as long", fmt.Sprint(times, " or less"), large.cpu <= times*small.cpu}
	b.report.add(longer.and(figure(large.memory/small.memory)+" times the memory", "both; within 1 GB", large.memory <= min(times*small.memory, 1e9)))
	return nil
}

func (b *bench) judge(r regression, dir string, laplace oracle.Normal) error {
	result, err := belief.Read(dir)
	if err != nil {
		return err
	}
	all := oracle.Join(r.batches...)
	kl, err := r.family.TrueKL(dir, all)
	kept, theirs := result.Virtual.Count-result.Virtual.Waiting(), r.family.LaplaceKL(laplace, all)
	b.report.wide = append(b.report.wide, []string{"`" + b.report.current + "`", r.title, fmt.Sprint(kept), fmt.Sprint(result.Virtual.Waiting()), nats(kl), nats(theirs),
		fmt.Sprintf("%d virtual rows, KL %g", r.kept, r.kl), b.report.verdict(kept <= r.kept && kl <= r.kl && kl < theirs)})
	return err
}
