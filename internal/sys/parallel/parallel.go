// Package parallel runs numbered jobs side by side.
package parallel

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Each calls do for 0 to n-1 on all cores, and stops at the first error.
func Each(ctx context.Context, n int, do func(ctx context.Context, i int) error) error {
	return Limited(ctx, n, runtime.GOMAXPROCS(0), do)
}

// Limited is Each with at most limit calls at a time.
func Limited(ctx context.Context, n, limit int, do func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(context.WithValue(ctx, shareKey{}, max(1, Share(ctx)/max(1, min(n, limit)))))
	group.SetLimit(max(1, limit))
	for i := range n {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return problem.Catch(func() error { return do(ctx, i) })
		})
	}
	return group.Wait()
}

type shareKey struct{}

// Share returns how many cores a job can use without taking them from those that run beside it.
func Share(ctx context.Context) int {
	if cores, ok := ctx.Value(shareKey{}).(int); ok {
		return cores
	}
	return runtime.GOMAXPROCS(0)
}

// Start runs do in the background. wait returns its result, and abandon cancels it and waits for its end.
func Start[T any](ctx context.Context, do func(context.Context) (T, error)) (wait func() (T, error), abandon func()) {
	ctx, cancel := context.WithCancel(ctx)
	var result T
	var group errgroup.Group
	group.Go(func() error {
		return problem.Catch(func() (err error) {
			result, err = do(ctx)
			return err
		})
	})
	wait = func() (T, error) {
		err := group.Wait()
		return result, err
	}
	return wait, func() { cancel(); _ = group.Wait() }
}
