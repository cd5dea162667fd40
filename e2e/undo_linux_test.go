package e2e

import (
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
		if entries := w.entries(); !slices.Equal(entries, []string{".out.previous", "new", "new.json", "out"}) || w.exists("out/.swap-made") {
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
