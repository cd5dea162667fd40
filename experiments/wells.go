package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

const wellsProgram = "../examples/wells.stan"

var wellsNames = []string{"alpha", "beta.1", "beta.2", "beta.3", "beta.4"}

// wells is not in the paper. The rows arrive in batches, a belief is carried from each to the next,
// and the last posterior is compared with one fit to all of them.
func wells(ctx context.Context, l *lab) error {
	data, err := load(wellsProgram, "../testdata/data/wells.json")
	if err != nil {
		return err
	}
	if l.short {
		data = oracle.Pick(data, "N", where(len(data["arsenic"].Vals), func(i int) bool { return i%5 == 0 }))
	}
	full, err := l.sample(ctx, wellsProgram, data)
	if err != nil {
		return err
	}
	arsenic := data["arsenic"].Vals
	shuffled := rand.New(rand.NewPCG(uint64(l.seed), 0)).Perm(len(arsenic))
	sorted := slices.Clone(shuffled)
	slices.SortStableFunc(sorted, func(i, j int) int { return cmp.Compare(arsenic[i], arsenic[j]) })
	if l.short {
		return l.carry(ctx, "sorted", split(data, sorted, 3), full)
	}
	if err := l.carry(ctx, "shuffled", split(data, shuffled, 11), full); err != nil {
		return err
	}
	return l.carry(ctx, "sorted", split(data, sorted, 11), full)
}

// split cuts the rows, in the given order, into n batches.
func split(data standata.Data, order []int, n int) (batches []standata.Data) {
	for i := range n {
		batches = append(batches, oracle.Pick(data, "N", order[i*len(order)/n:(i+1)*len(order)/n]))
	}
	return batches
}

// carry takes the batches through each way of carrying a belief.
func (l *lab) carry(ctx context.Context, order string, batches []standata.Data, full posterior) error {
	errs := l.row(fmt.Sprintf("Worst error of a mean after %d updates, %s, in sds", len(batches)-1, order), "")
	beliefs, err := l.fitBoth(ctx, order+"-0", subject{program: wellsProgram, data: batches[0]}, nil)
	if err != nil {
		return err
	}
	first := beliefs[byDefault].draws
	for _, m := range methods {
		for i, batch := range batches[1:] {
			if beliefs[m], err = l.update(ctx, fmt.Sprintf("%s-%d-%s", order, i+1, m), beliefs[m], batch); err != nil {
				return err
			}
		}
		errs.set(m, full.worstError(beliefs[m].draws, wellsNames), beliefs[m])
		l.row("Virtual rows at the end, "+order, "").set(m, float64(beliefs[m].Virtual.Count), beliefs[m])
	}
	all := []series{{"one fit to all rows", full}, {"stanwvo", beliefs[byDefault].draws}}
	for _, way := range []struct {
		name       string
		correlated bool
	}{{"one multivariate normal", true}, {"independent normals", false}} {
		carried := first
		for _, batch := range batches[1:] {
			if carried, err = l.sample(ctx, "models/wells_normal.stan", overlay(batch, normalPrior(carried, way.correlated))); err != nil {
				return err
			}
		}
		errs.compare(way.name, full.worstError(carried, wellsNames))
		all = append(all, series{way.name, carried})
	}
	plots, err := densities(wellsNames, all...)
	if err != nil {
		return err
	}
	return l.figure(order, 3, plots...)
}

// normalPrior has the posterior's means and variances and, if correlated, its covariances.
func normalPrior(p posterior, correlated bool) standata.Data {
	n := len(wellsNames)
	mean, covariance := make([]float64, n), make([]float64, n*n)
	for i, x := range wellsNames {
		mean[i] = p.mean(x)
		for j, y := range wellsNames[:i+1] {
			if correlated || i == j {
				c := stat.Covariance(p.column(x), p.column(y), nil)
				covariance[i*n+j], covariance[j*n+i] = c, c
			}
		}
	}
	return standata.Data{"prior_mean": standata.Vector(mean), "prior_covariance": {Dims: []int{n, n}, Vals: covariance}}
}
