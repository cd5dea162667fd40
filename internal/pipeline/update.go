package pipeline

import (
	"cmp"
	"context"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/join"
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
		batch, err := c.nextBatch(step.Model, parent, data)
		if err != nil {
			return err
		}
		if step, err = c.bind(ctx, step, batch); err != nil {
			return err
		}
		if discount != 0 && discount != 1 {
			step.Discount, step.Old = discount, obs.Scaled(step.Old, discount)
		}
		return blameBatch(data, batch, c.absorb(ctx, step, out))
	})
}

// nextBatch reads a batch, and sees that it can join the belief.
func (c *command) nextBatch(m *model.Model, parent *stored, path string) (standata.Data, error) {
	decls, _ := m.Decls()
	batch, err := c.readBatch(path, decls, join.Constants(m.Plan, parent.Data), m.Text)
	if err != nil {
		return nil, join.HintGrowth(m.Plan, err)
	}
	if err := cmp.Or(join.CheckCounts(m.Text.Whole, batch), join.SameConstants(m.Plan, parent.Data, batch, parent.dir, path, false)); err != nil {
		return nil, err
	}
	if c.AllowRepeat {
		return batch, nil
	}
	return batch, join.CheckNew(m.Text.Real.Table(batch), parent.History, path, parent.dir)
}
