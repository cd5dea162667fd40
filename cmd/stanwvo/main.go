// Stanwvo replaces the data of a Stan fit by a few weighted virtual observations that give the
// same posterior, so that the next fit can go on from there. Run `stanwvo --help` for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// The exit codes.
const (
	exitDone = iota
	exitFailed
	exitUsage
	exitCheck
)

// version is set by the Makefile.
var version string

func main() {
	served, code := engine.Serve()
	if !served {
		cache.Sweep(os.TempDir()) // a killed run may have left a copy of its data
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		context.AfterFunc(ctx, stop) // a second Ctrl-C kills at once
		code = run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	}
	os.Exit(code)
}

// usageError is a mistake on the command line.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usage(c *cli.Context, format string, args ...any) error {
	return usageError{problem.Hint(fmt.Errorf(format, args...), "see `%s --help`", c.Command.HelpName)}
}

// run carries out a command line, and returns the exit code.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	ui := newConsole(stdout, stderr)
	ctx, interrupt := context.WithCancel(ctx)
	defer interrupt()
	if ui.messenger != nil { // stop if the program that runs this one is killed
		ui.messenger.onFailure = interrupt
		go func() { // the next message may be hours away
			if f, ok := stderr.(*os.File); ok && proc.AwaitHangup(f) {
				interrupt()
			}
		}()
	}
	app := newApp(ui)
	err := problem.Catch(func() error {
		return app.RunContext(progress.With(ctx, ui), append([]string{app.Name}, flagsFirst(app, args)...))
	})
	if err == nil {
		err = ui.err
	}
	check, failedCheck := errors.AsType[*pipeline.CheckError](err)
	switch _, misused := errors.AsType[usageError](err); {
	case err == nil:
		return exitDone
	case ctx.Err() != nil:
		ui.fail(kindInterrupted, errors.New("interrupted; nothing has been changed"))
	case failedCheck:
		ui.failCheck(check, err)
		return exitCheck
	case misused:
		ui.fail(kindUsage, err)
		return exitUsage
	default:
		ui.fail(kindError, err)
	}
	return exitFailed
}

func releaseName() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok {
		return info.Main.Version
	}
	return version
}
