package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/stanwvo/stanwvo/experiments/internal/command"
	"github.com/stanwvo/stanwvo/experiments/internal/replay"
	"github.com/stanwvo/stanwvo/internal/testkit/corpus"
)

// resultFile is written when an entry has ended. A later run passes over an entry that has one.
const resultFile = "result.json"

// replayCorpus replays the posteriors of a copy of posteriordb, or those named, in two batches each.
func replayCorpus(ctx context.Context, opts options, root string, names []string) error {
	entries, err := corpus.Entries(root)
	if err != nil {
		return err
	}
	table, counts := sheet{header: []string{"Posterior", "Outcome", "Route", "Kept", "KL", "Worst mean, in sds", "Why"}}, map[replay.Outcome]int{}
	for _, entry := range entries {
		name := entry.Name
		dir := filepath.Join(opts.out, "corpus", name)
		var r replay.Result
		err := readJSON(filepath.Join(dir, resultFile), &r)
		switch {
		case slices.Contains(names, name) || len(names) == 0 && err != nil:
			if r, err = replayEntry(ctx, opts, entry, dir); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			fmt.Fprintf(os.Stderr, "%s: %s %s\n", name, r.Outcome, r.Reason)
		case err != nil:
			continue
		}
		counts[r.Outcome]++
		if r.Route == "" {
			table.add(name, string(r.Outcome), "", "", "", "", r.Reason)
		} else {
			table.add(name, string(r.Outcome), r.Route, keptOf(r), ifMeasured(r.KL), spell(r.Shift), r.Reason)
		}
	}
	totals := sheet{header: []string{"Outcome", "Posteriors"}}
	for _, outcome := range replay.Outcomes {
		totals.add(string(outcome), fmt.Sprint(counts[outcome]))
	}
	fmt.Print(totals.String())
	return os.WriteFile(filepath.Join(opts.out, "corpus", tableFile), []byte(totals.String()+"\n"+table.String()), 0o644)
}

func replayEntry(ctx context.Context, opts options, entry corpus.Entry, dir string) (r replay.Result, err error) {
	if err := freshDir(dir); err != nil {
		return r, err
	}
	c := replay.Case{Program: entry.Program, Data: filepath.Join(dir, "whole.json"), Batches: 2}
	if err := entry.Unpack(c.Data); err != nil {
		r = replay.Result{Outcome: replay.Failed, Reason: "the copy of posteriordb has no readable data for it"}
	} else {
		limited, stop := context.WithTimeout(ctx, opts.limit)
		defer stop()
		if r, err = replay.Run(limited, command.Runner{Executable: opts.stanwvo, Dir: dir}, opts.engine, c); err != nil && ctx.Err() == nil {
			r.Outcome, r.Reason = replay.Failed, "the comparison could not be made: "+err.Error()
		}
	}
	text, err := json.Marshal(r)
	if err := errors.Join(ctx.Err(), err); err != nil {
		return r, err
	}
	return r, os.WriteFile(filepath.Join(dir, resultFile), text, 0o644)
}

func readJSON(path string, into any) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}
