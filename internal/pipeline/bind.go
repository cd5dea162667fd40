package pipeline

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence/summaries"
	"github.com/stanwvo/stanwvo/internal/route"
)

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
