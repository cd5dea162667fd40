package pipeline

import (
	"context"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/evidence/summaries"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// stored is a belief that has been read, with its program.
type stored struct {
	*belief.Belief
	dir     string
	program *routes.Rewritten
}

func readStored(dir string) (*stored, error) {
	b, err := belief.Read(dir)
	if err != nil {
		return nil, err
	}
	program, err := routes.Stored(b, dir)
	return &stored{b, dir, program}, err
}

// resume begins a step that builds on beliefs, whose program is that of the first. The step has
// their parts, and a model that is not yet bound to a batch.
func (c *command) resume(ctx context.Context, name string, settings setting.Settings, from ...*stored) (step Step, err error) {
	step = Step{Command: name, Program: from[0].program}
	for _, s := range from {
		if err := s.checkCompressed(); err != nil {
			return step, err
		}
		step.Parents, step.ParentDirs = append(step.Parents, s.Belief), append(step.ParentDirs, s.dir)
		if c.Answers, err = c.Answers.With(s.Answers, s.dir); err != nil {
			return step, err
		}
	}
	if name != "predict" {
		if step.Program, err = c.answered(step); err != nil {
			return step, err
		}
	}
	if step.Attached, err = c.attachment(from...); err != nil {
		return step, err
	}
	if step.Sampler, err = c.sampler(settings, step.Parents...); err != nil {
		return step, err
	}
	c.warnIfLoose(step.Sampler, settings, from[0].dir)
	c.remind(step.Program)
	if err := step.Program.Supports(step.Sampler.Settings); err != nil {
		return step, err
	}
	if step.Model, err = step.Program.Model(ctx, c.engine); err != nil {
		return step, err
	}
	for _, s := range from {
		parts, err := join.Parts(step.Model, s.Belief, s.dir)
		if err == nil {
			err = s.program.CheckMeaning(ctx, c.engine, s.Belief, s.dir)
		}
		if err != nil {
			return step, err
		}
		step.Parts = append(step.Parts, parts...)
		if s.Forced() {
			c.aside(s.dir + " was written with --force although a check failed, so what is built on it may be wrong too") // the history tells
		}
	}
	return step, nil
}

// answered returns the program of a step that adds to its parents, once each of its terms is known to count
// once or for each batch.
func (c *command) answered(step Step) (*routes.Rewritten, error) {
	p := step.Program
	if len(p.Plan.Rowless) == 0 {
		return p, nil
	}
	if err := summaries.AskRowless(p.Plan, c.Answers, step.Parents); err != nil {
		return nil, err
	}
	p, err := p.Like(flow.Resolve(p.Plan.Written), c.Answers)
	if err == nil && c.NewRowsOnly && len(p.Plan.PerBatch) > 0 {
		subject := p.Plan.PerBatch[0].Subject
		err = problem.Hint(fmt.Errorf("--new-rows-only cannot tell which part of %s belongs to the new rows", subject), "pass a file with only the new rows, and their own %s", subject)
	}
	return p, err
}

// checkCompressed refuses a belief that has no virtual observations to build on.
func (s *stored) checkCompressed() error {
	if !s.Uncompressed() {
		return nil
	}
	return problem.Hint(fmt.Errorf("%s holds all its data under your own program, and nothing can be laid beside them, because %s", s.dir, s.Virtual.Why),
		"give all the data to `stanwvo sync`; to predict, add generated quantities to the program")
}

// warnIfLoose tells of a limit that is wider than usual only because the belief in dir has stored it.
func (c *command) warnIfLoose(sampler sample.Sampler, stored setting.Settings, dir string) {
	if limit, usual := sampler.MaxKL, setting.Defaults().MaxKL; limit > usual && limit == stored.MaxKL {
		c.warn("%s sets --max-kl to %g, so the check is looser than usual; pass --max-kl %g to restore it", dir, limit, usual)
	}
}
