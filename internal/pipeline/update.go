package pipeline

import (
	"cmp"
	"context"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/join"
	"github.com/stanwvo/stanwvo/internal/record"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// Update adds the batch in a data file to the belief in dir, which it replaces unless there is
// another Output. A discount in (0, 1) multiplies the old weights; 0 means none.
func Update(ctx context.Context, dir, data string, discount float64, opts Options) (Outcome, error) {
	opts.Output = cmp.Or(opts.Output, dir)
	return execute(ctx, opts, func(ctx context.Context, c *command) error {
		// The belief is read under the lock, so that no other update can come between. If dir is
		// no belief, that is the better thing to say, and not that it cannot be replaced.
		out, claimed := c.claimOutput(ctx, data)
		parent, err := readStored(dir)
		if err := cmp.Or(ctx.Err(), err, claimed); err != nil {
			return err
		}
		step, err := c.resume(ctx, "update", parent.Settings, parent)
		if err != nil {
			return err
		}
		options := c.fileOptionsAfter(parent)
		for _, v := range step.Program.Plan.PerBatchData {
			delete(options.Carried, v.Name)
		}
		batch, err := c.nextBatch(step.Model, parent, data, options)
		if err != nil {
			return err
		}
		step.File, step.Coding = join.File{Data: batch.Data, Gaps: len(batch.Dropped) > 0}, batch.Coding
		if step.Path = data; discount != 1 {
			step.Discount = discount
		}
		if step, err = c.bindNewRows(ctx, step, parent.dir, data); err != nil {
			return err
		}
		if err := c.checkDerived(ctx, step, step.Coding.Numbered()); err != nil {
			return err
		}
		if step.Discount != 0 {
			if step.Old = obs.Scaled(step.Old, discount); step.Twin != nil {
				step.Twin = obs.Scaled(step.Twin, discount)
			}
		}
		return blameBatch(data, step.Batch, c.absorb(ctx, step, out))
	})
}

// nextBatch reads a batch, and sees that it can join the belief.
func (c *command) nextBatch(m *model.Model, parent *stored, path string, options standata.Options) (standata.Batch, error) {
	file, err := c.openData(path)
	if err != nil {
		return standata.Batch{}, err
	}
	decls, _ := m.Decls()
	batch, err := file.Batch(decls, options)
	if err != nil {
		return batch, join.HintGrowth(m.Plan, err)
	}
	if err := checkParameters(m.Plan.Program, batch.Data, path); err != nil {
		return batch, err
	}
	c.tell(batch)
	return batch, cmp.Or(checkNotVirtual(path, file, batch.Data, m.Text), checkUnbroken(path, batch, m.Text), join.CheckCounts(m.Text.Whole, batch.Data),
		join.CheckRoom(m.Plan, parent.Data, batch, path), join.SameConstants(m.Plan, parent.Data, batch.Data, parent.dir, path, false))
}

// bindNewRows binds the step to the new rows of its file, and refuses any that are not new.
func (c *command) bindNewRows(ctx context.Context, step record.Step, dir, path string) (_ record.Step, err error) {
	batch := step.File.Data
	arrival := join.Arrival{Evidence: model.Evidence{Model: step.Model, Batch: batch}, Rewrite: step.Program.Rewrite, Coding: step.Coding,
		Parent: step.Parents[0], File: path, Dir: dir}
	if c.NewRowsOnly {
		if batch, step.File.Old, err = arrival.NewRows(); err != nil {
			return step, err
		}
		_, unit := step.Program.Units()
		c.Notes = append(c.Notes, fmt.Sprintf("%s begins with %s already absorbed; only the rest is taken", path,
			belief.Count(step.Program.Count(step.File.Data)-step.Program.Count(batch), unit)))
	}
	if step, err = c.bind(ctx, step, batch); err != nil || c.AllowRepeat || c.NewRowsOnly {
		return step, err
	}
	arrival.Evidence = step.Evidence
	warnings, err := arrival.CheckNew(ctx)
	c.Warnings = append(c.Warnings, warnings...)
	return step, err
}
