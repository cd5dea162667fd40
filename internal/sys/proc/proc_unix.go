//go:build unix

package proc

import (
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// watchdog leads a process group, and ends the group once its standard input closes, which
// happens however the parent dies. A parent-death signal would reach make but not its compilers.
const watchdog = `trap '' TERM HUP; echo; read line; kill -TERM 0; sleep 2; kill -KILL 0`

// startGroup starts cmd in a process group of its own. Ctrl-C thus reaches only the parent, which never
// mistakes it for a crash of the child. stop ends the child, and release follows its end.
func startGroup(cmd *exec.Cmd, tree bool) (stop, release func(), err error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if !tree {
		dieWithParent(cmd.SysProcAttr)
		return func() { _ = cmd.Process.Kill() }, func() {}, cmd.Start()
	}
	leader := exec.Command("/bin/sh", "-c", watchdog)
	leader.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	lifeline, err := leader.StdinPipe()
	if err != nil {
		return nil, nil, err
	}
	ready, err := leader.StdoutPipe()
	if err != nil {
		return nil, nil, err
	}
	if err := leader.Start(); err != nil {
		return nil, nil, err
	}
	release = func() {
		_ = syscall.Kill(-leader.Process.Pid, syscall.SIGKILL)
		_ = leader.Wait()
	}
	cmd.SysProcAttr.Pgid = leader.Process.Pid
	if _, err = ready.Read(make([]byte, 1)); err == nil {
		err = cmd.Start()
	}
	if err != nil {
		release()
	}
	return func() { _ = lifeline.Close() }, release, err
}

// Inherit hands f to cmd, which has not started, and returns its descriptor in the child.
func Inherit(cmd *exec.Cmd, f *os.File) (uintptr, error) {
	cmd.ExtraFiles = append(cmd.ExtraFiles, f)
	return uintptr(2 + len(cmd.ExtraFiles)), nil
}

// addressLimit returns the bytes of address space that `ulimit -v` allows, which is vast if it is not set.
func addressLimit() float64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil {
		return unlimited
	}
	return float64(limit.Cur)
}

// AwaitHangup reports true once nobody is left to read what is written to f. It returns false if it cannot tell.
func AwaitHangup(f *os.File) bool {
	watched := []unix.PollFd{{Fd: int32(f.Fd())}} // a hangup is reported without being asked for
	_, err := unix.Poll(watched, -1)
	for err == unix.EINTR {
		_, err = unix.Poll(watched, -1)
	}
	return watched[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0
}
