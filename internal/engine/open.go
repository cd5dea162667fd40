package engine

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Options choose an engine.
type Options struct {
	// Kind is "cmdstan", "embedded" or "auto", the default: CmdStan if one is installed and can
	// build programs, else the embedded engine.
	Kind string

	// CmdStan, if set, takes the place of $CMDSTAN.
	CmdStan string

	// Note, if set, is told why a CmdStan that is installed was passed over.
	Note func(text string)

	// Status, if set, is told when a slow step such as "building model.stan" begins, and its
	// result is called when the step ends. Concurrent builds call it concurrently.
	Status func(task string) (done func())
}

// chosen reports whether the user chose the engine, by its kind or its directory. No other may
// then take its place.
func (o Options) chosen() bool {
	return o.Kind != "" && o.Kind != "auto" || o.CmdStan != "" || os.Getenv("CMDSTAN") != ""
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
	install, err := opts.choose(ctx)
	if err != nil {
		return nil, err
	}
	if install != nil {
		return newCmdStan(install, opts), nil
	}
	library, err := opts.installEmbedded(ctx, "")
	if err != nil {
		return nil, err
	}
	return newEmbedded(library, newSlots())
}

// choose returns the CmdStan to use, or nil for the embedded engine.
func (o Options) choose(ctx context.Context) (*cmdstan.Installation, error) {
	switch o.Kind {
	case "embedded":
		return nil, nil
	case "", "auto", "cmdstan":
	default:
		return nil, problem.Hint(fmt.Errorf("there is no engine named %q", o.Kind), "choose auto, cmdstan or embedded")
	}
	if o.CmdStan != "" {
		return cmdstan.FindIn(o.CmdStan)
	}
	install, err := cmdstan.Find()
	switch {
	case err == nil && !o.chosen():
		return o.ifItCanBuild(ctx, install)
	case !errors.Is(err, cmdstan.ErrNotFound):
		return install, err
	case o.Kind == "cmdstan":
		return nil, problem.Hint(err, "run `stanwvo setup cmdstan`, or set CMDSTAN to an installation, or use --engine embedded")
	}
	return nil, nil
}

// ifItCanBuild returns the installation, or nil with a note.
func (o Options) ifItCanBuild(ctx context.Context, install *cmdstan.Installation) (*cmdstan.Installation, error) {
	err := install.CheckToolchain(ctx)
	if err == nil || ctx.Err() != nil {
		return install, err
	}
	if o.Note != nil {
		o.Note(fmt.Sprintf("using the embedded engine, because %v; to use CmdStan, %s", err, problem.HintOf(err)))
	}
	return nil, nil
}

func embeddedRoot() (string, error) {
	root, err := cache.Dir()
	return filepath.Join(root, "embedded"), err
}

func (o Options) installEmbedded(ctx context.Context, from string) (library string, err error) {
	root, err := embeddedRoot()
	if err != nil {
		return "", err
	}
	task := "downloading the embedded engine"
	if from != "" {
		task = "unpacking the embedded engine"
	}
	return embedded.Install(ctx, root, from, o.busy(task))
}
