package engine_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// parentOf returns the parent of a process, or 0 if the process has ended.
func parentOf(pid int) int {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	if len(fields) < 2 || fields[0] == "Z" {
		return 0
	}
	parent, _ := strconv.Atoi(fields[1])
	return parent
}

func children(parent int) (pids []int) {
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil && parentOf(pid) == parent {
			pids = append(pids, pid)
		}
	}
	return pids
}

// sampleLong samples for a long time, and calls interrupt once that is under way.
func sampleLong(ctx context.Context, m engine.Compiled, interrupt func()) error {
	interrupt = sync.OnceFunc(interrupt)
	_, err := m.Sample(ctx, data(nil), engine.SampleOptions{
		Chains: 3, Warmup: 1 << 30, Samples: 1, Progress: func(int, int) { interrupt() },
	})
	return err
}

func TestCancelAndCloseStopEveryChild(t *testing.T) {
	enginetest.Each(t, func(t *testing.T, e engine.Engine) {
		m := must(e.Compile(t.Context(), "normal.stan", normal))(t)
		ctx, cancel := context.WithCancel(t.Context())
		var running []int
		err := sampleLong(ctx, m, func() {
			running = children(os.Getpid())
			cancel()
		})
		if !errors.Is(err, context.Canceled) || len(running) == 0 {
			t.Errorf("cancelling %v gave %v", running, err)
		}
		// An idle worker of the embedded engine may remain, but no chain.
		if left := children(os.Getpid()); len(left) >= len(running) {
			t.Errorf("of %v, %v are still running", running, left)
		}

		closed := make(chan error, 1)
		err = sampleLong(t.Context(), m, func() { go func() { closed <- e.Close() }() })
		if err == nil || <-closed != nil || len(children(os.Getpid())) > 0 {
			t.Errorf("closing gave %v and left %v", err, children(os.Getpid()))
		}
	})
}

func TestACrashedChainIsReportedAndTheNextCallWorks(t *testing.T) {
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		err := sampleLong(t.Context(), m, func() {
			for _, pid := range children(os.Getpid()) {
				_ = syscall.Kill(pid, syscall.SIGKILL)
			}
		})
		if _, blamed := errors.AsType[*engine.ProgramError](err); blamed || !strings.Contains(fmt.Sprint(err), "signal: killed\n  command: ") {
			t.Errorf("got %v", err)
		}
		still(t, m, engine.SampleOptions{Chains: 4})
	})
}

// TestKilledParent runs itself as the parent, which samples until it is killed.
func TestKilledParent(t *testing.T) {
	const variable = "STANWVO_TEST_PARENT"
	eachModel(t, func(t *testing.T, m engine.Compiled) {
		if os.Getenv(variable) != "" {
			t.Fatal(sampleLong(t.Context(), m, func() { fmt.Println("sampling") }))
		}
		tmp := t.TempDir()
		t.Setenv("TMPDIR", tmp)
		parent := exec.CommandContext(t.Context(), os.Args[0], "-test.run", t.Name())
		parent.Env = append(os.Environ(), variable+"=1")
		out := bufio.NewReader(must(parent.StdoutPipe())(t))
		if err := parent.Start(); err != nil {
			t.Fatal(err)
		}
		line, _ := out.ReadString('\n')
		chains := children(parent.Process.Pid)
		if err := parent.Process.Kill(); err != nil || parent.Wait() == nil || line != "sampling\n" || len(chains) == 0 {
			t.Fatalf("the parent said %q and had the children %v: %v", line, chains, err)
		}
		for _, pid := range chains {
			for deadline := time.Now().Add(20 * time.Second); parentOf(pid) != 0; time.Sleep(5 * time.Millisecond) {
				if time.Now().After(deadline) {
					_ = syscall.Kill(pid, syscall.SIGKILL)
					t.Fatalf("process %d outlived its parent", pid)
				}
			}
		}

		// A later run removes the scratch files.
		earlier := time.Now().Add(-time.Hour)
		for _, entry := range must(os.ReadDir(tmp))(t) {
			if err := os.Chtimes(filepath.Join(tmp, entry.Name()), earlier, earlier); err != nil {
				t.Fatal(err)
			}
		}
		still(t, m, engine.SampleOptions{Chains: 1})
		if left := must(os.ReadDir(tmp))(t); len(left) > 0 {
			t.Errorf("left behind: %v", left)
		}
	})
}
