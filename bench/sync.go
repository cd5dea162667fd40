package main

import (
	"cmp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/engine"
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
	costs, err := b.inTurn(1, b.sync(s.program, dir, s.path("first.json")), b.sample(s.program, all, s.path("expert"), "--from", dir), b.sync(s.program, dir, all))
	if err != nil {
		return r, false, err
	}
	r.expert, r.update = costs[1], costs[2]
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
