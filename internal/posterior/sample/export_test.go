package sample

import (
	"context"

	"github.com/stanwvo/stanwvo/internal/engine"
)

var NewRuns, Scales = newRuns, scales

// Afresh makes the next run, of one draw from each of some new random starts.
func (r *runs) Afresh(ctx context.Context, chains int) ([]engine.Chain, error) {
	r.opts.Chains, r.opts.Inits = chains, nil
	return r.next(ctx, 0, 1)
}
