package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/corpus"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// cut returns the subject of an entry whose last tenth comes later.
func (b *bench) cut(entry corpus.Entry) (subject, error) {
	s := subject{"`" + entry.Name + "`", entry.Program, b.path(entry.Name)}
	if err := cmp.Or(os.MkdirAll(s.dir, 0o755), entry.Unpack(s.path("all.json"))); err != nil {
		return s, err
	}
	e, err := engine.Open(b.ctx, engine.Options{Kind: b.engine})
	if err != nil {
		return s, err
	}
	defer e.Close()
	_, batches, err := corpus.Cut{Program: s.program, Data: s.path("all.json"), Batches: 2, Batch: func(i, n int) int {
		return min(1, (i+max(1, n/10))/n)
	}}.Apply(b.ctx, e)
	if err != nil || len(batches) < 2 {
		return s, cmp.Or(err, errors.New("its data are one observation"))
	}
	return s, errors.Join(oracle.WriteData(s.path("first.json"), batches[0]), oracle.WriteData(s.path("last.json"), batches[1]))
}

// corpus races every posterior of posteriordb that updates within the limit, and reports the five worst.
func (b *bench) corpus() error {
	const shown = 5
	entries, err := corpus.Entries(b.posteriordb)
	if err != nil {
		return fmt.Errorf("name a copy with -posteriordb: %w", err)
	}
	var races []race
	var slow, slowFits int
	for _, entry := range slicex.Filter(entries, func(e corpus.Entry) bool { return b.only.MatchString(e.Name) }) {
		limited := *b
		var stop context.CancelFunc
		limited.ctx, stop = context.WithTimeout(b.ctx, b.limit)
		r, fit, err := limited.raceEntry(entry)
		late := limited.ctx.Err() != nil
		stop()
		switch {
		case b.ctx.Err() != nil:
			return b.ctx.Err()
		case late:
			slow++
			fmt.Fprintf(os.Stderr, "%s: out of time\n", entry.Name)
		case err != nil:
			fmt.Fprintf(os.Stderr, "%s: %v\n", entry.Name, strings.ReplaceAll(err.Error(), "\n", " "))
		default:
			races = append(races, r)
			if !fit.holds {
				slowFits++
			}
			fmt.Fprintf(os.Stderr, "%s: plain %.2f, fit %.2f; refit %.2f, update %.2f, expert %.2f; ESS %.0f against %.0f\n", entry.Name,
				fit.theirs.cpu, fit.ours.cpu, r.refit.cpu, r.update.cpu, r.expert.cpu, r.ess, r.refitESS)
		}
	}
	if races == nil {
		return errors.New("no posterior could be updated")
	}
	within := func(r race) bool { return r.update.cpu <= r.refit.cpu+spare }
	median := func(of func(race) float64) string {
		return figure(slices.Sorted(slices.Values(slicex.Map(races, of)))[len(races)/2])
	}
	slices.SortFunc(races, func(a, b race) int { return cmp.Compare(b.update.cpu-b.refit.cpu, a.update.cpu-a.refit.cpu) })
	for _, r := range races[:min(shown, len(races))] {
		b.report.addRace(r, fmt.Sprintf("%g s more", spare), within(r))
	}
	over, scarce := len(races)-slicex.Count(races, within), slicex.Count(races, func(r race) bool { return 2*r.ess < r.refitESS })
	b.report.remark(over+scarce+slowFits == 0, "Of posteriordb's posteriors, %d updated, and %d ran out of their %s. The median update is %s times as fast as a refit, and %s times as "+
		"the expert's. %d took over %g s more than the refit, and %d had under half of its ESS. %d first fits took over %g times as long as plain sampling, and %g s.", len(races), slow, b.limit,
		median(race.speedup), median(func(r race) float64 { return r.expert.cpu / r.update.cpu }), over, spare, scarce, slowFits, fitTimes, spare)
	return nil
}

func (b *bench) raceEntry(entry corpus.Entry) (race, comparison, error) {
	s, err := b.cut(entry)
	defer os.RemoveAll(s.dir)
	if err != nil {
		return race{}, comparison{}, err
	}
	return b.race(s)
}
