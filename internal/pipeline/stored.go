package pipeline

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/join"
	"github.com/stanwvo/stanwvo/internal/record"
	"github.com/stanwvo/stanwvo/internal/setting"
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
		if c.Answers, err = c.Answers.With(s.Answers, s.dir); err != nil {
			return step, err
		}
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
