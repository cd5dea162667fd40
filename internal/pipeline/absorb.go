package pipeline

import (
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/drift"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/compress"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/summaries"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route/routes"
)

// Step is all that one fit, update, merge or sync has worked out.
type Step struct {
	model.Evidence
	Command    string
	Program    *routes.Rewritten
	Engine     string
	Sampler    sample.Sampler
	Parents    []*belief.Belief
	ParentDirs []string // as the user gave them
	Path       string   // of the data file, or "" for a merge; for several files, what messages call them
	Paths      []string // of those several
	Warnings   []string // that the command has given about the program and the data
	Answers    question.Answers
	Discount   float64        // of the old weights, or 0 for none
	Pilot      int            // the number of rows to sample in place of the batch; 0 leaves that open, and -1 forbids it
	Counts     map[string]int // as in route.Joined
	Summaries  summaries.List
	File       join.File // that the batch came from
	Coding     codebook.Codebook
	Attached   belief.Attachment
	Holds      []string // as in the manifest

	// These belong to a sync.
	Way          belief.Way
	All          standata.Data  // of which the batch is the rest
	Guide        *sample.Warm   // from a belief that is no parent, or nil
	Uncompressed belief.Virtual // why all the data are kept, if they are
	Doubted      bool           // as in compress.Job
	Replaces     replacement

	Asleep    *slept // nil unless groups sleep
	Awake     int    // as in belief.Virtual
	Posterior compress.Posterior
	Result    *compress.Outcome
	Chains    check.Chains      // of the best fit, with the generated quantities that last
	Marginals []belief.Marginal // of those
	Drift     drift.Finding
}

// absorb is the path that the commands share. The step has its program, evidence and parents; this
// adds the posterior and the virtual observations, and writes the belief.
func (c *command) absorb(ctx context.Context, step Step, out output) error {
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
func (c *command) solve(ctx context.Context, step Step) (_ Step, err error) {
	if err := c.checkStrict(); err != nil {
		return step, err
	}
	if step, err = c.solveAsleep(ctx, step); err != nil || step.Asleep != nil {
		return step, err
	}
	if step, err = restateParents(ctx, step); err != nil {
		return step, err
	}
	job := compress.Job{Evidence: step.Evidence, Rewrite: step.Program.Rewrite, Sampler: step.Sampler, Discount: step.Discount, Force: c.Force, Doubted: step.Doubted,
		OwnDraws: len(c.Draws) > 0, RandomStarts: len(step.Parents) == 0 && step.Guide == nil && c.Init == "" && len(c.Draws) == 0}

	if step.Posterior.All, step.Posterior.Rough, err = c.draw(ctx, step, job); err != nil {
		return step, err
	}
	if job, err = job.Wake(ctx, step.Posterior.All); err == nil && job.Woken {
		step.Parts = job.Parts
		step.Posterior.All, step.Posterior.Rough, err = c.draw(ctx, step, job)
	}
	if err != nil {
		return step, err
	}
	c.Notes = append(c.Notes, step.Posterior.All.Notes...)
	if step, err = c.reconstruct(ctx, step, job); err != nil {
		return step, err
	}
	if step.Posterior.Rough && !step.Result.Verdict.Passed() && len(c.Draws) == 0 && !step.Result.Stale() {
		c.Notes = append(c.Notes, "the result of the pilot failed its check, so all the rows are sampled: "+step.Result.Verdict.Failures[0].Problem)
		step.Pilot = -1
		return c.solve(ctx, step)
	}
	if !step.Result.Verdict.Passed() && !c.Force {
		return step, nil
	}
	return describe(ctx, step)
}

// conclude writes the belief, unless its check has failed.
func (c *command) conclude(ctx context.Context, step Step, out output) error {
	if verdict := step.Result.Verdict; !verdict.Passed() && !c.Force {
		return c.failed(step, verdict, out)
	}
	return c.write(ctx, step, out)
}

// reconstruct proves the step's program again at its draws, and adds checked virtual observations.
// If the sampler has failed, the result has nothing but that verdict.
func (c *command) reconstruct(ctx context.Context, step Step, job compress.Job) (_ Step, err error) {
	fit, rough := step.Posterior.All, step.Posterior.Rough
	if err := step.Program.Confirm(ctx, step.Evidence, fit.Points(sample.TrialPoints), fit.LogDensity, len(step.Parents) == 0, step.Sampler); err != nil {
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
	if job.Parts, err = withRegions(ctx, job, step.Parents); err != nil {
		return step, err
	}
	if step.Result, err = job.Checked(ctx, step.Posterior); err == nil {
		c.Notes = append(c.Notes, step.Result.Notes...)
	}
	return step, err
}

// withRegions returns a job's parts, in which each parent's virtual one has the region that it has today.
func withRegions(ctx context.Context, job compress.Job, parents []*belief.Belief) (parts evidence.Parts, err error) {
	parts = slices.Clone(job.Parts)
	for i := range parts {
		if parts[i].State != evidence.Virtual {
			continue
		}
		if parts[i].Region, err = job.Region(ctx, parents[0]); err != nil {
			return nil, err
		}
		parents = parents[1:]
	}
	return parts, nil
}

// draw returns draws of the posterior: the sampler's, or the user's own. They are rough if they
// come from a first compression, as those of a pilot do.
func (c *command) draw(ctx context.Context, step Step, job compress.Job) (fit *sample.Fit, rough bool, err error) {
	warm, pilot := c.warmStart(step), step.Pilot
	if pilot == 0 {
		pilot = job.PilotRows()
	}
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
	case pilot > 0:
		// A pilot that was not asked for must not be the reason for a failure.
		if fit, err = job.Pilot(ctx, pilot, warm); step.Pilot == 0 && (model.Rejected(err) || err == nil && fit.Verdict.Hopeless()) {
			fit = nil
		} else if err != nil {
			return nil, false, err
		}
	}
	if asked := step.Pilot > 0 || len(c.Draws) > 0; fit != nil {
		if refined, err := job.Refine(ctx, fit, asked); refined != nil || err != nil && (asked || !model.Rejected(err)) {
			return refined, true, err
		}
		if asked {
			c.Notes = append(c.Notes, "no compression around the first draws came near enough to the posterior, so all the rows are sampled")
		}
		warm = fit.Warm()
	}
	fit, err = job.Sample(ctx, warm)
	return fit, false, err
}
