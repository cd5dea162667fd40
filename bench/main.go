// Bench measures the stanwvo command against what it replaces, and prints the tables of
// docs/performance.md. Run it from the top of the repository, with `make bench ARGS="wells csv"`.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
	"time"

	"github.com/stanwvo/stanwvo/internal/engine"
)

// benchmark is a case that can be asked for by name.
type benchmark struct {
	name, about string
	run         func(*bench) error
	onRequest   bool // too slow to run unless it is named
}

var benchmarks = []benchmark{
	{name: "ordinary", about: "fit and update small multi-level models, a series and a horseshoe", run: (*bench).ordinary},
	{name: "corpus", about: "fit and update the posteriors of posteriordb", run: (*bench).corpus, onRequest: true},
	{name: "latent", about: "sync latent states, a Gaussian process and an epidemic", run: (*bench).latent},
	{name: "rows", about: "fit 100,000 rows, and update with 1,000", run: (*bench).rows},
	{name: "million", about: "fit 1,000,000 rows, and update with 1,000", run: (*bench).million, onRequest: true},
	{name: "changes", about: "sync 1,000,000 rows after each kind of change", run: (*bench).changes, onRequest: true},
	{name: "synced", about: "sync the posteriors of posteriordb", run: (*bench).synced, onRequest: true},
	{name: "wells", about: "fit a small model", run: (*bench).wells},
	{name: "groups", about: "fit 400 groups, and 2,000, and keep them", run: (*bench).groups},
	{name: "asleep", about: "fit 20,000 groups, and update some or all", run: (*bench).asleep},
	{name: "drifting", about: "update some of them 200 times", run: (*bench).drifting, onRequest: true},
	{name: "crowd", about: "update some of 200,000 groups", run: (*bench).crowd, onRequest: true},
	{name: "schools", about: "add a school when the others are dropped", run: (*bench).schools},
	{name: "sixty", about: "fit a logistic regression with 60 predictors", run: (*bench).sixty},
	{name: "stream", about: "ten updates of it after 100,000 rows", run: (*bench).stream},
	{name: "wider", about: "update one with 200 predictors", run: (*bench).wider},
	{name: "visits", about: "update a negative binomial regression on real dummies", run: (*bench).visits},
	{name: "linear", about: "update a normal regression with 100 predictors", run: (*bench).linear},
	{name: "dropped", about: "add 100 groups to 10,000 that were dropped", run: (*bench).dropped},
	{name: "garch", about: "add 250 points to a series of 200,000", run: (*bench).garch},
	{name: "cold", about: "a first fit and an update on CmdStan, beside plain CmdStan", run: (*bench).cold},
	{name: "weights", about: "the solver against orthogonal pursuit", run: (*bench).weights},
	{name: "csv", about: "read a 500 MB Stan CSV", run: (*bench).csv},
	{name: "accuracy", about: "KL against the rows kept, for four methods", run: (*bench).accuracy},
}

func main() {
	served, code := engine.Serve()
	if !served {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		if err := run(ctx, os.Args[1:]); err != nil {
			fmt.Fprintln(os.Stderr, "bench:", err)
			code = 1
		}
		stop()
	}
	os.Exit(code)
}

func run(ctx context.Context, args []string) error {
	if len(args) > 0 && helpers[args[0]] != nil {
		return helpers[args[0]](ctx, args[1:])
	}
	kind := flag.String("engine", "embedded", "sample on the `ENGINE` embedded or cmdstan")
	posteriordb := flag.String("posteriordb", "", "the `DIR` of a copy of posteriordb, for corpus and the horseshoe")
	baselines := flag.String("baselines", "", "a `DIR` that keeps the runs of plain sampling, which then need not be made again")
	limit := flag.Duration("limit", 10*time.Minute, "the `TIME` that corpus gives each posterior")
	only := regexp.MustCompile("")
	flag.TextVar(only, "only", only, "a `PATTERN` for the posteriors that corpus takes")
	flag.Usage = usage
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err != nil {
		return err
	}
	b, err := newBench(ctx, *kind)
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	b.posteriordb, b.baselines, b.limit, b.only = *posteriordb, *baselines, *limit, only
	var failures error
	for _, c := range chosen {
		start := time.Now()
		b.report.current = c.name
		if err := c.run(b); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", c.name, err))
		}
		fmt.Fprintf(os.Stderr, "%s took %s\n", c.name, time.Since(start).Round(time.Second))
	}
	fmt.Print(b.report.String())
	return errors.Join(failures, b.report.missed())
}

func usage() {
	fmt.Fprintln(os.Stderr, "usage: bench [FLAG...] [CASE...]")
	flag.PrintDefaults()
	fmt.Fprintln(os.Stderr, "cases:")
	for _, c := range benchmarks {
		if c.onRequest {
			c.about += " (only when named)"
		}
		fmt.Fprintf(os.Stderr, "  %-9s %s\n", c.name, c.about)
	}
}

func choose(names []string) ([]benchmark, error) {
	for _, name := range names {
		if !slices.ContainsFunc(benchmarks, func(c benchmark) bool { return c.name == name }) {
			return nil, fmt.Errorf("there is no case %q; -h lists them", name)
		}
	}
	return slices.DeleteFunc(slices.Clone(benchmarks), func(c benchmark) bool {
		return !slices.Contains(names, c.name) && (len(names) > 0 || c.onRequest)
	}), nil
}
