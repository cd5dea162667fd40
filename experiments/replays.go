package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/stanwvo/stanwvo/experiments/internal/replay"
	"github.com/stanwvo/stanwvo/internal/belief"
)

// The trials of series and of dropped groups, judged by the unchanged program on the joined data.

// replayed is a case whose data, and program if it names none, a script in data/ writes.
type replayed struct {
	name, title string
	replay.Case
}

func (l *lab) replay(ctx context.Context, name string, s replayed) (replay.Result, error) {
	runner, err := l.runner(name)
	if err != nil {
		return replay.Result{}, err
	}
	s.Data = filepath.Join(runner.Dir, "whole.json")
	script := exec.CommandContext(ctx, "python3", "data/write.py", s.name, s.Data)
	if s.Program == "" {
		s.Program = filepath.Join(runner.Dir, "model.stan")
		script = exec.CommandContext(ctx, "Rscript", "data/brms.R", s.name, s.Data, s.Program)
	}
	if said, err := script.CombinedOutput(); err != nil {
		return replay.Result{}, fmt.Errorf("%s: %w\n%s", script, err, said)
	}
	return replay.Run(ctx, runner, l.engine, s.Case)
}

// replays makes a table of some cases. Each must agree with its refit, and meet the target.
func (l *lab) replays(ctx context.Context, subjects []replayed, target func(replay.Result) bool) (*sheet, error) {
	table := &sheet{header: []string{"Model and data", "Kept", "KL", "Worst mean, in sds", "Worst sd", "Worst derived quantity, in standard errors", "Last step, s", "Refit, s", "Met"}}
	for i, s := range subjects {
		if !l.wanted(s.title) {
			continue
		}
		r, err := l.replay(ctx, fmt.Sprint(i+1, "-", s.name), s)
		switch {
		case err != nil:
			return nil, err
		case r.Route == "":
			table.add(s.title, r.Reason, "", "", "", "", "", "", table.met(false))
		default:
			table.add(s.title, keptOf(r), ifMeasured(r.KL), spell(r.Shift), fmt.Sprintf("%.0f%%", 100*r.Scale), ifMeasured(r.Derived),
				fmt.Sprintf("%.1f", r.LastStep), fmt.Sprintf("%.1f", r.Refit), table.met(r.Agrees && target(r)))
		}
		fmt.Fprintln(os.Stderr, table.rows[len(table.rows)-1])
	}
	return table, nil
}

func keptOf(r replay.Result) string {
	return fmt.Sprintf("%d of %s", r.Kept, belief.Count(r.Absorbed, r.Unit))
}

func ifMeasured(figure float64) string {
	if figure < 0 {
		return ""
	}
	return spell(figure)
}

func longSeries(ctx context.Context, l *lab) (*sheet, error) {
	five := func(name, title, program string) replayed {
		return replayed{name, title, replay.Case{Program: "../e2e/testdata/series/" + program + ".stan", Batches: 5, Flags: shortChains, RefitDraws: 500}}
	}
	single := five("sunspots", "AR(2), with the last 200 months one at a time", "ar2")
	single.Batches, single.SingleRows = 1, 200
	return l.replays(ctx, []replayed{
		five("sunspots", "AR(2), monthly sunspots", "ar2"),
		five("treering", "ARMA(1,1), tree rings", "arma"),
		five("dow", "GARCH(1,1), daily returns of the Dow Jones", "garch"),
		five("humidity", "Two hidden states, hourly humidity", "markov"),
		five("treering", "Local level by a Kalman filter, tree rings", "kalman"),
		five("adstock", "Geometric adstock with a trend, simulated", "adstock"),
		single,
	}, func(r replay.Result) bool { return r.KL <= 0.01 && 4*r.Kept <= r.Absorbed })
}

func multilevel(ctx context.Context, l *lab) (*sheet, error) {
	const manyGroups = 500
	four := func(name, title, program, groups string) replayed { // long runs, since Monte Carlo error counts against the target
		return replayed{name, title, replay.Case{Program: program, Groups: groups, Batches: 4, LastFlags: []string{"--iter-sampling", "2000"}, RefitDraws: 2000}}
	}
	merged := four("bernoulli", "The Bernoulli `y ~ x + (1 | g)` at two sites, merged", "", "z_1")
	merged.Batches, merged.Merge = 2, true
	return l.replays(ctx, []replayed{
		four("gaussian", "brms, Gaussian `y ~ x + (1 | g)`", "", "z_1"),
		four("bernoulli", "brms, Bernoulli `y ~ x + (1 | g)`", "", "z_1"),
		four("poisson", "brms, Poisson `y ~ x + (1 | g)`", "", "z_1"),
		four("gaussian-slopes", "brms, Gaussian `y ~ x + (1 + x | g)`", "", "z_1"),
		four("bernoulli-slopes", "brms, Bernoulli `y ~ x + (1 + x | g)`", "", "z_1"),
		four("bernoulli-slopes-2000", "The same with twice the groups", "", "z_1"),
		four("overdispersed", "Poisson, with an effect for each row", "../e2e/testdata/nodes/overdispersed.stan", ""),
		four("items", "Two-parameter item response, 10 items", "models/items.stan", ""),
		four("doses", "One-compartment pharmacokinetics", "models/doses.stan", "z"),
		four("bernoulli-alike", "brms, Bernoulli, with a population scale of zero", "", "z_1"),
		four("bernoulli-large-20", "brms, Bernoulli, with 200 rows in each group", "", "z_1"),
		merged,
	}, func(r replay.Result) bool {
		return r.Shift <= 0.1 && r.Scale <= 0.1 && (r.Absorbed < manyGroups || 4*r.Kept <= r.Absorbed && r.LastStep < r.Refit)
	})
}
