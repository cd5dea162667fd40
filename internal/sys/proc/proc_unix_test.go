//go:build unix

package proc

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"testing"
	"time"
)

// tree is a shell with a child. Both hold their standard output open for as long as they live.
func tree(out io.Writer) *exec.Cmd {
	cmd := exec.Command("/bin/sh", "-c", "trap 'echo tidied; exit' TERM; (echo started; exec sleep 60) & wait")
	cmd.Stdout = out
	return cmd
}

// watch has start run a tree, calls stop once it is running, and waits for all of it to end.
func watch(t *testing.T, start func(out *os.File), stop func()) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	_ = r.SetReadDeadline(time.Now().Add(30 * time.Second))
	start(w)
	out := bufio.NewReader(r)
	if line, err := out.ReadString('\n'); line != "started\n" {
		t.Fatalf("got %q, %v", line, err)
	}
	stop()
	_ = w.Close()
	if rest, err := io.ReadAll(out); err != nil || string(rest) != "tidied\n" {
		t.Errorf("after the stop: %q, %v", rest, err)
	}
}

func TestCancelStopsATree(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error)
	watch(t, func(out *os.File) { go func() { result <- RunTree(ctx, tree(out)) }() }, func() {
		if cancel(); !errors.Is(<-result, context.Canceled) {
			t.Error("the error is not the context's")
		}
	})
}

// TestATreeDiesWithItsParent runs itself as the parent.
func TestATreeDiesWithItsParent(t *testing.T) {
	const variable = "STANWVO_TEST_PARENT"
	if os.Getenv(variable) != "" {
		t.Fatal(RunTree(t.Context(), tree(os.Stdout)))
	}
	parent := exec.CommandContext(t.Context(), os.Args[0], "-test.run", t.Name())
	watch(t, func(out *os.File) {
		parent.Env, parent.Stdout = append(os.Environ(), variable+"=1"), out
		if err := parent.Start(); err != nil {
			t.Fatal(err)
		}
	}, func() { _, _ = parent.Process.Kill(), parent.Wait() })
}

func TestRunGivesTheChildsError(t *testing.T) {
	for _, run := range []func(context.Context, *exec.Cmd) error{Run, RunTree} {
		if e, ok := errors.AsType[*exec.ExitError](run(t.Context(), exec.Command("/bin/sh", "-c", "exit 3"))); !ok || e.ExitCode() != 3 {
			t.Errorf("got %v", e)
		}
		if err := run(t.Context(), exec.Command("no-such-command")); !errors.Is(err, exec.ErrNotFound) {
			t.Errorf("got %v", err)
		}
	}
}
