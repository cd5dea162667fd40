package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/corpus"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// synced syncs each posterior of posteriordb that plain Stan samples well within the limit: first on nine tenths of its
// data, or on a perturbed copy if no route can cut them, and then on all.
func (b *bench) synced() error {
	entries, err := corpus.Entries(b.posteriordb)
	if err != nil {
		return fmt.Errorf("name a copy with -posteriordb: %w", err)
	}
	var speedups []float64
	var passedOver, wrong []string
	for _, entry := range slicex.Filter(entries, func(e corpus.Entry) bool { return b.only.MatchString(e.Name) }) {
		s, cutErr := b.cut(entry)
		if why := b.unfit(s); why != nil {
			passedOver = append(passedOver, entry.Name)
			fmt.Fprintf(os.Stderr, "%s: passed over: %.200q\n", entry.Name, why)
		} else if r, agrees, err := b.syncEntry(s, cutErr != nil); err != nil || !agrees {
			wrong = append(wrong, entry.Name)
			fmt.Fprintf(os.Stderr, "%s: WRONG: %q\n", entry.Name, cmp.Or(err, errors.New("it differs from the refit")))
		} else {
			speedups = append(speedups, r.speedup())
			fmt.Fprintf(os.Stderr, "%s: agrees; refit %.2f, sync %.2f; ESS %.0f against %.0f\n", entry.Name, r.refit.cpu, r.update.cpu, r.ess, r.refitESS)
		}
		if err := cmp.Or(os.RemoveAll(s.dir), b.ctx.Err()); err != nil {
			return err
		}
	}
	if speedups == nil {
		return errors.New("no posterior could be synced")
	}
	slices.Sort(speedups)
	b.report.remark(wrong == nil, "Plain Stan does not sample %d of posteriordb's posteriors well within %s. Of the others, %d agree with it after a second sync, whose median is %s times as fast, and %d do not or fail %v.",
		len(passedOver), b.limit, len(speedups), figure(speedups[len(speedups)/2]), len(wrong), wrong)
	return nil
}

// unfit says why plain Stan does not sample a subject well within the limit, by the checks that a belief must pass.
func (b *bench) unfit(s subject) error {
	limited := *b
	var stop context.CancelFunc
	limited.ctx, stop = context.WithTimeout(b.ctx, b.limit)
	defer stop()
	if _, err := limited.plain(s.program, s.path("all.json"), s.path("refit")); err != nil {
		return cmp.Or(limited.ctx.Err(), err)
	}
	program, _, err := oracle.Load(s.program, s.path("all.json"))
	if err != nil {
		return err
	}
	chains, err := oracle.Chains(s.path("refit"))
	if err != nil {
		return err
	}
	var verdict check.Verdict
	parameters := chains.Select(flow.Names(flow.Resolve(program).Globals(syntax.Parameters))...)
	verdict.Sampler(chains, parameters.Names(), parameters.Summaries(), check.MaxDivergent)
	if !verdict.Passed() {
		return errors.New(verdict.Failures[0].Problem)
	}
	return nil
}

func (b *bench) syncEntry(s subject, perturb bool) (race, bool, error) {
	if perturb {
		program, data, err := oracle.Load(s.program, s.path("all.json"))
		if err == nil {
			err = oracle.WriteData(s.path("first.json"), perturbed(flow.Resolve(program), data))
		}
		if err != nil {
			return race{}, false, err
		}
	}
	return b.raceSync(s)
}

// perturbed returns some data in which every tenth value of the outcome is that of the one before, which keeps its
// bounds. The outcome is taken to be the last variable that stands first in a density, or else the largest.
func perturbed(prog *flow.Program, data standata.Data) standata.Data {
	name := slices.MaxFunc(slices.Sorted(maps.Keys(data)), func(a, b string) int { return len(data[a].Vals) - len(data[b].Vals) })
	for _, step := range prog.Steps {
		for _, d := range prog.Densities(step.Stmt) {
			if v, _ := prog.Indexed(d.Args[0]); v != nil && v.Block == syntax.Data && len(data[v.Name].Vals) > 1 {
				name = v.Name
			}
		}
	}
	out, v := maps.Clone(data), data[name]
	v.Vals = slices.Clone(v.Vals)
	for i := 1; i < len(v.Vals); i += 10 {
		v.Vals[i] = v.Vals[i-1]
	}
	out[name] = v
	return out
}
