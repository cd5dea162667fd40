// Experiments reruns the studies of Tolpin's paper through the stanwvo command, and makes trials of its
// own. `experiments corpus DIR` tries a copy of posteriordb. Run it with `make -C experiments`;
// docs/experiments.md and docs/trials.md have the results.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/stanwvo/stanwvo/internal/engine"
)

// study is one part of the paper. It adds rows to the lab's table and writes its figures.
type study struct {
	name, title string
	full, short effort // short is zero for a study that the short form leaves out
	run         func(context.Context, *lab) error
}

// effort is how much is sampled in each fit.
type effort struct{ chains, warmup, draws int }

// usual is Stan's default.
var usual = effort{4, 1000, 1000}

var studies = []study{
	{"conjugate", "Theorem 2", effort{4, 1000, 1250}, effort{4, 200, 1250}, conjugate},
	{"bernoulli", "Beta-Bernoulli", effort{4, 1000, 5000}, effort{4, 200, 1250}, bernoulli},
	{"normal", "Normal", effort{4, 1000, 5000}, effort{4, 200, 1250}, normal},
	{"hyperprior", "Normal with a hyperprior", effort{4, 1000, 2500}, effort{2, 300, 1000}, hyperprior},
	{"schools", "Eight schools", usual, effort{2, 200, 1000}, schools},
	{"rats", "Rats", usual, effort{2, 200, 500}, rats},
	{"attainment", "Attainment", effort{2, 500, 750}, effort{}, attainment}, // with fewer draws or pupils it does not mix
	{"wells", "Wells", usual, effort{4, 200, 1000}, wells},
}

func (s study) hasShortForm() bool { return s.short != effort{} }

// options are the command's flags.
type options struct {
	stanwvo, engine, out string
	seed                 int
	short                bool
	only                 string
	limit                time.Duration
}

func main() {
	if served, code := engine.Serve(); served {
		os.Exit(code)
	}
	var opts options
	flag.StringVar(&opts.stanwvo, "stanwvo", "stanwvo", "the `command` under study")
	flag.StringVar(&opts.engine, "engine", "embedded", "embedded or cmdstan")
	flag.StringVar(&opts.out, "out", "out", "write the results to `dir`")
	flag.IntVar(&opts.seed, "seed", 1, "seed everything random")
	flag.BoolVar(&opts.short, "short", false, "use fewer draws, folds, updates and rows")
	flag.StringVar(&opts.only, "only", "", "run only the parts of a trial whose titles have this `text`")
	flag.DurationVar(&opts.limit, "limit", 10*time.Minute, "give each entry of the corpus this much `time`")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, opts, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "experiments:", err)
		os.Exit(1)
	}
}

// run carries out the corpus, or the named trials and studies, or all the studies.
func run(ctx context.Context, opts options, names []string) error {
	if len(names) > 0 && names[0] == "corpus" {
		if len(names) == 1 {
			return errors.New("usage: experiments [FLAGS] corpus DIR [POSTERIOR...]")
		}
		return replayCorpus(ctx, opts, names[1], names[2:])
	}
	var known []string
	for _, s := range studies {
		known = append(known, s.name)
	}
	ofThePaper := len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return slices.Contains(known, name) })
	for _, t := range allTrials {
		known = append(known, t.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("there is no study or trial %q; choose among %v", name, known)
		}
	}
	var failures error
	for _, t := range allTrials {
		if !slices.Contains(names, t.name) {
			continue
		}
		if err := t.carryOut(ctx, opts); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", t.name, err))
		}
	}
	if ofThePaper {
		failures = errors.Join(failures, runStudies(ctx, opts, names))
	}
	return failures
}

// runStudies carries out the named studies, or all, and prints the table. One that fails does not stop
// the others.
func runStudies(ctx context.Context, opts options, names []string) error {
	var failures []error
	for _, s := range studies {
		if len(names) > 0 && !slices.Contains(names, s.name) || opts.short && !s.hasShortForm() {
			continue
		}
		start := time.Now()
		if _, err := s.carryOut(ctx, opts); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", s.name, err))
			continue
		}
		fmt.Fprintf(os.Stderr, "%s: %.0f s\n", s.name, time.Since(start).Seconds())
	}
	table, err := joinTable(opts.out)
	if err != nil {
		return err
	}
	fmt.Print(table)
	return errors.Join(append(failures, os.WriteFile(filepath.Join(opts.out, tableFile), []byte(table), 0o644))...)
}

// carryOut runs the study in a fresh directory, which keeps its figures, beliefs, commands and rows.
func (s study) carryOut(ctx context.Context, opts options) ([]*row, error) {
	l := &lab{options: opts, effort: s.full, dir: filepath.Join(opts.out, s.name)}
	if err := freshDir(l.dir); err != nil {
		return nil, err
	}
	if opts.short {
		l.effort = s.short
	}
	if err := s.run(ctx, l); err != nil {
		return nil, err
	}
	for _, r := range l.rows {
		if line := markdown(s.title, []*row{r}); strings.Contains(line, "NaN") {
			return nil, fmt.Errorf("a figure could not be computed: %s", line)
		}
	}
	return l.rows, l.write(rowsFile, []byte(markdown(s.title, l.rows)))
}
