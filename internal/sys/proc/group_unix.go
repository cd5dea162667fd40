//go:build unix

package proc

import (
	"io"
	"os"
	"os/exec"
	"syscall"
)

// watchdog leads a process group, and ends the group once its standard input closes, which
// happens however the parent dies. A parent-death signal would reach make but not its compilers.
const watchdog = `trap '' TERM HUP; echo; read line; kill -TERM 0; sleep 2; kill -KILL 0`

// group is a child in a process group of its own. Ctrl-C thus reaches only the parent, which
// never mistakes it for a crash of the child.
type group struct {
	cmd      *exec.Cmd
	watchdog *exec.Cmd // nil unless the child has children
	lifeline io.Closer
}

func startGroup(cmd *exec.Cmd, tree bool) (*group, error) {
	g := &group{cmd: cmd}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if tree {
		if err := g.startWatchdog(); err != nil {
			return nil, err
		}
		cmd.SysProcAttr.Pgid = g.watchdog.Process.Pid
	} else {
		dieWithParent(cmd.SysProcAttr)
	}
	if err := cmd.Start(); err != nil {
		g.release()
		return nil, err
	}
	return g, nil
}

func (g *group) startWatchdog() (err error) {
	g.watchdog = exec.Command("/bin/sh", "-c", watchdog)
	g.watchdog.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if g.lifeline, err = g.watchdog.StdinPipe(); err != nil {
		return err
	}
	ready, err := g.watchdog.StdoutPipe()
	if err != nil {
		return err
	}
	if err := g.watchdog.Start(); err != nil {
		return err
	}
	if _, err = ready.Read(make([]byte, 1)); err != nil {
		g.release()
	}
	return err
}

func (g *group) stop() {
	if g.watchdog != nil {
		_ = g.lifeline.Close()
		return
	}
	_ = g.cmd.Process.Kill()
}

func (g *group) release() {
	if g.watchdog != nil {
		_ = syscall.Kill(-g.watchdog.Process.Pid, syscall.SIGKILL)
		_ = g.watchdog.Wait()
	}
}

// Inherit hands f to cmd, which has not started, and returns its descriptor in the child.
func Inherit(cmd *exec.Cmd, f *os.File) (uintptr, error) {
	cmd.ExtraFiles = append(cmd.ExtraFiles, f)
	return uintptr(2 + len(cmd.ExtraFiles)), nil
}
