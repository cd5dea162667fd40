package engine

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Options choose an engine.
type Options struct {
	// Kind is "cmdstan", "embedded" or "auto", the default: CmdStan if one is installed, is recent
	// enough and can build programs, else the embedded engine.
	Kind string

	// CmdStan, if set, takes the place of $CMDSTAN.
	CmdStan string

	// Note, if set, is told why a CmdStan that is installed was passed over.
	Note func(text string)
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
		return newCmdStan(install), nil
	}
	library, err := embedded.Install(ctx, "")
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
	absent := errors.Is(err, cmdstan.ErrNotFound)
	tooOld := errors.Is(err, cmdstan.ErrTooOld)
	switch {
	case o.Kind == "cmdstan" && (absent || tooOld):
		return nil, problem.Hint(err, "%s, or use --engine embedded", getCmdStan())
	case absent:
		return nil, nil
	case tooOld:
		o.passOver(err, getCmdStan())
		return nil, nil
	case err != nil || o.Kind == "cmdstan" || os.Getenv("CMDSTAN") != "": // the user's choice stands
		return install, err
	}
	err = install.CheckToolchain(ctx)
	if err == nil || ctx.Err() != nil {
		return install, err
	}
	o.passOver(err, problem.HintOf(err))
	return nil, nil
}

// getCmdStan says how to get a CmdStan that will be found. $CMDSTAN hides any other.
func getCmdStan() string {
	if os.Getenv("CMDSTAN") != "" {
		return "point CMDSTAN at a newer one, which `stanwvo setup cmdstan` installs"
	}
	return "run `stanwvo setup cmdstan`, or set CMDSTAN to an installation"
}

// passOver tells why an installed CmdStan is not used.
func (o Options) passOver(why error, remedy string) {
	if o.Note != nil {
		o.Note(fmt.Sprintf("using the embedded engine, because %v; to use CmdStan, %s", why, remedy))
	}
}
