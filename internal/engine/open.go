package engine

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/stanwvo/stanwvo/internal/cache"
	"github.com/stanwvo/stanwvo/internal/embedded"
)

// Options choose an engine.
type Options struct {
	// Kind is "cmdstan", "embedded" or "auto", the default: CmdStan if one is installed, else
	// the embedded engine.
	Kind string

	// Status, if set, is told when a slow step such as "building model.stan" begins, and its
	// result is called when the step ends. Concurrent builds call it concurrently.
	Status func(task string) (done func())
}

// busy returns a function that announces the task.
func (o Options) busy(task string) func() (done func()) {
	return func() func() {
		if o.Status == nil {
			return func() {}
		}
		return o.Status(task)
	}
}

// Serve must be the first call in main or TestMain, because the embedded engine runs in copies of
// the calling executable. If served is true, this process was one and must exit with the code.
func Serve() (served bool, code int) { return embedded.Serve() }

// Open returns an engine, setting up the embedded one if this is its first use.
func Open(ctx context.Context, opts Options) (Engine, error) {
	root, err := cache.Dir()
	if err != nil {
		return nil, err
	}
	if opts.Kind == "cmdstan" {
		return nil, fmt.Errorf("unknown engine %q", opts.Kind)
	}
	library, err := embedded.Install(ctx, filepath.Join(root, "embedded"), "", opts.busy("downloading the embedded engine"))
	if err != nil {
		return nil, err
	}
	return &embeddedEngine{embedded.NewPool(library, cores())}, nil
}
