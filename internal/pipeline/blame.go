package pipeline

import (
	"context"
	"errors"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// blameCode finds whose fault it is that Stan has rejected a program which was written from the user's. It
// is theirs only if their own program is rejected on the batch as well.
func blameCode(ctx context.Context, step Step, err error) error {
	rejection, ok := errors.AsType[*model.Rejection](err)
	if !ok || !rejection.Generated || sample.CannotStart(err) || step.Model == nil || step.Batch == nil {
		return err
	}
	if step.Program.Count(step.Batch) > 0 {
		_, own := step.Sampler.RandomPoints(ctx, step.Model, step.Model.Reference, step.Batch)
		if own != nil && !sample.CannotStart(own) {
			return own
		}
	}
	ours := problem.Ours(fmt.Errorf("the code that was written from %s fails: %s", step.Model.Plan.Name, rejection.Message))
	return problem.Hint(ours, "%s; another --engine may run it", problem.HintOf(ours))
}
