package e2e

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// onTerminal runs stanwvo with a terminal for its output, and returns all that it printed.
func (w *workspace) onTerminal(args ...string) string {
	w.t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	w.must(err)
	defer screen.Close()
	w.must(unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	n, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	w.must(err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", n), os.O_RDWR|unix.O_NOCTTY, 0)
	w.must(err)

	cmd := w.command("stanwvo", args...)
	cmd.Stdout, cmd.Stderr = terminal, terminal
	w.must(cmd.Start())
	terminal.Close()
	text, _ := io.ReadAll(screen) // it ends with an error, once the command has closed the terminal
	_ = cmd.Wait()
	return string(text)
}

func TestATerminalGetsBarsAndColour(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.env = append(w.env, "TERM=xterm")
	fit := brief("fit", lineProgram, w.write("first.json", lineData()))
	w.contains(w.onTerminal(fit...), "\rsampling ", "% |", "\rwrote ")
	if text := w.onTerminal(append(fit, "--quiet")...); text != "" {
		t.Errorf("--quiet printed %q", text)
	}
	if r := w.stanwvo(fit...); strings.ContainsAny(r.stdout+r.stderr, "\r\x1b") {
		t.Errorf("a pipe got %q", r.stdout+r.stderr)
	}

	w.contains(w.onTerminal("show", "nothing"), "\x1b[1;31mstanwvo\x1b[0m: ")
	w.env = append(w.env, "NO_COLOR=1")
	if text := w.onTerminal("show", "nothing"); !strings.HasPrefix(text, "stanwvo: ") {
		t.Errorf("with NO_COLOR the error is %q", text)
	}
}
