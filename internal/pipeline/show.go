package pipeline

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Show reads a belief. It warns if that belief could not be built on.
func Show(ctx context.Context, dir string, opts Options) (Reply, error) {
	return execute(ctx, opts, func(ctx context.Context, c *command) (err error) {
		if c.Belief, err = belief.Read(dir); err != nil {
			return err
		}
		if _, err := routes.Named(c.Belief.Route, c.Belief.Reading); err != nil {
			return err
		}
		if err := routes.Check(c.Belief.Settings); err != nil {
			return problem.Hint(fmt.Errorf("%s: %w", filepath.Join(dir, belief.ManifestFile), err), belief.HintRestore)
		}
		program, err := routes.Stored(c.Belief, dir)
		if err == nil {
			err = program.CheckMeaning(ctx, c.engine, c.Belief, dir)
		}
		if err != nil {
			c.warn("do not rely on this belief: %v", err)
		}
		return ctx.Err()
	})
}
