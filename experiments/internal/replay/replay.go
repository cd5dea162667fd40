// Package replay holds stanwvo to its promise on any program: it cuts the data into batches, absorbs
// them one by one, and compares the belief with the unchanged program on the whole.
//
// [Run] is the entry point.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/stanwvo/stanwvo/experiments/internal/command"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/testkit/corpus"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// Case is a program, its whole data, and how to feed them in.
type Case struct {
	Program, Data string // paths
	Batches       int
	// SingleRows is the number of rows at the end that come one at a time, after those batches.
	SingleRows int
	Merge      bool     // each batch is fitted by itself, and the beliefs are merged
	Groups     string   // the value of --groups, or ""
	Flags      []string // for the first command; the others inherit them
	LastFlags  []string // for the last command
	RefitDraws int      // in each of the refit's chains
}

func (c Case) cut() corpus.Cut {
	return corpus.Cut{Program: c.Program, Data: c.Data, Groups: c.Groups, Batches: c.Batches + c.SingleRows, Shuffle: true, Batch: func(i, n int) int {
		if n -= c.SingleRows; i >= n {
			return c.Batches + i - n
		}
		return i * c.Batches / n
	}}
}

// Outcome is what came of a case.
type Outcome string

// The outcomes.
const (
	Right     Outcome = "right"
	KeptWhole Outcome = "kept whole" // right too, but with nothing saved
	NotSplit  Outcome = "not split"  // fitted rightly, but its data are one observation
	Refused   Outcome = "refused"
	Failed    Outcome = "failed"
	OutOfTime Outcome = "out of time"
	Wrong     Outcome = "wrong"
	Internal  Outcome = "internal error"
)

// Outcomes lists them all.
var Outcomes = []Outcome{Right, KeptWhole, NotSplit, Refused, Failed, OutOfTime, Wrong, Internal}

// Result is an outcome with its figures.
type Result struct {
	Outcome  Outcome
	Reason   string
	Route    string
	Absorbed int // real rows or groups
	Kept     int // of the same unit
	Unit     string
	corpus.Distance
	Refit    float64 // seconds
	LastStep float64 // seconds
}

// Run carries out a case in the runner's directory. If ctx has a deadline that passes, the outcome says so.
func Run(ctx context.Context, runner command.Runner, engineKind string, c Case) (Result, error) {
	e, err := engine.Open(ctx, engine.Options{Kind: engineKind})
	if err != nil {
		return Result{}, err
	}
	r := &run{Case: c, Runner: runner, engine: e, kind: engineKind}
	err = r.all(ctx)
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		r.result.Outcome, r.result.Reason, err = OutOfTime, "in "+r.doing, nil
	}
	return r.result, errors.Join(err, e.Close())
}

type run struct {
	Case
	command.Runner
	engine      engine.Engine
	kind, doing string
	result      Result
}

func (r *run) all(ctx context.Context) error {
	first := r.Flags
	if r.Groups != "" {
		first = append(slices.Clip(first), "--groups", r.Groups)
	}
	if ok, err := r.step(ctx, Refused, slices.Concat([]string{"explain", r.Program, r.Data}, first)); !ok {
		return err
	}
	_, batches, err := r.cut().Apply(ctx, r.engine)
	if err != nil {
		return fmt.Errorf("splitting %s: %w", r.Data, err)
	}
	var files []string
	for i, batch := range batches {
		files = append(files, filepath.Join(r.Dir, fmt.Sprint("batch", i+1, ".json")))
		if err := oracle.WriteData(files[i], batch); err != nil {
			return err
		}
	}
	dir := filepath.Join(r.Dir, "belief.wvo")
	for _, args := range r.commands(files, dir, first) {
		if ok, err := r.step(ctx, Failed, args); !ok {
			return err
		}
	}
	b, err := belief.Read(dir)
	if err != nil {
		return err
	}
	r.doing = "the refit"
	r.result.Route, r.result.Unit, r.result.Absorbed, r.result.Kept = b.Route, b.RealUnit(), b.Absorbed(), kept(b)
	start := time.Now()
	theirs, _ := corpus.Refit(ctx, r.engine, r.Program, r.Data, cmp.Or(r.RefitDraws, 1000)) // the judge can do without
	r.result.Refit = time.Since(start).Seconds()
	if r.result.Distance, err = corpus.Measure(ctx, r.engine, r.Program, r.Data, dir, theirs); err != nil {
		return err
	}
	r.result.Reason = r.result.Remark
	switch {
	case !r.result.Agrees:
		r.result.Outcome = Wrong
	case len(batches) == 1:
		r.result.Outcome = NotSplit
	case r.result.Kept >= r.result.Absorbed:
		r.result.Outcome = KeptWhole
	default:
		r.result.Outcome = Right
	}
	return nil
}

// commands returns those that take the files into the belief dir.
func (r *run) commands(files []string, dir string, first []string) (all [][]string) {
	start := dir
	if r.Merge {
		start = files[0] + ".wvo"
	}
	all = append(all, slices.Concat([]string{"fit", r.Program, files[0], "-o", start, "--compress", "always"}, first))
	sites := []string{"merge", "-o", dir, start}
	for _, file := range files[1:] {
		if r.Merge {
			sites = append(sites, file+".wvo")
			all = append(all, slices.Concat([]string{"fit", r.Program, file, "-o", file + ".wvo", "--like", start, "--compress", "always"}, r.Flags))
		} else {
			all = append(all, []string{"update", dir, file})
		}
	}
	if r.Merge {
		all = append(all, sites)
	}
	all[len(all)-1] = append(all[len(all)-1], r.LastFlags...)
	return all
}

// step runs a command. If that fails, it records the outcome and returns false.
func (r *run) step(ctx context.Context, otherwise Outcome, args []string) (ok bool, err error) {
	r.doing = "`" + args[0] + "`"
	result, err := r.Run(ctx, append(args, "--engine", r.kind)...)
	r.result.LastStep = result.Wall.Seconds()
	if err != nil || result.Code == 0 {
		return err == nil, err
	}
	r.result.Outcome, r.result.Reason = otherwise, strings.NewReplacer(r.Dir+"/", "", filepath.Dir(r.Program)+"/", "").Replace(result.Cause)
	if otherwise != Refused {
		r.result.Reason = r.doing + ": " + r.result.Reason
	}
	if result.Code != 1 && result.Code != command.FailedCheck || strings.Contains(result.Cause, "fault in stanwvo") {
		r.result.Outcome = Internal
	}
	return false, nil
}

// kept returns how many real units' worth of data a belief holds.
func kept(b *belief.Belief) int {
	if rows, windows := b.Data["wvo_rows"]; windows && b.Virtual.StandsFor != "" {
		return int(rows.Vals[0]) + b.Virtual.Tail
	}
	return b.Virtual.Count + b.Virtual.Tail
}
