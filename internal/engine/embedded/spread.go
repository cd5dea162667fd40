package embedded

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Evaluator computes at points, on a worker that holds a model. Points and results are by rows.
type Evaluator struct{ w *worker }

// Generate returns the outputs with the indices in keep at each point, or NaN where the program throws.
func (e Evaluator) Generate(ctx context.Context, points []float64, keep []int, seed uint32) ([]float64, error) {
	_, values, err := e.w.call(ctx, &request{Op: opGenerate, Keep: keep, Seed: seed}, points, nil)
	return values, err
}

// LogDensity returns lp__ at each point, or NaN where it has no finite value.
func (e Evaluator) LogDensity(ctx context.Context, points []float64) ([]float64, error) {
	_, values, err := e.w.call(ctx, &request{Op: opLogDensity}, points, nil)
	return values, err
}

// Spread calls do for each task below n, on up to so many workers. A worker stays until no task is
// left, so that calls made side by side on other data do not have it load m again and again.
func (p *Pool) Spread(ctx context.Context, m Instance, n, workers int, do func(ctx context.Context, e Evaluator, task int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	waiting, noneLeft := context.WithCancel(ctx)
	defer noneLeft()
	var taken atomic.Int64
	for range min(n, max(1, workers)) {
		group.Go(func() error {
			err := p.with(waiting, m, func(w *worker) error {
				for task := int(taken.Add(1)) - 1; task < n; task = int(taken.Add(1)) - 1 {
					if task == n-1 {
						noneLeft()
					}
					if err := p.load(ctx, w, m); err != nil {
						return err
					}
					if err := do(ctx, Evaluator{w}, task); err != nil {
						return err
					}
				}
				return nil
			})
			if err == waiting.Err() && ctx.Err() == nil { // the others took all the tasks
				return nil
			}
			return err
		})
	}
	return group.Wait()
}
