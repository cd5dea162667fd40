package pipeline

import (
	"cmp"
	"context"
	"errors"

	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/engine/model"
)

// Update adds the batch in a data file to the belief in dir, which it replaces unless there is
// another Output. A discount in (0, 1) multiplies the old weights; 0 means none.
func Update(ctx context.Context, dir, data string, discount float64, opts Options) (Reply, error) {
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
			delete(options.Defaults, v.Name)
		}
		batch, err := c.nextBatch(step.Model, parent, data, options)
		if err != nil {
			return err
		}
		step.File, step.Coding = join.NewFile(step.Model, batch, batch.Data), batch.Coding
		step.Path = data
		if discount != 1 {
			step.Discount = discount
		}
		step, err = c.bindNewRows(ctx, step)
		if errors.Is(err, join.ErrNothingNew) {
			return c.leaveAsItIs(parent, data, out)
		}
		if err != nil {
			return blameCode(ctx, step, err)
		}
		if err := c.checkDerived(ctx, step, step.Coding.Numbered()); err != nil {
			return err
		}
		if step.Discount != 0 {
			step.Parts = step.Parts.Faded(discount)
		}
		return blameBatch(data, step.Batch, c.absorb(ctx, step, out))
	})
}

// nextBatch reads a batch, and sees that it can join the belief.
func (c *command) nextBatch(m *model.Model, parent *stored, path string, options datafile.Options) (datafile.Batch, error) {
	file, err := c.openData(Source{Data: path})
	if err != nil {
		return datafile.Batch{}, err
	}
	decls, _ := m.Decls()
	batch, err := file.Batch(decls, options)
	if err != nil {
		return batch, join.HintGrowth(m.Plan, err)
	}
	if err := checkParameters(m.Plan.Program, batch.Data, path); err != nil {
		return batch, err
	}
	if batch, err = join.MatchArms(m.Plan, batch, parent.Belief, c.Answers, path, parent.dir); err != nil {
		return batch, err
	}
	c.tell(batch)
	return batch, cmp.Or(checkNotVirtual(path, file, batch.Data, m.Text), checkUnbroken(path, batch, m.Plan.Units), join.CheckCounts(m.Text.Whole, batch.Data),
		join.CheckNewLabels(m.Plan, parent.Data, batch, path), join.SameConstants(m.Plan, parent.Data, batch.Data, parent.dir, path, false))
}
