package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// scenario is a regression whose truth changes from batch to batch.
type scenario struct {
	name   string
	family oracle.Family
	rows   int         // in each batch
	truths [][]float64 // one for each batch
	merge  bool        // the batches are sites
	flags  []string
}

// ending is the belief after a scenario's last batch, or after the first whose check failed.
type ending struct {
	*belief.Belief
	trueKL float64
	moved  float64         // the farthest that a mean is from the first batch's, in its latest sds
	cpu    []time.Duration // of each command
}

// play runs a scenario with --force, so that a belief which fails its check can be judged too.
func (l *lab) play(ctx context.Context, s scenario) (end ending, err error) {
	seed := l.nextSeed()
	runner, err := l.runner(fmt.Sprint(seed))
	if err != nil {
		return end, err
	}
	program, data, dir := filepath.Join(runner.Dir, "model.stan"), filepath.Join(runner.Dir, "batch.json"), filepath.Join(runner.Dir, "0.wvo")
	if err := os.WriteFile(program, []byte(s.family.Program()), 0o644); err != nil {
		return end, err
	}
	var first []belief.Marginal
	step := func(args ...string) error {
		result, err := runner.Run(ctx, slices.Concat(args, []string{"--engine", l.engine, "--force"})...)
		if err := cmp.Or(err, result.Err()); err != nil {
			return err
		}
		end.cpu = append(end.cpu, result.CPU)
		if end.Belief, err = belief.Read(dir); err == nil && first == nil {
			first = end.Posterior
		}
		return err
	}
	random, sites := rand.New(rand.NewPCG(uint64(seed), 0)), []string{"merge"}
	var batches []oracle.Rows
	for i, truth := range s.truths {
		batches = append(batches, s.family.Simulate(random, s.rows, truth))
		args := []string{"update", dir, data}
		if i == 0 || s.merge {
			sites = append(sites, filepath.Join(runner.Dir, fmt.Sprint(i, ".wvo")))
			args = append([]string{"fit", program, data, "-o", sites[len(sites)-1], "--compress", "always", "--seed", fmt.Sprint(seed)}, s.flags...)
		}
		if err := cmp.Or(oracle.WriteData(data, s.family.Data(batches[i])), step(args...)); err != nil {
			return end, err
		}
		if end.Forced() {
			break
		}
	}
	if s.merge && !end.Forced() {
		dir = filepath.Join(runner.Dir, "merged.wvo")
		if err := step(append(sites, "-o", dir)...); err != nil {
			return end, err
		}
	}
	for j, now := range end.Posterior {
		end.moved = max(end.moved, math.Abs(float64((now.Mean-first[j].Mean)/now.SD)))
	}
	end.trueKL, err = s.family.TrueKL(dir, oracle.Join(batches...))
	return end, err
}

// ramp returns n truths, in which one coordinate moves evenly by a total amount.
func ramp(start []float64, n, coordinate int, total float64) (truths [][]float64) {
	for i := range n {
		truths = append(truths, oracle.Shifted(start, coordinate, total*float64(i)/float64(n-1)))
	}
	return truths
}

// unlike returns the truths of n sites, which are scattered by about so much in every coefficient.
func unlike(centre []float64, n int, scatter float64) (truths [][]float64) {
	for i := range n {
		truth := slices.Clone(centre)
		for j := range truth[:len(truth)-1] {
			truth[j] += scatter * math.Sqrt2 * math.Cos(2*math.Pi*float64(i*(j+1))/float64(n)+float64(j))
		}
		truths = append(truths, truth)
	}
	return truths
}
