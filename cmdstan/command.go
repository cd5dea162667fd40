package cmdstan

import (
	"context"
	"fmt"
	"os/exec"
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
		env = append(env, "PATH="+c.windowsPath())
	}
	return env
}

// make runs make in the installation, with more entries in its environment.
func (c *Installation) make(ctx context.Context, env []string, args ...string) error {
	cmd := exec.Command(c.makeProgram(), args...)
	cmd.Env = env
	return c.runMake(ctx, cmd)
}

// ask has make run a recipe with the installation's variables, and returns what that prints.
func (c *Installation) ask(ctx context.Context, recipe string) (string, error) {
	var answer strings.Builder
	cmd := exec.Command(c.makeProgram(), "-s", "-f", "makefile", "-f", "-", "stanwvo-question")
	cmd.Stdin, cmd.Stdout = strings.NewReader("stanwvo-question:\n\t"+recipe+"\n"), &answer
	err := c.runMake(ctx, cmd)
	return answer.String(), err
}

func (c *Installation) runMake(ctx context.Context, cmd *exec.Cmd) error {
	var log proc.Log
	cmd.Dir, cmd.Env, cmd.Stderr = c.Dir, append(c.environ(), cmd.Env...), &log
	if cmd.Stdout == nil {
		cmd.Stdout = &log
	}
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
