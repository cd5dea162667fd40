package pipeline

import (
	"context"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
)

// openData reads the data files as one, with the config's constants beneath it.
func (c *command) openData(source Source) (_ *datafile.File, err error) {
	files := make([]*datafile.File, len(source.paths()))
	for i, path := range source.paths() {
		if files[i], err = datafile.Read(path); err != nil {
			return nil, problem.OrHint(err, "give the path of a data file: Stan JSON, R dump, a CSV table or an .xlsx sheet")
		}
	}
	file, err := datafile.Join(source.dataName(), files)
	if err != nil {
		return nil, err
	}
	return file.Over(c.Constants), nil
}

// fileOptions returns how to read a program's data when no belief has a say.
func (c *command) fileOptions(prog *flow.Program) datafile.Options {
	return datafile.Options{Columns: c.Columns, Levels: c.Levels, DropMissing: c.DropMissing, Answers: c.Answers, Indexes: relabel.Indexes(prog)}
}

// fileOptionsAfter returns how to read data so that their numbers mean what those of a belief do.
func (c *command) fileOptionsAfter(s *stored) datafile.Options {
	plan := s.program.Plan
	opts := c.fileOptions(plan.Program)
	opts.Defaults, opts.Coding, opts.Later, opts.Appended = join.Constants(plan, s.Data), s.Coding, true, c.skipsOldRows()
	opts.Defaults = s.program.Complete(opts.Defaults)
	opts.Fresh = freshSizes(plan)
	return opts
}

// freshSizes returns the sizes whose things need not be the same from batch to batch: those that
// count rows, and those of data that the posterior does not depend on, such as points to predict at.
func freshSizes(plan *analysis.Plan) (names []string) {
	for _, set := range plan.Sets {
		names = append(names, flow.Names(set.Sizes)...)
	}
	for _, v := range plan.Constants() {
		for _, dim := range v.Dims() {
			if size := plan.SizeOf(dim); size != nil && !plan.Needed[size] && !plan.ParameterSizes()[size] {
				names = append(names, size.Name)
			}
		}
	}
	return names
}

// checkNumbering refuses labels whose order matters, before any time is spent on sampling.
func checkNumbering(ctx context.Context, step Step, labels []codebook.Labels) error {
	if len(labels) == 0 {
		return nil
	}
	points, err := step.Sampler.RandomPoints(ctx, step.Model, step.Model.Working, step.WorkingData())
	if err != nil {
		return err
	}
	return relabel.Check(ctx, step.Evidence, labels, points)
}

// checkDerived asks about a quantity outside the log density that depends on how the labels were numbered.
func (c *command) checkDerived(ctx context.Context, step Step, labels []codebook.Labels) error {
	derived := relabel.Derived(step.Model.Plan.Program, labels, c.Answers)
	if len(derived) == 0 {
		return nil
	}
	points, err := step.Sampler.RandomPoints(ctx, step.Model, step.Model.Working, step.WorkingData())
	if err != nil {
		return err
	}
	chosen, _ := c.engine() // it has given a model
	checks, err := engine.ForChecks(chosen)
	if err != nil {
		return err
	}
	return relabel.CheckDerived(ctx, checks, step.Evidence, labels, derived, points)
}

// tell passes on what there is to say about a batch.
func (c *command) tell(batch datafile.Batch) {
	c.Notes = append(c.Notes, batch.Notes...)
	c.Warnings = append(c.Warnings, batch.Warnings...)
}

// checkNotVirtual refuses a belief's own data.json as a batch.
func checkNotVirtual(path string, file *datafile.File, batch standata.Data, text *codegen.Programs) error {
	if text.Whole.Len(batch) == 0 && slices.ContainsFunc(text.Virtual, func(set evidence.Set) bool { return file.Has(set.Weight) }) {
		return problem.Hint(fmt.Errorf("%s holds the virtual observations of a belief, and no new rows", path), "`stanwvo merge` combines two beliefs")
	}
	return nil
}

// checkUnbroken refuses an empty line within a series, where it stands for a row whose values are missing.
func checkUnbroken(path string, batch datafile.Batch, units analysis.Units) error {
	if !units.Sequential || batch.Blank == 0 {
		return nil
	}
	return problem.Hint(fmt.Errorf("%s:%d: the row is empty, so a value of the series is missing; leaving it out would move all the later ones", path, batch.Blank),
		"fill the gap or let the program skip it; if nothing is missing there, remove the line")
}

// bytesPerParameter is the least that one takes: its name, and a few hundred draws.
const bytesPerParameter = 4000

// checkParameters refuses data that ask for more parameters than memory can hold, as a count of
// groups with a slip in it does.
func checkParameters(prog *flow.Program, data standata.Data, path string) error {
	room := proc.MemoryLimit()
	for _, v := range prog.Globals(syntax.Parameters) {
		count := 1.0
		for _, dim := range v.Dims() {
			if size, ok := standata.Eval(dim, data); ok && len(size.Vals) == 1 {
				count *= size.Vals[0]
			}
		}
		if count*bytesPerParameter > room {
			return problem.Hint(fmt.Errorf("%s gives the parameter %s %.0f elements, which is more than memory can hold", path, v.Name, count),
				"see that the sizes in the data are right")
		}
	}
	return nil
}
