package pipeline

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/join"
	"github.com/stanwvo/stanwvo/internal/record"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/sample"
	"github.com/stanwvo/stanwvo/internal/setting"
	"github.com/stanwvo/stanwvo/internal/stan/space"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/understand"
)

// stored is a belief that has been read, with its program.
type stored struct {
	*belief.Belief
	dir     string
	program *understand.Program
}

func readStored(dir string) (*stored, error) {
	b, err := belief.Read(dir)
	if err != nil {
		return nil, err
	}
	program, err := understand.Stored(b, dir)
	return &stored{b, dir, program}, err
}

// resume begins a step that builds on beliefs, whose program is that of the first. The step has
// their virtual observations, and a model that is not yet bound to a batch.
func (c *command) resume(ctx context.Context, name string, settings setting.Settings, from ...*stored) (step record.Step, err error) {
	step = record.Step{Command: name, Program: from[0].program}
	for _, s := range from {
		step.Parents, step.ParentDirs = append(step.Parents, s.Belief), append(step.ParentDirs, s.dir)
	}
	if step.Attached, err = c.attachment(from...); err != nil {
		return step, err
	}
	if step.Sampler, err = c.sampler(settings, step.Parents...); err != nil {
		return step, err
	}
	if limit, usual := step.Sampler.MaxKL, setting.Defaults().MaxKL; limit > usual && limit == settings.MaxKL {
		c.warn("%s sets --max-kl to %g, so the check is looser than usual; pass --max-kl %g to restore it", from[0].dir, limit, usual)
	}
	c.remind(step.Program)
	if err := step.Program.Supports(step.Sampler.Settings); err != nil {
		return step, err
	}
	if step.Model, err = step.Program.Model(ctx, c.engine); err != nil {
		return step, err
	}
	for _, s := range from {
		virtual, err := join.Virtual(step.Model, s.Belief, s.dir)
		if err == nil {
			err = s.program.CheckMeaning(ctx, c.engine, s.Belief, s.dir)
		}
		if err != nil {
			return step, err
		}
		if step.Old = append(step.Old, virtual...); s.Forced() {
			c.aside(s.dir + " was written with --force although a check failed, so what is built on it may be wrong too") // the history tells
		}
	}
	step.Twin = join.Twins(step.Model, step.Parents)
	return step, nil
}

// bind gives a resumed step its batch, builds its programs, and sees that the old virtual
// observations keep their meaning beside that batch.
func (c *command) bind(ctx context.Context, step record.Step, batch standata.Data) (_ record.Step, err error) {
	step.Model, step.Batch = step.Model.Bind(batch, step.Model.Held(step.Parents[0].Data)), batch
	if err := model.Build(step.Model.Working, step.Model.Weighted); err != nil {
		return step, err
	}
	if step, err = c.joinSummaries(ctx, step); err != nil {
		return step, err
	}
	m := step.Model
	for _, parent := range step.Parents {
		if err := join.CheckGrowth(ctx, m, parent); err != nil {
			return step, err
		}
	}
	if step, err = c.join(step); err != nil {
		return step, err
	}
	starts := space.Extend(m.Sized, step.WorkingData(), step.Parents[0].Starts.Table(), step.Sampler.Random(sample.ForProof))
	return step, step.Summaries.Check(ctx, step.Evidence, starts)
}

// joinSummaries adds the step's summaries over all batches, and lets those that count groups grow.
func (c *command) joinSummaries(ctx context.Context, step record.Step) (record.Step, error) {
	joined, warning, err := join.AddSummaries(ctx, step.Model, step.Parents, step.Batch, step.Program.Count(step.Batch))
	if err != nil {
		return step, err
	}
	if warning != "" {
		c.warn("%s", warning)
	}
	step.Summaries, step.Model = joined, joined.Grow(step.Model)
	return step, nil
}

// Show reads a belief. It warns if that belief could not be built on.
func Show(ctx context.Context, dir string, opts Options) (Outcome, error) {
	return execute(ctx, opts, func(ctx context.Context, c *command) (err error) {
		if c.Belief, err = belief.Read(dir); err != nil {
			return err
		}
		if _, err := routes.Named(c.Belief.Route); err != nil {
			return err
		}
		if err := routes.Check(c.Belief.Settings); err != nil {
			return problem.Hint(fmt.Errorf("%s: %w", filepath.Join(dir, belief.ManifestFile), err), belief.HintRestore)
		}
		program, err := understand.Stored(c.Belief, dir)
		if err == nil {
			err = program.CheckMeaning(ctx, c.engine, c.Belief, dir)
		}
		if err != nil {
			c.warn("do not rely on this belief: %v", err)
		}
		return ctx.Err()
	})
}

// join lets the route have its say on a step that is bound to its batch.
func (c *command) join(step record.Step) (record.Step, error) {
	joiner, ok := step.Program.Rewrite.(route.Joiner)
	if !ok {
		return step, nil
	}
	joined, err := joiner.Join(route.Joining{Evidence: step.Evidence, Parents: step.Parents, Options: c.Reading, Discounted: step.Discount != 0, Gaps: step.File.Gaps})
	if err != nil {
		return step, err
	}
	step.Evidence, step.Counts, c.Warnings = joined.Evidence, joined.Counts, append(c.Warnings, joined.Warnings...)
	return step, nil
}
