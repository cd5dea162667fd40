package cmdstan

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
)

// RunError reports that make, stanc or a model failed.
type RunError struct {
	Argv []string
	Log  string // the end of the output
	Err  error  // how the process ended

	// Rejection holds Stan's words if the fault lies with the program, its data or its initial
	// values. It is empty for a crash, a broken toolchain and the like.
	Rejection string
}

// Error gives the rejection or, if there is none, the command and the end of its log.
func (e *RunError) Error() string {
	if e.Rejection != "" {
		return e.Rejection
	}
	return proc.Describe(e.Err, e.Argv, e.Log)
}

func (e *RunError) Unwrap() error { return e.Err }

// failure returns the error of a command that ended with err. If Stan exited in good order,
// rejection may find its reason in the log.
func failure(ctx context.Context, cmd *exec.Cmd, err error, log *proc.Log, rejection func(log string) string) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	e := &RunError{Argv: cmd.Args, Log: log.String(), Err: err}
	if rejection != nil && cmd.ProcessState != nil && cmd.ProcessState.ExitCode() == 1 {
		e.Rejection = rejection(e.Log)
	}
	return e
}

// plainPath matches the paths that make and the shell both take literally.
var plainPath = regexp.MustCompile(`^(?:[A-Za-z]:)?[\w./-]+$`)

// environ leaves out what a calling make passes on, and the thread count, on which results
// would depend.
func (c *Installation) environ() []string {
	env := proc.Environ("MAKEFLAGS=", "MFLAGS=", "MAKELEVEL=", "GNUMAKEFLAGS=", "STAN_NUM_THREADS=")
	if runtime.GOOS == "windows" {
		tbb := os.Getenv("STAN_TBB")
		if tbb == "" {
			tbb = filepath.Join(c.Dir, "stan", "lib", "stan_math", "lib", "tbb")
		}
		env = append(env, "PATH="+tbb+";"+os.Getenv("PATH"))
	}
	return env
}

// make runs make in the installation, with more entries in its environment.
func (c *Installation) make(ctx context.Context, env []string, args ...string) error {
	name := "make"
	if chosen := strings.TrimSpace(os.Getenv("MAKE")); chosen != "" {
		name = chosen
	} else if runtime.GOOS == "windows" && c.before(35) {
		name = "mingw32-make"
	}
	var log proc.Log
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = c.Dir, append(c.environ(), env...), &log, &log
	err := proc.RunTree(ctx, cmd)
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return problem.Hint(fmt.Errorf("make failed in %s: %w", c.Dir, failure(ctx, cmd, err, &log, nil)),
		"CmdStan needs GNU make and a C++ compiler; the embedded engine (--engine embedded) needs neither")
}

// announce tells status, which may be nil, that a slow task begins.
func announce(status func(task string) (done func()), task string) (done func()) {
	if status == nil {
		return func() {}
	}
	return status(task)
}
