// Package proc runs child processes that do not outlive their context or their parent.
package proc

import (
	"context"
	"os/exec"
	"runtime"
	"time"
)

// grace is how long a child has to tidy up after it is asked to stop.
const grace = 2 * time.Second

// Start starts cmd, and kills it when ctx ends or, on Linux and Windows, when this process dies.
// The channel receives the result of cmd.Wait, or the context's error.
func Start(ctx context.Context, cmd *exec.Cmd) (<-chan error, error) {
	return start(ctx, cmd, false)
}

// Run is Start, and then waits.
func Run(ctx context.Context, cmd *exec.Cmd) error {
	return wait(start(ctx, cmd, false))
}

// RunTree is Run for a command such as make, whose own children must stop with it. They are
// first asked to stop, so that they can delete what they were writing.
func RunTree(ctx context.Context, cmd *exec.Cmd) error {
	return wait(start(ctx, cmd, true))
}

func wait(exited <-chan error, err error) error {
	if err != nil {
		return err
	}
	return <-exited
}

func start(ctx context.Context, cmd *exec.Cmd, tree bool) (<-chan error, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	cmd.WaitDelay = grace
	started, exited := make(chan error), make(chan error, 1)
	go func() {
		// Linux signals the child when the thread that started it ends, so keep that thread.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		stop, release, err := startGroup(cmd, tree)
		started <- err
		if err != nil {
			return
		}
		forget := context.AfterFunc(ctx, stop)
		err = cmd.Wait()
		if !forget() {
			err = ctx.Err()
		}
		release()
		exited <- err
	}()
	return exited, <-started
}
