package safedir

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// The test directories are counters: each of these files holds the same number.
var (
	counterFiles = []string{"a", "b", "sub/c"}
	counterOwned = []string{"a", "b", "sub"}
)

// swaps are the two ways to put a version in place.
var swaps = map[string]func(a, b string) error{
	"exchange": exchange,
	"renames":  func(_, _ string) error { return errors.ErrUnsupported },
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fillCounter(n int) func(string) error {
	return func(tmp string) error {
		err := os.Mkdir(filepath.Join(tmp, "sub"), 0o777)
		for _, name := range counterFiles {
			err = errors.Join(err, os.WriteFile(filepath.Join(tmp, name), []byte(strconv.Itoa(n)), 0o666))
		}
		return err
	}
}

// readCounter fails unless every file is there and they all agree.
func readCounter(dir string) (n int, err error) {
	err = Read(dir, func(root *os.Root) error {
		var texts []string
		for _, name := range counterFiles {
			text, err := root.ReadFile(name)
			if err != nil {
				return err
			}
			texts = append(texts, string(text))
		}
		if texts = slices.Compact(texts); len(texts) > 1 {
			return fmt.Errorf("mixed versions %q", texts)
		}
		n, err = strconv.Atoi(texts[0])
		return err
	})
	return n, err
}

func increment(dir string, exchange func(a, b string) error) error {
	unlock, err := Lock(context.Background(), dir, nil)
	if err != nil {
		return err
	}
	defer unlock()
	n, err := readCounter(dir)
	if err != nil {
		return err
	}
	return replace(dir, counterOwned, fillCounter(n+1), exchange)
}

func newCounter(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "my counter, größer 数")
	must(t, Replace(dir, counterOwned, fillCounter(0)))
	return dir
}

func wantCounter(t *testing.T, dir string, want int) {
	t.Helper()
	if got, err := readCounter(dir); err != nil || got != want {
		t.Fatalf("counter = %d, %v; want %d", got, err, want)
	}
}

func wantEntries(t *testing.T, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	if !slices.Equal(got, want) {
		t.Fatalf("%s holds %q, want %q", dir, got, want)
	}
}

func wantNoLitter(t *testing.T, dir string) {
	t.Helper()
	p, err := locate(dir)
	must(t, err)
	want := present(filepath.Dir(dir), []string{filepath.Base(p.previous), filepath.Base(p.older)})
	wantEntries(t, filepath.Dir(dir), append(want, filepath.Base(dir))...)
	if exists(filepath.Join(dir, swapWitness)) {
		t.Fatalf("%s holds %s", dir, swapWitness)
	}
}

func wantText(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Fatalf("%s = %q, %v; want %q", path, got, err, want)
	}
}

func TestReplaceKeepsWhatIsNotOwned(t *testing.T) {
	for name, swap := range swaps {
		t.Run(name, func(t *testing.T) {
			dir := newCounter(t)
			must(t, os.MkdirAll(filepath.Join(dir, "notes", "a"), 0o777))
			for _, name := range []string{"notes/a/b", ".hidden", "sub/stale"} {
				must(t, os.WriteFile(filepath.Join(dir, name), []byte(name), 0o666))
			}
			must(t, increment(dir, swap))
			wantCounter(t, dir, 1)
			wantText(t, filepath.Join(dir, "notes/a/b"), "notes/a/b")
			wantText(t, filepath.Join(dir, ".hidden"), ".hidden")
			wantEntries(t, filepath.Join(dir, "sub"), "c")
			wantNoLitter(t, dir)
		})
	}
}

func TestReplaceRefusesToOverwriteWhatIsNotOwned(t *testing.T) {
	dir := newCounter(t)
	err := Replace(dir, []string{"a", "sub"}, fillCounter(1))
	if !errors.Is(err, fs.ErrExist) {
		t.Fatalf("got %v, want a clash over b", err)
	}
	wantCounter(t, dir, 0)

	file := filepath.Join(dir, "a")
	if err := Replace(file, nil, fillCounter(1)); err == nil || !strings.Contains(err.Error(), "not a directory") {
		t.Fatalf("replacing a file: got %v", err)
	}
	wantText(t, file, "0")
}

func TestCopyFile(t *testing.T) {
	dir := newCounter(t)
	must(t, copyFile(filepath.Join(dir, "a"), filepath.Join(dir, "copy")))
	wantText(t, filepath.Join(dir, "copy"), "0")
}

func TestFailingFill(t *testing.T) {
	failure := errors.New("no")
	fill := func(tmp string) error { return errors.Join(fillCounter(1)(tmp), failure) }
	dir := newCounter(t)
	for _, target := range []string{dir, filepath.Join(filepath.Dir(dir), "new", "deep", "dir")} {
		if err := Replace(target, counterOwned, fill); !errors.Is(err, failure) {
			t.Fatalf("got %v, want the error of fill", err)
		}
		wantCounter(t, dir, 0)
		wantNoLitter(t, dir)
	}
}

func TestParentsStayOnlyIfWritten(t *testing.T) {
	top := t.TempDir()
	dir := filepath.Join(top, "p", "q", strings.Repeat("n", 250))
	unlock, err := Lock(t.Context(), dir, func() { t.Error("waited for a free lock") })
	must(t, err)
	if _, err := readCounter(dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("reading nothing: got %v", err)
	}
	unlock()
	wantEntries(t, top)

	unlock, err = Lock(t.Context(), dir, nil)
	must(t, err)
	must(t, Replace(dir, nil, fillCounter(7)))
	unlock()
	wantCounter(t, dir, 7)
	wantNoLitter(t, dir)
}

func TestWaiterRemovesTheParentsThatItRemade(t *testing.T) {
	top := t.TempDir()
	dir := filepath.Join(top, "p", "dir")
	first, err := Lock(t.Context(), dir, nil)
	must(t, err)
	second, err := Lock(t.Context(), dir, first)
	must(t, err)
	second()
	wantEntries(t, top)
}

// wantLocked checks that Lock waits for dir, says so once, and gives up with its context.
func wantLocked(t *testing.T, dir string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	_, err := Lock(ctx, dir, func() {
		calls++
		time.AfterFunc(3*pollInterval, cancel)
	})
	if !errors.Is(err, context.Canceled) || calls != 1 {
		t.Fatalf("Lock(%q) = %v after %d calls of waiting; want it cancelled after 1", dir, err, calls)
	}
}

func TestSecondUnlockLeavesTheNextHolderAlone(t *testing.T) {
	dir := newCounter(t)
	first, err := Lock(t.Context(), dir, nil)
	must(t, err)
	first()
	second, err := Lock(t.Context(), dir, nil)
	must(t, err)
	defer second()
	first()
	wantLocked(t, dir)
}

func TestReadStartsAgainAfterASwap(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open directory cannot be swapped")
	}
	dir := newCounter(t)
	var seen []string
	must(t, Read(dir, func(root *os.Root) error {
		text, err := root.ReadFile("a")
		if seen = append(seen, string(text)); len(seen) == 1 {
			must(t, increment(dir, exchange))
		}
		return err
	}))
	if !slices.Equal(seen, []string{"0", "1"}) {
		t.Errorf("read %q, want the old version and then the new", seen)
	}
}

func TestHalfMadeSwap(t *testing.T) {
	interrupted := func(t *testing.T) (string, place) {
		dir := newCounter(t)
		p, err := locate(dir)
		must(t, err)
		must(t, p.stage(counterOwned, fillCounter(10)))
		must(t, os.Rename(p.dir, p.aside))
		return dir, p
	}
	t.Run("is read as the old version, then undone", func(t *testing.T) {
		dir, _ := interrupted(t)
		wantCounter(t, dir, 0)
		must(t, increment(dir, exchange))
		wantCounter(t, dir, 1)
		wantNoLitter(t, dir)
	})
	t.Run("is undone over an empty directory", func(t *testing.T) {
		dir, _ := interrupted(t)
		must(t, os.Mkdir(dir, 0o777))
		must(t, increment(dir, exchange))
		wantCounter(t, dir, 1)
	})
	t.Run("is not undone over new files", func(t *testing.T) {
		dir, p := interrupted(t)
		must(t, os.Mkdir(dir, 0o777))
		must(t, fillCounter(5)(dir))
		if err := increment(dir, exchange); err == nil || !strings.Contains(err.Error(), "interrupted") {
			t.Errorf("got %v, want a refusal", err)
		}
		wantCounter(t, dir, 5)
		wantCounter(t, p.aside, 0)
	})
	t.Run("stands after the second rename", func(t *testing.T) {
		dir, p := interrupted(t)
		must(t, os.Rename(p.staged, p.dir))
		must(t, increment(dir, exchange))
		wantCounter(t, dir, 11)
		wantNoLitter(t, dir)
	})
}
