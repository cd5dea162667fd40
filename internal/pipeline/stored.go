package pipeline

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/join"
	"github.com/stanwvo/stanwvo/internal/record"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/setting"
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
		step.Parents = append(step.Parents, s.Belief)
	}
	if step.Sampler, err = c.sampler(settings, step.Parents...); err != nil {
		return step, err
	}
	if limit, usual := step.Sampler.MaxKL, setting.Defaults().MaxKL; limit > usual && limit == settings.MaxKL {
		c.warn("%s sets --max-kl to %g, so the check is looser than usual; pass --max-kl %g to restore it", from[0].dir, limit, usual)
	}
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
			c.warn("%s was written with --force although a check failed, so what is built on it may be wrong too", s.dir)
		}
	}
	return step, nil
}

// bind gives a resumed step its batch, builds its programs, and sees that the old virtual
// observations keep their meaning beside that batch.
func bind(ctx context.Context, step record.Step, batch standata.Data) (record.Step, error) {
	m := step.Model.Bind(batch, step.Model.Held(step.Parents[0].Data))
	step.Model, step.Batch = m, batch
	if err := model.Build(m.Working, m.Weighted); err != nil {
		return step, err
	}
	for _, parent := range step.Parents {
		if err := join.CheckGrowth(ctx, m, parent); err != nil {
			return step, err
		}
	}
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
