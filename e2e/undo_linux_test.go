package e2e

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
)

// twoVersions leaves "out" as the belief "new", having replaced lineBelief.
func twoVersions(t *testing.T) *workspace {
	w := newWorkspace(t)
	w.stanwvo("update", w.copy(lineBelief(t), "out"), w.write("new.json", lineBatch(30, 2)))
	w.copy("out", "new")
	return w
}

func TestKillWhileUndoingLosesNeitherBelief(t *testing.T) {
	t.Parallel()
	w := twoVersions(t)
	versions := []string{lineBelief(t), "new"}
	for _, sign := range slices.Repeat([]string{".out.swap-new", ".out.swap-kept", ".out.swap-new/.swap-made", "out/.swap-made"}, 3) {
		cmd := w.command("stanwvo", "undo", "out")
		wait := w.start(cmd)
		w.await(sign, func() bool { running, _ := process(cmd.Process.Pid); return w.exists(sign) || !running })
		w.must(cmd.Process.Kill())
		wait()
		left := len(w.show("out").History) - 1
		w.same("out", versions[left])
		w.stanwvo("undo", "out")
		w.same("out", versions[1-left])
		w.same(".out.previous", versions[left])
		if entries := w.entries(); !slices.Equal(entries, []string{".out.previous", ".out.steps", "new", "new.json", "out"}) || w.exists("out/.swap-made") {
			t.Fatalf("something was left behind: %v", entries)
		}
	}
}

func TestUndoFromInsideTheBelief(t *testing.T) {
	t.Parallel()
	w := twoVersions(t)
	r := w.expect(0, "sh", "-c", "cd out && stanwvo undo . && stanwvo undo . && stanwvo undo .")
	if w.same("out", lineBelief(t)); strings.Count(r.stderr, "enter it again") != 3 {
		t.Errorf("want a note from each:\n%s", r.stderr)
	}
	w.same(".out.previous", "new")
}

func TestAResultThatCannotBePrintedIsNoFailure(t *testing.T) {
	t.Parallel()
	w := twoVersions(t)
	r := w.expect(0, "sh", "-c", "exec stanwvo undo out >/dev/full")
	w.contains(r.stderr, "warning: the command succeeded", "no space left")
	w.same("out", lineBelief(t))

	reader, closed, err := os.Pipe()
	w.must(errors.Join(err, reader.Close()))
	cmd := w.command("stanwvo", "update", "out", "new.json")
	cmd.Stdout, cmd.Stderr = closed, closed
	w.must(errors.Join(cmd.Run(), closed.Close()))
	w.same("out", "new")
}

func TestABeliefIsAsPrivateAsItsData(t *testing.T) {
	t.Parallel()
	w := twoVersions(t)
	w.must(errors.Join(os.Chmod(w.path(w.write("secret.json", lineBatch(30, 3))), 0o600), os.Chmod(w.path("out"), 0o755), os.Chmod(w.path("out/data.json"), 0o644)))
	w.stanwvo("update", "out", "secret.json", "-o", "a")
	w.stanwvo("update", "a", w.write("open.json", lineBatch(30, 4)), "-o", "b")
	w.expect(3, "stanwvo", "update", "out", "secret.json", "-o", "c", "--size", "1")
	w.contains(w.stanwvo("update", "out", "secret.json").stderr, "note: out keeps its modes")
	if open := w.expect(0, "find", "a", "b", "c.draws", ".out.steps", ".out.previous", "-prune", "-perm", "/077").stdout; open != "" {
		t.Errorf("others may read:\n%s", open)
	}
	if seen := w.expect(0, "sh", "-c", "git init -q && git status --porcelain").stdout; strings.Contains(seen, ".out") || !strings.Contains(seen, "out/") {
		t.Errorf("git sees:\n%s", seen)
	}
	w.must(os.Chmod(w.path("out/belief.yaml"), 0o444))
	w.refused("belief.yaml is write-protected", "update", "out", "open.json")
}
