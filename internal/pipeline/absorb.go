package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/compress"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/pipeline/record"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// absorb is the path that the commands share. The step has its program, evidence and parents; this
// adds the posterior and the virtual observations, and writes the belief.
func (c *command) absorb(ctx context.Context, step record.Step, out output) error {
	if err := c.askIfForced(step); err != nil {
		return err
	}
	step, err := c.solve(ctx, step)
	if err != nil {
		return blameCode(ctx, step, err)
	}
	return c.conclude(ctx, step, out)
}

// solve adds the posterior, and the virtual observations with the verdict on them.
func (c *command) solve(ctx context.Context, step record.Step) (_ record.Step, err error) {
	if err := c.checkStrict(); err != nil {
		return step, err
	}
	if step, err = restateParents(ctx, step); err != nil {
		return step, err
	}
	first := len(step.Parents) == 0
	job := compress.Job{Evidence: step.Evidence, Parents: step.Parents, Rewrite: step.Program.Rewrite, Sampler: step.Sampler, Force: c.Force,
		OwnDraws: len(c.Draws) > 0, RandomStarts: first && c.Init == "" && len(c.Draws) == 0 && step.Pilot == 0}

	if step.Posterior.All, step.Posterior.Rough, err = c.draw(ctx, step, job); err != nil {
		return step, err
	}
	c.Notes = append(c.Notes, step.Posterior.All.Notes...)
	if step, err = c.reconstruct(ctx, step, job); err != nil {
		return step, err
	}
	if step.Posterior.Rough && !step.Result.Verdict.Passed() && step.Pilot > 0 {
		c.Notes = append(c.Notes, "the result of the pilot failed its check, so all the rows are sampled: "+step.Result.Verdict.Failures[0].Problem)
		step.Pilot = 0
		return c.solve(ctx, step)
	}
	return step, nil
}

// conclude writes the belief, unless its check has failed.
func (c *command) conclude(ctx context.Context, step record.Step, out output) error {
	if verdict := step.Result.Verdict; !verdict.Passed() && !c.Force {
		return c.failed(step, verdict, out)
	}
	return blameCode(ctx, step, c.write(ctx, step, out))
}

// reconstruct proves the step's program again at its draws, and adds checked virtual observations.
// If the sampler has failed, the result has nothing but that verdict.
func (c *command) reconstruct(ctx context.Context, step record.Step, job compress.Job) (_ record.Step, err error) {
	fit, rough := step.Posterior.All, step.Posterior.Rough
	if err := step.Program.Confirm(ctx, step.Evidence, fit, len(step.Parents) == 0, step.Sampler); err != nil {
		return step, err
	}
	if err := relabel.Check(ctx, step.Evidence, step.Coding.Numbered(), fit.Points(sample.TrialPoints)); err != nil {
		return step, err
	}
	step.Model = step.Model.Filled(fit.Chains[0])
	job.Model = step.Model
	if step.Posterior, err = job.Posterior(ctx, fit); err != nil {
		return step, err
	}
	step.Posterior.Rough, step.Result = rough, &compress.Outcome{Verdict: step.Posterior.Lasting.Verdict}
	if !step.Result.Verdict.Passed() && !c.Force {
		return step, nil
	}
	if step.Result, err = job.Checked(ctx, step.Posterior); err == nil {
		c.Notes = append(c.Notes, step.Result.Notes...)
	}
	return step, err
}

// draw returns draws of the posterior: the sampler's, or the user's own. They are rough if they
// come from a first compression, as those of a pilot do.
func (c *command) draw(ctx context.Context, step record.Step, job compress.Job) (fit *sample.Fit, rough bool, err error) {
	warm := c.warmStart(step)
	switch {
	case len(c.Draws) > 0:
		if fit, err = step.Sampler.Read(ctx, step.Evidence, c.Draws); err != nil {
			return nil, false, err
		}
		c.Warnings = append(c.Warnings, fit.Warnings...)
		if fit.Approximate == "" {
			return fit, false, c.vouchFor(step, fit)
		}
		c.aside("the " + fit.Approximate + " draws are approximate, so they only guide a first compression; the belief rests on a fit of that, and is checked as usual")
	case step.Pilot > 0:
		if fit, err = job.Pilot(ctx, step.Pilot); err != nil {
			return nil, false, err
		}
	}
	if fit != nil {
		if refined, err := job.Refine(ctx, fit); refined != nil || err != nil {
			return refined, true, err
		}
		c.Notes = append(c.Notes, "no compression around the first draws came near enough to the posterior, so all the rows are sampled")
		warm = sample.Warm{Points: []*draws.Table{fit.Points(step.Sampler.Chains)}}
	}
	fit, err = step.Sampler.Posterior(ctx, step.Evidence, warm)
	return fit, false, err
}

// warmStart starts the chains inside the parents' posteriors, with the first one's tuning if that still fits.
func (c *command) warmStart(step record.Step) (warm sample.Warm) {
	for _, parent := range step.Parents {
		warm.Points = append(warm.Points, space.Grow(step.Model.Sized, step.Model.Data(step.Batch, nil), parent.Starts.Table()))
	}
	if len(step.Parents) == 0 {
		return warm
	}
	parent := step.Parents[0]
	if warm.Diverged = parent.Check.Divergences > 0; parent.Starts.StepSize > 0 && parent.Settings.Metric == step.Sampler.Metric {
		warm.Tuning, warm.Hurry = &engine.Tuning{StepSize: parent.Starts.StepSize, InvMetric: parent.Starts.InvMetric}, step.Sampler.Given.IterWarmup == 0
		if join.Grew(step.Model, parent) || len(step.Program.Plan.Transient) > 0 {
			warm.Tuning = step.Sampler.Resized(step.Model, step.Model.Data(step.Batch, nil), parent.Starts.Columns, *warm.Tuning)
		}
	}
	return warm
}

// failed keeps the draws, which may have been costly, and returns the CheckError.
func (c *command) failed(step record.Step, verdict check.Verdict, out output) error {
	c.Warnings = append(c.Warnings, verdict.Warnings...)
	failure := &CheckError{Failures: verdict.Failures}
	if len(c.Draws) > 0 {
		return failure
	}
	if err := belief.KeepDraws(out.dir+drawsSuffix, step.Sampler.CSV(step.Posterior.All), sources(step)...); err != nil {
		return errors.Join(failure, fmt.Errorf("the draws could not be kept: %w", err))
	}
	failure.Draws = out.drawsDir()
	return failure
}

func (c *command) write(ctx context.Context, step record.Step, out output) error {
	defer progress.Begin(ctx, "writing "+out.name).Finish()
	e, err := c.engine()
	if err != nil {
		return err
	}
	step.Engine, step.Warnings, step.Answers = e.Name(), c.lastingWarnings(), c.Answers
	step.Holds = slices.Clone(c.Holds)
	for _, parent := range step.Parents {
		step.Holds = append(step.Holds, parent.Holds...)
	}
	step.Holds = slices.Compact(slices.Sorted(slices.Values(step.Holds)))
	b, extras, err := step.Belief(ctx)
	if err != nil {
		return err
	}
	if c.Warnings = append(c.Warnings, b.Check.Warnings...); len(b.Virtual.Lost) > 0 {
		c.Notes = append(c.Notes, "these quantities need more than the last rows, so the summary leaves them out: "+strings.Join(b.Virtual.Lost, ", "))
	}
	if err := out.checkReplaceable(); err != nil {
		return err
	}
	// A belief has every batch of its parent, whose history is slow to read again if it is long.
	var displaced []string
	if !slices.ContainsFunc(step.ParentDirs, out.is) {
		displaced = b.Displaces(out.name)
	}
	if err := c.checkStrict(displaced...); err != nil {
		return err
	}
	if err := b.Write(out.dir, extras, sources(step)...); err != nil {
		return err
	}
	c.Notes = append(c.Notes, out.exposes(step.Path)...)
	c.Belief, c.Warnings = b, append(c.Warnings, displaced...)
	return nil
}
