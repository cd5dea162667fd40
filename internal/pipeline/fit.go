package pipeline

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/join"
	"github.com/stanwvo/stanwvo/internal/record"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/sample"
	"github.com/stanwvo/stanwvo/internal/setting"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/understand"
)

// Source is a program and its first data.
type Source struct {
	Program, Data string         // paths
	Rows          [][]string     // the sizes that count rows, or nil to guess them
	Reading       setting.Values // the routes' options that say how to read the program
	Like          string         // a belief whose reading and held summaries to adopt
}

// Fit forms a first belief.
func Fit(ctx context.Context, source Source, opts Options) (Outcome, error) {
	return execute(ctx, opts, func(ctx context.Context, c *command) error {
		files, err := c.load(source)
		if err != nil {
			return err
		}
		out, err := c.claimOutput(ctx, source.Program, source.Data, source.Like)
		if err != nil {
			return err
		}
		step, err := c.understand(ctx, files)
		if err == nil {
			err = c.absorb(ctx, step, out)
		}
		return blameBatch(source.Data, files.batch, err)
	})
}

// loaded is a Source whose files have been read.
type loaded struct {
	Source
	program *flow.Program
	batch   standata.Data
	sampler sample.Sampler
	like    *stored // nil without Like
}

func (c *command) load(source Source) (files loaded, err error) {
	files.Source = source
	if files.program, err = understand.Load(source.Program); err != nil {
		return files, err
	}
	settings, constants := routes.Defaults(), standata.Data(nil)
	if source.Like != "" {
		if files.like, err = readStored(source.Like); err != nil {
			return files, err
		}
		like := files.like
		if err := understand.SameText(like.program.Plan.Written, files.program.File, like.dir, source.Program); err != nil {
			return files, problem.Hint(err, "--like needs the program that %s was fitted with", like.dir)
		}
		constants = join.Constants(like.program.Plan, like.Data)
		settings.Method, settings.Route = like.Settings.Method, like.Settings.Route
	}
	if files.sampler, err = c.sampler(settings); err != nil {
		return files, err
	}
	files.batch, err = c.readBatch(source.Data, files.program.Decls(syntax.Data), constants, nil)
	return files, err
}

// understand finds how to read the program, and proves that reading on the batch.
func (c *command) understand(ctx context.Context, files loaded) (step record.Step, err error) {
	step = record.Step{Command: "fit", Sampler: files.sampler, Evidence: model.Evidence{Batch: files.batch}, File: join.File{Data: files.batch}}
	if files.like != nil {
		step.Program, step.Model, err = c.adopt(ctx, files)
	} else {
		request := route.Request{Program: files.program, Batch: files.batch, Rows: files.Rows, Options: files.Reading, Settings: files.sampler.Settings}
		step.Program, step.Model, err = understand.First(ctx, c.engine, request, files.sampler)
	}
	if err != nil {
		return step, err
	}
	c.Notes = append(c.Notes, step.Program.Notes...)
	c.remind(step.Program)
	return c.joinSummaries(ctx, step)
}

// adopt reads the program as another belief does, and holds the same summaries.
func (c *command) adopt(ctx context.Context, files loaded) (*understand.Program, *model.Model, error) {
	like := files.like
	p, err := like.program.Like(files.program)
	if err != nil {
		return nil, nil, err
	}
	if err := join.SameConstants(p.Plan, like.Data, files.batch, like.dir, "this fit's data", true); err != nil {
		return nil, nil, err
	}
	m, err := p.Try(ctx, c.engine, files.batch, files.sampler)
	if err != nil {
		return nil, nil, p.Explained(ctx, err)
	}
	return p, m.Bind(files.batch, m.Held(like.Data)), nil
}
