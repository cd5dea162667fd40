package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// The cases of sleeping groups.

const groupsProgram, rowsEach = "bench/programs/groups.stan", 5

// population simulates batches for groupsProgram, and remembers all their rows.
type population struct {
	random               *rand.Rand
	effects, group, x, y []float64
	level                float64 // is added to the outcomes to come
}

// batch gives so many rows to each of some old groups, which are chosen at random, and to some new ones.
func (p *population) batch(old, added, rows int) standata.Data {
	from, groups := len(p.y), p.random.Perm(len(p.effects))[:old]
	for range added {
		groups, p.effects = append(groups, len(p.effects)), append(p.effects, 1+0.5*p.random.NormFloat64())
	}
	for _, j := range slices.Repeat(groups, rows) {
		x := rounded(p.random.NormFloat64())
		p.group, p.x, p.y = append(p.group, float64(j+1)), append(p.x, x), append(p.y, rounded(p.level+p.effects[j]+0.7*x+p.random.NormFloat64()))
	}
	return standata.Data{"N": standata.Int(len(p.y) - from), "J": standata.Int(len(p.effects)),
		"group": whole(p.group[from:]), "x": standata.Vector(p.x[from:]), "y": standata.Vector(p.y[from:])}
}

// logDensity is that of the program on all the rows, with the effects integrated out in closed form, and the scales in logs.
func (p *population) logDensity(mu, tau, beta, sigma float64) float64 {
	total := -(mu*mu+beta*beta)/50 - (tau*tau+sigma*sigma)/2 + math.Log(tau*sigma)
	counts, sums := make([]float64, len(p.effects)), make([]float64, len(p.effects))
	for i, y := range p.y {
		j, residual := int(p.group[i])-1, (y-mu-beta*p.x[i])/sigma
		counts[j], sums[j], total = counts[j]+1, sums[j]+residual, total-residual*residual/2
	}
	ratio := tau * tau / (sigma * sigma)
	for j, n := range counts {
		total += ratio*sums[j]*sums[j]/(2*(1+n*ratio)) - math.Log1p(n*ratio)/2 - n*math.Log(sigma)
	}
	return total
}

// kl returns a belief's true KL, from the log density that its sampler recorded, and the one that it reports.
func (p *population) kl(dir string) (truth, reported float64, err error) {
	b, errBelief := belief.Read(dir)
	drawn, errDraws := oracle.Draws(dir, 400)
	if err := errors.Join(errBelief, errDraws); err != nil {
		return 0, 0, err
	}
	columns := slicex.Map([]string{"mu", "tau", "beta", "sigma", "lp__"}, func(name string) int { return slices.Index(drawn.Names, name) })
	return oracle.KL(slicex.Map(drawn.Rows, func(row []float64) float64 {
		v := slicex.Pick(row, columns)
		return p.logDensity(v[0], v[1], v[2], v[3]) - v[4]
	})), float64(b.Check.Total), nil
}

// absorb writes a batch, and measures an update with it, or a fit if there is no belief to go on from.
func (b *bench) absorb(batch standata.Data, from, out string) (cost, error) {
	data := b.path("batch.json")
	if err := oracle.WriteData(data, batch); err != nil {
		return cost{}, err
	}
	if from == "" {
		return b.measure(b.fit(groupsProgram, data, out))
	}
	return b.measure(b.update(from, data, out))
}

// asleep sets a fit of 20,000 groups, and two updates, beside sampling the first batch.
func (b *bench) asleep() error {
	const groups, mostKL = 20_000, 0.005
	p, dir, from := &population{random: seeded(33)}, b.path("asleep.wvo"), ""
	var refit cost
	for _, c := range []struct {
		work             string
		old, added, rows int
		faster           float64
	}{
		{"`fit` on 20,000 groups of five rows", 0, groups, rowsEach, 3},
		{"`update` of 200 groups, half of them new", 100, 100, rowsEach, 50},
		{"`update` with a row for every group", groups + 100, 0, 1, 3},
	} {
		spent, err := b.absorb(p.batch(c.old, c.added, c.rows), from, dir)
		if err == nil && from == "" {
			refit, err = b.plain(groupsProgram, b.path("batch.json"), b.path("refit"))
		}
		if err != nil {
			return err
		}
		kl, _, err := p.kl(dir)
		if from = dir; err != nil {
			return err
		}
		b.report.add(faster(c.work, "Sampling the first batch", spent, refit, c.faster).and("KL "+nats(kl), fmt.Sprint("KL ", mostKL), kl <= mostKL))
	}
	return nil
}

// drifting adds 200 small batches to 20,000 groups, while the intercept rises by twice the groups' sd.
func (b *bench) drifting() error {
	const batches, mostKL, noticed, factor = 200, 0.005, 1e-4, 5
	p, dir := &population{random: seeded(34)}, b.path("drifting.wvo")
	fit, err := b.absorb(p.batch(0, 20_000, rowsEach), "", dir)
	var mean cost
	for i := 0; i < batches && err == nil; i++ {
		var spent cost
		p.level += 1.0 / batches
		spent, err = b.absorb(p.batch(100, 100, rowsEach), dir, dir)
		mean = cost{wall: mean.wall + spent.wall/batches, cpu: mean.cpu + spent.cpu/batches, memory: max(mean.memory, spent.memory)}
	}
	if err != nil {
		return err
	}
	kl, reported, err := p.kl(dir)
	honest := max(kl, reported) <= noticed || max(kl, reported) <= factor*min(kl, reported)
	b.report.add(comparison{"The mean of 200 such small updates, with a drifting intercept", "The first `fit`", mean, fit, "KL " + nats(kl), fmt.Sprint("KL ", mostKL), kl <= mostKL}.
		and(nats(reported)+" reported", "reported within a factor of 5", honest))
	return err
}

// crowd updates 200 of 200,000 groups.
func (b *bench) crowd() error {
	const memory = 2e9
	p, dir := &population{random: seeded(35)}, b.path("crowd.wvo")
	fit, err := b.absorb(p.batch(0, 200_000, rowsEach), "", dir)
	if err != nil {
		return err
	}
	spent, err := b.absorb(p.batch(100, 100, rowsEach), dir, dir)
	b.report.add(comparison{"`update` of 200 groups among 200,000", "The first `fit`", spent, fit, fmt.Sprintf("%.0f MB", spent.memory/1e6), "within 2 GB", spent.memory <= memory})
	return err
}
