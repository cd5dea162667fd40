package e2e

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// process returns whether a process is running, and its parent.
func process(pid int) (running bool, parent int) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return false, 0
	}
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	parent, _ = strconv.Atoi(fields[1])
	return fields[0] != "Z", parent
}

func descendants(ancestor int) (pids []int) {
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, _ := strconv.Atoi(entry.Name())
		if running, parent := process(pid); running && parent == ancestor {
			pids = append(append(pids, pid), descendants(pid)...)
		}
	}
	return pids
}

func (w *workspace) await(what string, done func() bool) {
	w.t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(200 * time.Microsecond) {
		if time.Now().After(deadline) {
			w.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (w *workspace) entries() (names []string) {
	entries, err := os.ReadDir(w.dir)
	w.must(err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// endless starts an update of the belief "out" that would run for hours, and returns once it is
// sampling. The function waits for its end, and gives the rest of its stderr.
func (w *workspace) endless(batch string) (*exec.Cmd, func() string) {
	w.t.Helper()
	cmd := w.command("stanwvo", "update", "out", batch, "--iter-warmup", "10000000", "--chains", "1")
	pipe, err := cmd.StderrPipe()
	w.must(err)
	w.must(cmd.Start())
	stderr := bufio.NewReader(pipe)
	for line := ""; line != "sampling...\n"; {
		line, err = stderr.ReadString('\n')
		w.must(err)
	}
	return cmd, func() string {
		rest, _ := io.ReadAll(stderr)
		_ = cmd.Wait()
		return string(rest)
	}
}

func TestAStoppedUpdateLeavesTheOldBeliefAndNoProcess(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(w *workspace, _ string) {
		w.copy(wellsBelief(w.t), "out")
		batch := w.write("new.json", w.data(wellsData, "").shuffled().split(10)[0])
		for _, fault := range []struct {
			signal   syscall.Signal
			children bool // get the signal, in place of stanwvo
			code     int
			says     []string
		}{
			{syscall.SIGINT, false, 1, []string{"interrupted; nothing has been changed"}},
			{syscall.SIGKILL, true, 1, []string{"killed", "command: "}},
			{syscall.SIGKILL, false, -1, nil},
		} {
			cmd, wait := w.endless(batch)
			children, victims := descendants(cmd.Process.Pid), []int{cmd.Process.Pid}
			if len(children) == 0 {
				w.t.Fatal("no process is sampling")
			}
			if fault.children {
				victims = children
			}
			for _, pid := range victims {
				_ = syscall.Kill(pid, fault.signal) // one child may take another with it
			}
			stderr := wait()
			if w.contains(stderr, fault.says...); cmd.ProcessState.ExitCode() != fault.code {
				w.t.Errorf("%+v: exit %d\n%s", fault, cmd.ProcessState.ExitCode(), stderr)
			}
			w.await("the children to end", func() bool {
				return !slices.ContainsFunc(children, func(pid int) bool { running, _ := process(pid); return running })
			})
			w.same("out", wellsBelief(w.t))
		}
		w.stanwvo(brief("update", "out", batch)...)
	})
}

func TestKillWhileWritingLeavesOneWholeBelief(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("new.json", lineBatch(30, 2))
	w.stanwvo("update", lineBelief(t), "new.json", "-o", "new")
	for _, file := range []string{"model.stan", "draws", "belief.yaml"} {
		dir := w.copy(lineBelief(t), "killed-at-"+file)
		cmd := w.command("stanwvo", "update", dir, "new.json")
		wait := w.start(cmd)
		w.await(file+" to be written", func() bool {
			staged, _ := filepath.Glob(w.path("." + dir + ".swap-new/" + file))
			running, _ := process(cmd.Process.Pid)
			return len(staged) > 0 || !running
		})
		w.must(cmd.Process.Kill())
		wait()
		if len(w.show(dir).History) == 1 {
			w.same(dir, lineBelief(t))
			w.stanwvo("update", dir, "new.json")
		} else {
			w.refused("already absorbed", "update", dir, "new.json")
		}
		w.same(dir, "new")
		w.same("."+dir+".previous", lineBelief(t))
	}
	if entries := w.entries(); len(slices.DeleteFunc(entries, func(name string) bool { return strings.HasSuffix(name, ".steps") })) != 8 {
		t.Errorf("something was left behind: %v", entries)
	}
}

// A limit on the size of files stands in for the full disk.
func TestAFullDiskLeavesTheOldBelief(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.copy(lineBelief(t), "out")
	w.write("new.json", lineBatch(30, 2))
	r := w.expect(1, "sh", "-c", "ulimit -f 16 && exec stanwvo update -q out new.json")
	if w.contains(r.stderr, "out could not be written", "file too large", "hint: "); strings.Count(r.stderr, "\n") != 2 {
		t.Errorf("want one message and one hint:\n%s", r.stderr)
	}
	w.same("out", lineBelief(t))
	if entries := w.entries(); len(entries) != 2 {
		t.Errorf("something was left behind: %v", entries)
	}
	w.stanwvo("update", "out", "new.json")
	w.contains(w.expect(1, "sh", "-c", "exec stanwvo show out >/dev/full").stderr, "no space left")
}

func TestUpdatesAtOnceLoseNoBatch(t *testing.T) {
	t.Parallel()
	w, batches := newWorkspace(t), []dataset{lineData(), lineBatch(30, 2), lineBatch(40, 3), lineBatch(50, 4)}
	w.copy(lineBelief(t), "out")
	w.must(os.Symlink("out", w.path("link")))
	var waits []func() result
	for i, spelling := range []string{"out", "link", w.path("out") + "/"} {
		waits = append(waits, w.start(w.command("stanwvo", "update", spelling, w.write(fmt.Sprint(i, ".json"), batches[i+1]))))
	}
	for _, wait := range waits {
		if r := wait(); r.code != 0 {
			t.Errorf("exit %d: %s", r.code, r.stderr)
		}
	}
	w.sufficient("out", batches, 1, 1, 1, 1)
}
