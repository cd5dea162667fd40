package main

import (
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// subject is a program with its data, and how the paper treats it.
type subject struct {
	program    string
	data       standata.Data
	names      []string // the columns that a belief is about
	flags      []string // for both methods
	paperFlags []string
}

// fitBoth forms a belief by each method, from the same draws: those in files, or else new ones.
func (l *lab) fitBoth(ctx context.Context, name string, s subject, files []string) (map[method]*formed, error) {
	beliefs := map[method]*formed{}
	for _, m := range methods {
		b, err := l.fit(ctx, name+"-"+string(m), s.program, s.data, slices.Concat(s.flags, m.flags(s.paperFlags...), drawsFlags(files))...)
		if err != nil {
			return nil, err
		}
		beliefs[m], files = b, b.files
	}
	return beliefs, nil
}

// reconstruct is how each study of the paper begins. It compares the original posterior with
// those that plain Stan gets from the virtual observations, with and without their weights.
func (l *lab) reconstruct(ctx context.Context, s subject, files []string) (map[method]*formed, error) {
	beliefs, err := l.fitBoth(ctx, "all", s, files)
	if err != nil {
		return nil, err
	}
	published := beliefs[paper]
	even, err := l.sample(ctx, published.program(), unweighted(published.data))
	if err != nil {
		return nil, err
	}
	all := []series{{"original", published.draws}, {"unweighted", even}}
	errs := l.row("Worst error of a mean, in sds", "")
	errs.compare("unweighted", published.draws.worstError(even, s.names))
	for _, m := range methods {
		b := beliefs[m]
		weighted, err := l.sample(ctx, b.program(), b.data)
		if err != nil {
			return nil, err
		}
		all = append(all, series{"weighted, " + m.label(), weighted})
		errs.set(m, published.draws.worstError(weighted, s.names), b)
		l.row("Held-out KL", "").set(m, float64(b.Check.KL), b)
	}
	plots, err := densities(s.names, all...)
	if err != nil {
		return nil, err
	}
	if err := l.figure("posteriors", 4, plots...); err != nil {
		return nil, err
	}
	return beliefs, l.figure("weights", 2, published.weightBars(paper), beliefs[byDefault].weightBars(byDefault))
}

// count records how many virtual observations each method kept.
func (l *lab) count(beliefs map[method]*formed, published string) {
	for m, b := range beliefs {
		_, weights := b.weights()
		l.row("Virtual observations", published).set(m, float64(len(weights)), b)
	}
}

// weights returns the weight of each virtual observation: a row, a group or an atom of a group.
func (b *formed) weights() (unit string, weights []float64) {
	groups := b.data["wvo_weight"].Vals
	atoms, ok := b.data["wvo_atom_weight"]
	if !ok {
		return "virtual " + b.Virtual.Unit, groups
	}
	for i, w := range atoms.Vals {
		weights = append(weights, w*groups[i*len(groups)/len(atoms.Vals)])
	}
	return "atom, group by group", weights
}
