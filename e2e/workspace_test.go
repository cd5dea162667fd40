package e2e

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// workspace is a directory in which a test runs commands. Its methods fail the test on any error,
// and take paths that are absolute or relative to it.
type workspace struct {
	t   *testing.T
	dir string
	env []string // a later entry overrides an earlier one

	compresses bool
}

// newWorkspace returns an empty workspace, in which stanwvo finds no CmdStan.
func newWorkspace(t *testing.T) *workspace {
	t.Helper()
	return &workspace{t: t, dir: t.TempDir(), env: environment(t)}
}

// withCmdStan installs CmdStan, which stanwvo then prefers. Each new program costs a C++ build.
func (w *workspace) withCmdStan() *workspace {
	w.env = append(w.env, "CMDSTAN="+enginetest.CmdStanDir(w.t))
	return w
}

// compressing has every step compress its data, which in most tests are too few for that to pay.
func (w *workspace) compressing() *workspace {
	w.compresses = true
	return w
}

func (w *workspace) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *workspace) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(w.dir, name)
}

// write writes a string as it is and anything else as JSON, and returns name.
func (w *workspace) write(name string, content any) string {
	w.t.Helper()
	text, isText := content.(string)
	if !isText {
		encoded, err := json.Marshal(content)
		w.must(err)
		text = string(encoded)
	}
	w.must(os.MkdirAll(filepath.Dir(w.path(name)), 0o755))
	w.must(os.WriteFile(w.path(name), []byte(text), 0o644))
	return name
}

func (w *workspace) read(name string) string {
	w.t.Helper()
	text, err := os.ReadFile(w.path(name))
	w.must(err)
	return string(text)
}

func (w *workspace) exists(name string) bool {
	_, err := os.Lstat(w.path(name))
	return err == nil
}

// copy copies the directory from, and returns to.
func (w *workspace) copy(from, to string) string {
	w.t.Helper()
	w.must(os.CopyFS(w.path(to), os.DirFS(w.path(from))))
	return to
}

// result is how a command ended.
type result struct {
	stdout, stderr string
	code           int // -1 if a signal ended it
}

// command prepares a program, which may be "stanwvo", to run in the workspace.
func (w *workspace) command(program string, args ...string) *exec.Cmd {
	if program == "stanwvo" {
		program = binary(w.t)
		if w.compresses && slices.Contains([]string{"fit", "update", "merge"}, args[0]) {
			args = slices.Concat(args[:1], []string{"--compress", "always"}, args[1:])
		}
	}
	cmd := exec.CommandContext(w.t.Context(), program, args...)
	cmd.Dir, cmd.Env = w.dir, w.env
	return cmd
}

// start starts a command, and returns a function that waits for it.
func (w *workspace) start(cmd *exec.Cmd) (wait func() result) {
	w.t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	w.must(cmd.Start())
	return func() result {
		w.t.Helper()
		if err := cmd.Wait(); !errors.As(err, new(*exec.ExitError)) {
			w.must(err)
		}
		return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
	}
}

// expect runs a program, which must exit with the code.
func (w *workspace) expect(code int, program string, args ...string) result {
	w.t.Helper()
	r := w.start(w.command(program, args...))()
	if r.code != code {
		w.t.Fatalf("%s %s: exit %d, want %d\n%s%s", program, strings.Join(args, " "), r.code, code, r.stdout, r.stderr)
	}
	return r
}

// stanwvo runs a command that must succeed.
func (w *workspace) stanwvo(args ...string) result {
	w.t.Helper()
	return w.expect(0, "stanwvo", args...)
}

// refused runs a command that must exit with 1, and give the message and a hint.
func (w *workspace) refused(message string, args ...string) {
	w.t.Helper()
	w.contains(w.expect(1, "stanwvo", args...).stderr, message, "\nhint: ")
}

func (w *workspace) contains(text string, parts ...string) {
	w.t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			w.t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// atMost logs a figure, and fails the test if it is above the limit or NaN.
func (w *workspace) atMost(what string, got, limit float64) {
	w.t.Helper()
	if w.t.Logf("%s: %.3g (limit %g)", what, got, limit); !(got <= limit) {
		w.t.Errorf("%s is too large", what)
	}
}

// shared returns a function that gives a directory which the first caller has filled. Tests must
// leave it as it is.
func shared(fill func(w *workspace)) func(t *testing.T) string {
	var once sync.Once
	var filled string
	return func(t *testing.T) string {
		t.Helper()
		once.Do(func() {
			w := &workspace{t: t, env: environment(t)}
			var err error
			w.dir, err = os.MkdirTemp(scratch, "shared-")
			w.must(err)
			fill(w)
			filled = w.dir
		})
		if filled == "" {
			t.Fatal("the fit that this test shares with another has failed")
		}
		return filled
	}
}
