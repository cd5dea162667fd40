package safedir

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func previousOf(t *testing.T, dir string) string {
	t.Helper()
	previous, err := Previous(dir)
	must(t, err)
	return previous
}

func undo(dir string, exchange func(a, b string) error) error {
	unlock, err := Lock(context.Background(), dir, nil)
	if err != nil {
		return err
	}
	defer unlock()
	previous, err := Previous(dir)
	if err != nil {
		return err
	}
	return restore(dir, previous, counterOwned, exchange)
}

// wantEarlier checks that the earlier versions count down from latest to 0.
func wantEarlier(t *testing.T, dir string, latest int) {
	t.Helper()
	earlier := Earlier(dir)
	if len(earlier) != latest+1 {
		t.Fatalf("there are %d earlier versions, want %d", len(earlier), latest+1)
	}
	for i, path := range earlier {
		wantCounter(t, path, latest-i)
	}
}

func TestRestoreSwapsWhatIsOwned(t *testing.T) {
	for name, swap := range swaps {
		t.Run(name, func(t *testing.T) {
			dir := newCounter(t)
			if err := undo(dir, swap); !errors.Is(err, fs.ErrNotExist) {
				t.Fatalf("restoring nothing: got %v", err)
			}
			must(t, os.WriteFile(filepath.Join(dir, "notes"), []byte("mine"), 0o666))
			must(t, errors.Join(increment(dir, swap), increment(dir, swap)))
			for _, want := range []int{1, 2, 1} {
				must(t, undo(dir, swap))
				wantCounter(t, dir, want)
				wantCounter(t, previousOf(t, dir), 3-want)
				wantEntries(t, dir, "a", "b", "notes", "sub")
				wantEntries(t, previousOf(t, dir), append([]string{gitIgnore}, counterOwned...)...)
				wantNoLitter(t, dir)
			}
			must(t, errors.Join(Forget(dir, counterOwned), Forget(dir, counterOwned)))
			wantCounter(t, dir, 1)
			wantEntries(t, filepath.Dir(dir), filepath.Base(dir))
		})
	}
}

func TestRestoreADeletedDirectory(t *testing.T) {
	dir := newCounter(t)
	must(t, errors.Join(increment(dir, exchange), os.RemoveAll(dir), undo(dir, exchange)))
	wantCounter(t, dir, 0)
	wantNoLitter(t, dir)
	if exists(previousOf(t, dir)) {
		t.Error("it has a previous version, but has replaced none")
	}
}

func TestSomethingElseByThatNameIsLeftAlone(t *testing.T) {
	for _, name := range []string{".previous", ".previous/thesis", ".steps", ".steps/1/thesis"} {
		dir := newCounter(t)
		mine := filepath.FromSlash(strings.TrimSuffix(previousOf(t, dir), ".previous") + name)
		must(t, errors.Join(os.MkdirAll(filepath.Dir(mine), 0o777), os.WriteFile(mine, []byte("mine"), 0o666)))
		for _, err := range []error{increment(dir, exchange), Forget(dir, counterOwned)} {
			if err == nil || !strings.Contains(err.Error(), "is not an earlier version") {
				t.Errorf("got %v, want a refusal", err)
			}
		}
		wantCounter(t, dir, 0)
		wantText(t, mine, "mine")
		wantNoLitter(t, dir)
	}
}

// A kill lands in some of these states too seldom to rely on.
func TestEveryInterruptionLeavesEveryVersion(t *testing.T) {
	for name, swap := range swaps {
		for stop := range 5 {
			dir := newCounter(t)
			must(t, increment(dir, swap))
			p, err := locate(dir)
			must(t, err)
			for _, step := range []func() error{
				func() error { return p.stage(counterOwned, fillCounter(2)) },
				func() error { return p.swap(swap) },
				func() error { return os.Mkdir(p.older, 0o700) },
				p.retire,
				func() error { return os.Rename(p.kept, p.previous) },
			}[:stop+1] {
				must(t, step())
			}
			t.Logf("%s, stopped after step %d", name, stop)
			count := min(stop+1, 2)
			wantCounter(t, dir, count)
			must(t, undo(dir, swap))
			wantCounter(t, dir, count-1)
			wantCounter(t, p.previous, count)
			wantEarlier(t, dir, count)
			wantNoLitter(t, dir)
		}
	}
}
