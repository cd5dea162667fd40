package main

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// where lists the numbers below n that satisfy keep.
func where(n int, keep func(i int) bool) (kept []int) {
	for i := range n {
		if keep(i) {
			kept = append(kept, i)
		}
	}
	return kept
}

// overlay lays one set of data over another, as `jq -s add` does.
func overlay(base, over standata.Data) standata.Data {
	both := maps.Clone(base)
	maps.Copy(both, over)
	return both
}

// unweighted returns a belief's data with every weight at their mean.
func unweighted(data standata.Data) standata.Data {
	even := maps.Clone(data)
	for _, name := range []string{"wvo_weight", "wvo_atom_weight"} {
		if v, ok := data[name]; ok {
			v.Vals = slices.Repeat([]float64{stat.Mean(v.Vals, nil)}, len(v.Vals))
			even[name] = v
		}
	}
	return even
}

// sample runs a program in plain Stan.
func (l *lab) sample(ctx context.Context, program string, data standata.Data) (posterior, error) {
	source, err := os.ReadFile(program)
	if err != nil {
		return posterior{}, err
	}
	stan, err := engine.Open(ctx, engine.Options{Kind: l.engine})
	if err != nil {
		return posterior{}, err
	}
	model, err := stan.Compile(ctx, filepath.Base(program), string(source))
	if err != nil {
		return posterior{}, errors.Join(err, stan.Close())
	}
	start := clock()
	chains, err := model.Sample(ctx, data, engine.SampleOptions{
		Chains: l.effort.chains, Warmup: l.effort.warmup, Samples: l.effort.draws, Seed: uint32(l.nextSeed()),
	})
	if err := errors.Join(err, stan.Close()); err != nil { // the clock counts its processes once they end
		return posterior{}, err
	}
	tables := make([]*draws.Table, len(chains))
	for i, chain := range chains {
		tables[i] = chain.Draws
	}
	return posterior{chains: tables, took: clock() - start}, nil
}

// load reads the data that a program declares.
func load(program, path string) (standata.Data, error) {
	_, data, err := oracle.Load(program, path)
	return data, err
}
