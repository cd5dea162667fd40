package pipeline

import (
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/compress"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Source is a program and its first data.
type Source struct {
	Program, Data string     // paths
	More          []string   // of further files, whose rows follow those of Data
	Rows          [][]string // the sizes that count rows, or nil to guess them
	Like          string     // a belief whose reading and held summaries to adopt
	Pilot         int        // the number of rows to sample in place of all, or 0 to leave that open
}

func (s Source) paths() []string { return append([]string{s.Data}, s.More...) }

// dataName returns what messages call the data.
func (s Source) dataName() string {
	if len(s.More) == 0 {
		return s.Data
	}
	return s.Data + " and " + belief.Count(len(s.More), "more file")
}

// Fit forms a first belief.
func Fit(ctx context.Context, source Source, opts Options) (Reply, error) {
	return execute(ctx, opts, func(ctx context.Context, c *command) error {
		files, err := c.load(source, routes.Defaults())
		if err != nil {
			return err
		}
		out, err := c.claimOutput(ctx, source.Program, source.Data, source.Like)
		if err != nil {
			return err
		}
		step, err := c.solveFirst(ctx, files)
		if err == nil {
			return c.conclude(ctx, step, out)
		}
		return blameBatch(source.Data, files.batch.Data, blameCode(ctx, step, err))
	})
}

// solveFirst reads the program, and solves the first step. If dropping its groups fails, it tries a reading
// under which they can be kept whole.
func (c *command) solveFirst(ctx context.Context, files loaded) (Step, error) {
	before := c.Reply
	step, err := c.understand(ctx, files)
	if err != nil {
		return step, err
	}
	step.Pilot, step.Guide = c.pilot(step, files.Pilot), guide(step, files.guide)
	if step.Guide != nil {
		step.Awake = files.guide.Virtual.Awake
	}
	step, err = c.solve(ctx, step)
	why := compress.Unrunnable
	switch {
	case !step.Program.Plan.Units.Closed || files.like != nil || step.Sampler.Size > 0:
		return step, err
	case model.Rejected(err):
	case err == nil && !step.Result.Verdict.Passed() && step.Posterior.Lasting.Verdict.Passed():
		why = step.Result.Verdict.Failures[0].Problem
	default:
		return step, err
	}
	first := c.Reply
	c.Notes, c.Warnings = slices.Clip(before.Notes), slices.Clip(before.Warnings)
	files.exact = true
	exact, refusal := c.understand(ctx, files)
	if refusal != nil || exact.Program.Reading.Same(step.Program.Reading) {
		c.Reply = first
		return step, err
	}
	c.Notes = append(c.Notes, "the virtual groups hold real rows, since without them "+why)
	return c.solve(ctx, exact)
}

// loaded is a Source whose files have been read.
type loaded struct {
	Source
	program  *flow.Program
	file     *datafile.File
	batch    datafile.Batch
	sampler  sample.Sampler
	like     *stored // nil without Like
	guide    *stored // a belief to start from, or nil
	attached belief.Attachment
	exact    bool // as in route.Request
}

// step begins a first step.
func (files loaded) step() Step {
	return Step{Command: "fit", Path: files.dataName(), Paths: files.paths(), Sampler: files.sampler, Attached: files.attached}
}

// request returns what the routes need in order to read the program.
func (c *command) request(files loaded) route.Request {
	return route.Request{Program: files.program, Batch: files.batch.Data, Rows: files.Rows, Options: c.Reading, Answers: c.Answers, Settings: files.sampler.Settings, Exact: files.exact}
}

// load reads a source, and lays the user's settings over the given ones.
func (c *command) load(source Source, settings setting.Settings) (files loaded, err error) {
	files.Source = source
	if files.program, err = routes.Load(source.Program); err != nil {
		return files, err
	}
	options := c.fileOptions(files.program)
	var models []*stored
	if source.Like != "" {
		if files.like, err = readStored(source.Like); err != nil {
			return files, err
		}
		like := files.like
		if err := like.checkCompressed(); err != nil {
			return files, err
		}
		if err := routes.SameText(like.program.Plan.Written, files.program.File, like.dir, source.Program); err != nil {
			return files, problem.Hint(err, "--like needs the program that %s was fitted with", like.dir)
		}
		if c.Answers, err = c.Answers.With(like.Answers, like.dir); err != nil {
			return files, err
		}
		options = c.fileOptionsAfter(like)
		options.Coding = like.Coding.Lent()
		for _, v := range like.program.Plan.PerBatchData {
			delete(options.Defaults, v.Name)
		}
		settings.Method, settings.Route = like.Settings.Method, like.Settings.Route
		models = append(models, like)
	}
	if files.attached, err = c.attachment(models...); err != nil {
		return files, err
	}
	if files.sampler, err = c.sampler(settings); err != nil {
		return files, err
	}
	if files.file, err = c.openData(source); err != nil {
		return files, err
	}
	if files.batch, err = files.file.Batch(files.program.Decls(syntax.Data), options); err != nil {
		return files, err
	}
	if like := files.like; like != nil {
		if files.batch, err = join.MatchArms(like.program.Plan, files.batch, like.Belief, c.Answers, source.dataName(), like.dir); err != nil {
			return files, err
		}
	}
	return files, checkParameters(files.program, files.batch.Data, source.dataName())
}

// understand finds how to read the program, and proves that reading on the batch.
func (c *command) understand(ctx context.Context, files loaded) (step Step, err error) {
	if step, err = c.read(ctx, files.step(), files); err != nil {
		return step, err
	}
	if err := checkUnbroken(step.Path, files.batch, step.Program.Plan.Units); err != nil {
		return step, err
	}
	step.File = join.NewFile(step.Model, files.batch, step.Batch)
	if files.like != nil && files.like.Unread.Arms != nil {
		step.File.Arms = files.like.Unread.Arms // the rows have been put in their order
	}
	ordered, sorted, err := c.arrival(step).InOrder()
	if sorted {
		files.batch.Data = ordered.Batch
		step, err = c.read(ctx, step, files)
	}
	if err != nil {
		return step, err
	}
	if step.File, err = ordered.CheckDates(); err != nil {
		return step, err
	}
	if step, err = c.join(step); err != nil {
		return step, err
	}
	c.Notes = append(c.Notes, step.Program.Notes...)
	c.remind(step.Program)
	var like *belief.Belief
	if files.like != nil {
		like, c.Holds = files.like.Belief, slices.Concat(c.Holds, files.like.Holds)
	}
	if step, err = c.follow(ctx, step, like); err != nil {
		return step, err
	}
	return c.settleCoding(ctx, step, files)
}

// read gives a first step its program, its model and its batch.
func (c *command) read(ctx context.Context, step Step, files loaded) (_ Step, err error) {
	if files.like != nil {
		step.Program, step.Model, err = c.adopt(ctx, files)
	} else {
		step.Program, step.Model, err = routes.First(ctx, c.engine, c.request(files), files.sampler)
	}
	if err == nil {
		step.Batch = step.Program.Complete(files.batch.Data)
	}
	return step, err
}

// settleCoding gives a first step its coding, and sees that any labels may be numbered as they were.
func (c *command) settleCoding(ctx context.Context, step Step, files loaded) (_ Step, err error) {
	// Which names last depends on which sizes count rows, and that is known only now. The numbers
	// come out the same.
	batch := files.batch
	if files.like == nil && len(batch.Coding.Axes)+len(batch.Coding.Labels) > 0 {
		options := c.fileOptions(files.program)
		options.Fresh = freshSizes(step.Program.Plan)
		if batch, err = files.file.Batch(files.program.Decls(syntax.Data), options); err != nil {
			return step, err
		}
	}
	step.Coding = batch.Coding
	if err := checkNumbering(ctx, step, step.Coding.Numbered()); err != nil {
		return step, err
	}
	c.tell(batch)
	return step, c.checkDerived(ctx, step, step.Coding.Numbered())
}

// adopt reads the program as another belief does.
func (c *command) adopt(ctx context.Context, files loaded) (*routes.Rewritten, *model.Model, error) {
	like := files.like
	p, err := like.program.Like(files.program, c.Answers)
	if err != nil {
		return nil, nil, err
	}
	if err := join.SameConstants(p.Plan, like.Data, files.batch.Data, like.dir, "this fit's data", true); err != nil {
		return nil, nil, err
	}
	m, err := p.Try(ctx, c.engine, p.Complete(files.batch.Data), files.sampler)
	if err != nil {
		return nil, nil, p.Explained(ctx, err)
	}
	return p, m, nil
}

// pilot returns Step.Pilot, given the number of rows that the user has asked for.
func (c *command) pilot(step Step, asked int) int {
	switch {
	case asked > 0 && (!step.Program.Plan.Units.Exchangeable || len(c.Draws) > 0):
		c.Notes = append(c.Notes, "--pilot does not apply here: it needs independent rows, no parameters that are dropped, and no --draws")
		return -1
	case asked >= step.Program.Count(step.Batch):
		return -1
	}
	return asked
}
