package pipeline

import (
	"context"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence/summaries"
	"github.com/stanwvo/stanwvo/internal/route"
)

// arrival returns a step's batch, for the checks of what it adds to any parent.
func (c *command) arrival(step Step) join.Arrival {
	a := join.Arrival{Evidence: step.Evidence, Rewrite: step.Program.Rewrite, File: step.File, Coding: step.Coding, Path: step.Path, Answers: c.Answers}
	if len(step.Parents) > 0 {
		a.Parent, a.Dir = step.Parents[0], step.ParentDirs[0]
	}
	return a
}

// skipsOldRows reports whether the rows of a batch that have been absorbed are to be left out.
func (c *command) skipsOldRows() bool {
	return c.NewRowsOnly || c.Answers.Word(question.Repeat, "") == "skip"
}

// bindNewRows binds the step to the new rows of its file, and asks about any that may not be new, or
// that may not go on from the belief's. It returns join.ErrNothingNew if all were to be left out.
func (c *command) bindNewRows(ctx context.Context, step Step) (Step, error) {
	step.Batch = step.File.Data
	given, _, err := c.arrival(step).InOrder()
	if err != nil {
		return step, err
	}
	rest, err := c.leaveOutOld(given)
	if err != nil {
		return step, err
	}
	step.File, step.Coding = rest.File, rest.Coding
	if step, err = c.bind(ctx, step, rest.Batch); err != nil {
		return step, err
	}
	rest.Model, rest.Parts = step.Model, step.Parts
	if err := rest.CheckTotals(); err != nil {
		return step, err
	}
	if step.Program.Count(rest.Batch) == step.Program.Count(given.Batch) && !c.NewRowsOnly {
		note, err := rest.CheckNew(ctx)
		if err != nil {
			return step, err
		}
		if note != "" {
			c.Notes = append(c.Notes, note)
		}
	}
	if err := rest.CheckGroups(); err != nil {
		return step, err
	}
	step.File, err = rest.CheckDates()
	return step, err
}

// leaveOutOld returns the batch without its old rows, if that was asked for. --new-rows-only insists that
// there are some. The answer to the question applies only where that would be asked, and CheckNew asks
// again if the rows cannot be told.
func (c *command) leaveOutOld(given join.Arrival) (join.Arrival, error) {
	if !c.NewRowsOnly && (!c.skipsOldRows() || !given.Suspected()) {
		return given, nil
	}
	rest, err := given.NewRows(!c.NewRowsOnly)
	switch {
	case err != nil && !c.NewRowsOnly:
		return given, nil
	case err != nil:
		return given, err
	case given.Model.Text.Real.Len(rest.Batch) == 0:
		return rest, join.ErrNothingNew
	}
	old := given.Rewrite.Count(given.Batch) - given.Rewrite.Count(rest.Batch)
	c.Notes = append(c.Notes, fmt.Sprintf("%s has %s already absorbed; only the rest is taken", given.Path, belief.Count(old, given.Model.Plan.Units.Real)))
	return rest, nil
}

// leaveAsItIs ends an update that has nothing to add. Another output becomes a copy of the belief.
func (c *command) leaveAsItIs(parent *stored, path string, out output) error {
	c.Notes = append(c.Notes, fmt.Sprintf("%s has no rows that %s has not absorbed", path, parent.dir))
	c.Belief, c.Unchanged = parent.Belief, true
	if out.is(parent.dir) {
		return nil
	}
	return parent.Copy(parent.dir, out.dir)
}

// bind gives a resumed step its batch, builds its programs, and sees that the old virtual
// observations keep their meaning beside that batch.
func (c *command) bind(ctx context.Context, step Step, batch standata.Data) (_ Step, err error) {
	step.Model, step.Batch = step.Model.Bind(batch, step.Model.Held(step.Parents[0].Data)), batch
	step.Model = summaries.EarlierBatches(step.Model, step.Parents, step.Discount)
	if err := model.Build(step.Model.Working, step.Model.Weighted); err != nil {
		return step, err
	}
	if step, err = c.follow(ctx, step, nil); err != nil {
		return step, err
	}
	m := step.Model
	for _, parent := range step.Parents {
		if err := join.CheckGrowth(ctx, m, parent); err != nil {
			return step, err
		}
	}
	return c.join(step)
}

// join lets the route have its say on a step that is bound to its batch.
func (c *command) join(step Step) (Step, error) {
	joiner, ok := step.Program.Rewrite.(route.Joiner)
	if !ok {
		return step, nil
	}
	joined, err := joiner.Join(route.Joining{Evidence: step.Evidence, Parents: step.Parents, Options: c.Reading, Answers: c.Answers, Discounted: step.Discount != 0, Gaps: step.File.Gaps})
	if err != nil {
		return step, err
	}
	step.Evidence, step.Counts = joined.Evidence, joined.Counts
	return step, nil
}
