package pipeline

import (
	"cmp"
	"context"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Update adds the batch in a data file to the belief in dir, which it replaces unless there is
// another Output. A discount in (0, 1) multiplies the old weights; 0 means none.
func Update(ctx context.Context, dir, data string, discount float64, opts Options) (Outcome, error) {
	opts.Output = cmp.Or(opts.Output, dir)
	return execute(ctx, "update", opts, func(ctx context.Context, r *run) error {
		// The belief is read under the lock, so that no other update can come between. If dir is
		// no belief, that is the better thing to say, and not that it cannot be replaced.
		claimed := r.claimOutput(ctx, data)
		parent, err := belief.Read(dir)
		if err := cmp.Or(ctx.Err(), err, claimed); err != nil {
			return err
		}
		if err := r.reopen(ctx, parent, dir); err != nil {
			return err
		}
		if err := r.inherit(parent, dir); err != nil {
			return err
		}
		if err := r.takeBatch(ctx, parent, dir, data); err != nil {
			return err
		}
		if discount != 0 && discount != 1 {
			r.discount, r.old = discount, obs.Scaled(r.old, discount)
		}
		return r.blameBatch(data, r.absorb(ctx))
	})
}

// takeBatch reads a batch, sees that it can join the belief, and binds and builds the model.
func (r *run) takeBatch(ctx context.Context, parent *belief.Belief, dir, data string) (err error) {
	plan := r.model.Plan
	decls, _ := r.model.Decls()
	if r.batch, err = r.readBatch(data, decls, constantsOf(plan, parent.Data)); err != nil {
		return hintGrowth(plan, err)
	}
	if err := cmp.Or(r.checkRows(), r.checkCandidates(plan), sameConstants(plan, parent.Data, r.batch, dir, data, false)); err != nil {
		return err
	}
	if !r.AllowRepeat {
		if err := checkNew(r.model.Text.Real.Table(r.batch), parent.History, data, dir); err != nil {
			return err
		}
	}
	r.model = r.model.Bind(r.batch, r.model.Held(parent.Data))
	if err := r.build(); err != nil {
		return err
	}
	return r.checkGrowth(ctx, parent)
}

// A batch is looked for inside another only if it has this many different rows, so that it
// cannot be there by chance.
const distinctive = 20

const hintRepeat = "counting the same rows twice would overstate the evidence; if they really were observed again, pass --allow-repeat"

// checkNew refuses a batch that was absorbed before, or that begins or ends with one that was, as
// a file does to which new rows are appended.
func checkNew(batch obs.Table, history []belief.Step, data, dir string) error {
	n := batch.Len()
	if n == 0 {
		return nil
	}
	whole, varied := batch.Fingerprint(0, n), batch.CountDistinct(distinctive) == distinctive
	ends := map[int][2]string{}
	for i, step := range history {
		switch old := step.Batch; {
		case old == nil:
		case old.Fingerprint == whole:
			return problem.Hint(fmt.Errorf("%s has already absorbed the rows of %s, in step %d", dir, data, i+1), hintRepeat)
		case varied && distinctive <= old.Rows && old.Rows < n:
			if _, ok := ends[old.Rows]; !ok {
				ends[old.Rows] = [2]string{batch.Fingerprint(0, old.Rows), batch.Fingerprint(n-old.Rows, n)}
			}
			if end := ends[old.Rows]; end[0] == old.Fingerprint || end[1] == old.Fingerprint {
				return problem.Hint(fmt.Errorf("%s includes the %d rows that %s has already absorbed, in step %d", data, old.Rows, dir, i+1),
					"pass only the new rows; if the others really were observed again, pass --allow-repeat")
			}
		}
	}
	return nil
}
