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
	kept    int
	kl      float64
	flags   []string // of the fit
	// speed compares the fit, and the slowest update, with sampling the first batch. Without it, the
	// fit takes its draws from that sampling, and the updates must be so many times as fast.
	speed  func(fit, sampling cost) comparison
	faster float64
}

// simulated returns batches of the given sizes. Their seed is one that nothing was tuned on.
func simulated(f oracle.Family, parameters int, sizes ...int) (batches []oracle.Rows) {
	random := seeded(2026)
	for _, n := range sizes {
		batches = append(batches, f.Simulate(random, n, f.Truth(parameters)))
	}
	return batches
}

func (b *bench) sixty() error {
	return b.regress(regression{title: "Logistic, 60 predictors, 10,000 rows", family: oracle.Logistic, batches: simulated(oracle.Logistic, 61, 10_000), kept: 1000, kl: 0.005,
		speed: func(fit, sampling cost) comparison { return longer("`fit`", samplingAlone, fit, sampling, 1.5) }})
}

func (b *bench) stream() error {
	sizes := append([]int{100_000}, slices.Repeat([]int{1000}, 10)...)
	return b.regress(regression{title: "Logistic, 60 predictors, 100,000 rows and 10 updates of 1,000", family: oracle.Logistic, batches: simulated(oracle.Logistic, 61, sizes...),
		kept: 1500, kl: 0.02, faster: 20})
}

func (b *bench) wider() error {
	return b.regress(regression{title: "Logistic, 200 predictors, 50,000 rows and an update of 1,000", family: oracle.Logistic, batches: simulated(oracle.Logistic, 201, 50_000, 1000),
		kept: 4000, kl: 0.03, faster: 5})
}

func (b *bench) linear() error {
	return b.regress(regression{title: "Normal, 100 predictors, 19,000 rows and an update of 1,000", family: oracle.Linear, batches: simulated(oracle.Linear, 102, 19_000, 1000),
		kept: 300, kl: 1e-4, faster: 1})
}

func (b *bench) pilot() error {
	return b.regress(regression{title: "Logistic, 10 parameters, 1,000,000 rows", family: oracle.Logistic, batches: simulated(oracle.Logistic, 10, 1_000_000), kept: 500, kl: 0.001,
		flags: []string{"--pilot", "5000"}, speed: func(fit, sampling cost) comparison {
			return faster("`fit --pilot 5000`", samplingAlone, fit, sampling, 10).and(fmt.Sprintf("%.0f MB", fit.memory/1e6), "within 1 GB", fit.memory <= 1e9)
		}})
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
	if r.speed == nil {
		r.flags = append(r.flags, "--draws", draws)
	}
	if _, err := b.measure(b.build(program, data)); err != nil {
		return err
	}
	costs, err := b.inTurn(1, b.sample(program, data, draws), b.fit(program, data, dir, r.flags...))
	if err != nil {
		return err
	}
	laplace, slowest := r.family.Laplace(oracle.Normal{}, r.batches[0]), cost{}
	for _, batch := range r.batches[1:] {
		if err := oracle.WriteData(data, r.family.Data(batch)); err != nil {
			return err
		}
		update, err := b.measure(b.update(dir, data, dir))
		if err != nil {
			return err
		}
		laplace = r.family.Laplace(laplace, batch)
		if update.wall > slowest.wall {
			slowest = update
		}
	}
	if r.speed != nil {
		b.report.add(r.speed(costs[1], costs[0]))
	} else {
		b.report.add(faster("The slowest `update`", "Sampling the first batch", slowest, costs[0], r.faster))
	}
	return b.judge(r, dir, laplace)
}

func (b *bench) judge(r regression, dir string, laplace oracle.Normal) error {
	result, err := belief.Read(dir)
	if err != nil {
		return err
	}
	all := oracle.Join(r.batches...)
	kl, err := r.family.TrueKL(dir, all)
	kept, theirs := result.Virtual.Count, r.family.LaplaceKL(laplace, all)
	b.report.wide = append(b.report.wide, []string{"`" + b.report.current + "`", r.title, fmt.Sprint(kept), nats(kl), nats(theirs),
		fmt.Sprintf("%d rows, KL %g", r.kept, r.kl), b.report.verdict(kept <= r.kept && kl <= r.kl && kl < theirs)})
	return err
}
