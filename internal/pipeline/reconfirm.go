package pipeline

import (
	"context"
	"errors"

	"github.com/stanwvo/stanwvo/internal/verify"
)

// reconfirm tests a reading that only the numerical check vouched for on a later batch, which may
// take a branch of the program that the first did not.
func (r *run) reconfirm(ctx context.Context, fit *fit) error {
	plan := r.model.Plan
	if plan.Dropped != nil && r.groupCount() > 1 {
		return r.explained(ctx, verify.Independence(ctx, r.model, r.batch, r.model.Parameters(fit.chains.Spaced(trialPoints))))
	}
	if plan.Dropped != nil || !plan.Doubtful() || r.model.Text.Real.Len(r.model.Data(r.batch, nil)) == 0 {
		return nil
	}
	points := r.model.Parameters(fit.chains.Spaced(trialPoints))
	err := verify.Additive(ctx, r.model, r.batch, r.old, points, r.random(seedTrial))
	if errors.Is(err, verify.ErrNotEquivalent) {
		return plan.Refusal()
	}
	return err
}
