//go:build unix

package safedir

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func wantMode(t *testing.T, path string, want os.FileMode) {
	t.Helper()
	info, err := os.Stat(path)
	must(t, err)
	if got := info.Mode().Perm(); got != want {
		t.Errorf("%s has mode %o, want %o", path, got, want)
	}
}

func newSource(t *testing.T, mode os.FileMode) string {
	path := filepath.Join(t.TempDir(), "source")
	must(t, errors.Join(os.WriteFile(path, nil, mode), os.Chmod(path, mode)))
	return path
}

func TestANewDirectoryIsNoMoreReadableThanItsSources(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o022))
	for source, want := range map[os.FileMode]os.FileMode{0o666: 0o755, 0o444: 0o755, 0o640: 0o750, 0o600: 0o700, 0o400: 0o700} {
		for _, dir := range []string{filepath.Join(t.TempDir(), "new"), t.TempDir()} {
			must(t, Replace(dir, counterOwned, fillCounter(0), newSource(t, 0o644), newSource(t, source)))
			wantMode(t, dir, want)
			wantMode(t, dir+"/sub", want)
			wantMode(t, dir+"/sub/c", want&0o666)
		}
	}
}

func TestAnotherGroupIsKeptOut(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o022))
	source, dir, other := newSource(t, 0o640), filepath.Join(t.TempDir(), "new"), os.Getgid()+1
	if err := os.Chown(source, -1, other); err != nil {
		t.Skip("this user has no other group")
	}
	must(t, Replace(dir, counterOwned, fillCounter(0), source))
	wantMode(t, dir, 0o700)

	must(t, errors.Join(os.Chown(dir, -1, other), os.Chmod(dir, 0o770), increment(dir, exchange)))
	for _, path := range []string{dir, previousOf(t, dir)} {
		wantMode(t, path, 0o770)
		info, err := os.Stat(path)
		must(t, err)
		if _, group := ownerOf(info); group != other {
			t.Errorf("%s has the group %d, want %d", path, group, other)
		}
	}
}

func TestWhatIsReplacedKeepsItsModes(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o022))
	dir := newCounter(t)
	must(t, errors.Join(increment(dir, exchange), os.Chmod(dir, 0o751), os.Chmod(dir+"/a", 0o600), os.Chmod(dir+"/b", 0o664), os.RemoveAll(dir+"/sub")))
	for _, change := range []func() error{
		func() error { return undo(dir, exchange) },
		func() error { return Replace(dir, counterOwned, fillCounter(5), newSource(t, 0o600)) },
	} {
		must(t, change())
		wantMode(t, dir, 0o751)
		wantMode(t, dir+"/a", 0o600)
		wantMode(t, dir+"/b", 0o664)
		wantMode(t, dir+"/sub/c", 0o600) // it is new, and as private as the most private of the others
		wantMode(t, previousOf(t, dir), 0o700)
		wantMode(t, filepath.Dir(Earlier(dir)[1]), 0o700)
	}
}

func TestWriteProtectionIsHonoured(t *testing.T) {
	for _, name := range []string{".", "a", "sub"} {
		dir := newCounter(t)
		must(t, errors.Join(increment(dir, exchange), os.Chmod(filepath.Join(dir, name), 0o555)))
		for _, err := range []error{increment(dir, exchange), undo(dir, exchange)} {
			if err == nil || !strings.Contains(err.Error(), "write-protected") {
				t.Errorf("with %s protected: got %v, want a refusal", name, err)
			}
		}
		wantCounter(t, dir, 1)
		must(t, removeTree(dir))
	}
}
