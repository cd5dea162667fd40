package embedded

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"sync/atomic"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
)

// worker is the parent's end of a child process that has loaded the library.
type worker struct {
	library  string
	cmd      *exec.Cmd
	conn     *conn
	replies  *os.File
	log      proc.Log
	kill     context.CancelFunc
	exited   <-chan error
	dead     bool
	tooLarge atomic.Pointer[string] // why it was killed, if that was for its memory

	loaded  *Instance // what the child holds, or nil
	columns Columns
}

// startWorker starts this executable again, as a worker that lasts no longer than ctx.
func startWorker(ctx context.Context, library string) (*worker, error) {
	if os.Getenv(workerVariable) != "" {
		return nil, errors.New("this program must call engine.Serve before it uses the embedded engine")
	}
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	replies, childEnd, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer func() { _ = childEnd.Close() }()
	w := &worker{library: library, cmd: exec.Command(self), replies: replies}
	ctx, w.kill = context.WithCancel(ctx)
	if err := w.start(ctx, childEnd); err != nil {
		w.kill()
		return nil, errors.Join(fmt.Errorf("cannot start the embedded engine: %w", err), replies.Close())
	}
	return w, nil
}

func (w *worker) start(ctx context.Context, childEnd *os.File) error {
	fd, err := proc.Inherit(w.cmd, childEnd)
	if err != nil {
		return err
	}
	requests, err := w.cmd.StdinPipe()
	if err != nil {
		return err
	}
	w.conn = newConn(w.replies, requests)
	w.cmd.Stdout, w.cmd.Stderr = &w.log, &w.log
	// The library's compiler takes away its thread's signal stack, after which a preemption
	// signal would crash Go. Its own STANLI_ switches could change the results.
	w.cmd.Env = append(proc.Environ("STANLI_"), "GODEBUG=asyncpreemptoff=1", "GOTRACEBACK=none",
		fmt.Sprintf("%s=%d:%s", workerVariable, fd, w.library))
	if w.exited, err = proc.Start(ctx, w.cmd); err == nil {
		proc.Expendable(w.cmd.Process.Pid)
	}
	return err
}

// stop kills the child if need be, and returns how it ended.
func (w *worker) stop() error {
	if w.dead {
		return nil
	}
	w.dead = true
	w.kill()
	err := <-w.exited
	_ = w.replies.Close()
	if w.cmd.ProcessState == nil {
		return err
	}
	return errors.New(w.cmd.ProcessState.String())
}

// reap reports whether the child has died while it was idle, and if so tidies up.
func (w *worker) reap() bool {
	if len(w.exited) > 0 {
		_ = w.stop()
	}
	return w.dead
}

// call sends a request and waits for its reply. Ending ctx kills the child.
func (w *worker) call(ctx context.Context, req *request) (reply, error) {
	forget := context.AfterFunc(ctx, w.kill)
	rep, err := w.exchange(req)
	switch {
	case !forget():
		_ = w.stop()
		return reply{}, ctx.Err()
	case err != nil || w.tooLarge.Load() != nil:
		return reply{}, w.died(w.stop())
	case rep.Rejection != nil && noMemory.MatchString(rep.Rejection.Message):
		return reply{}, outOfMemory(refusedMemory)
	case rep.Rejection != nil:
		return reply{}, rep.Rejection
	case rep.Failure != "":
		return reply{}, problem.Hint(fmt.Errorf("the embedded engine failed: %s", rep.Failure),
			"delete %s to have it set up afresh, or install CmdStan with `stanwvo setup cmdstan`", Home(w.library))
	}
	return rep, nil
}

// noMemory matches what C++ and Go say when the system refuses them memory.
var noMemory = regexp.MustCompile(`bad_alloc|bad allocation|runtime: out of memory|cannot allocate memory`)

const refusedMemory = "the system refused what a worker asked for"

// died explains the end of the child in the middle of a call.
func (w *worker) died(cause error) error {
	if why := w.tooLarge.Load(); why != nil {
		return outOfMemory(*why)
	}
	if noMemory.MatchString(w.log.String()) {
		return outOfMemory(refusedMemory)
	}
	hint := "try CmdStan: run `stanwvo setup cmdstan`, then use --engine cmdstan"
	if fmt.Sprint(cause) == "signal: killed" {
		hint = "the system kills a process when memory runs out; give the data in smaller batches, or " + hint
	}
	return problem.Hint(fmt.Errorf("the embedded engine stopped unexpectedly: %s", proc.Describe(cause, w.cmd.Args, w.log.String())), "%s", hint)
}

func (w *worker) exchange(req *request) (rep reply, err error) {
	for err = w.conn.send(req, req.rows); err == nil; {
		rep = reply{}
		rep.rows, err = w.conn.receive(&rep)
		if rep.Iterations == 0 {
			break
		}
		if req.Chain.Progress != nil {
			req.Chain.Progress(rep.Iterations)
		}
	}
	return rep, err
}

func (w *worker) holds(m Instance) bool {
	return w.loaded != nil && w.loaded.same(m) && (w.loaded.Seed == m.Seed || !w.columns.Seeded)
}
