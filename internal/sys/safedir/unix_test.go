//go:build unix

package safedir

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

// TestMain lets the test binary stand in for a command that writes a counter.
func TestMain(m *testing.M) {
	if os.Getenv("SAFEDIR_TEST_CHILD") == "" {
		os.Exit(m.Run())
	}
	if err := runChild(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// runChild increments the counter so many times, printing a line after each, or tries to once
// on a "full" disk, or goes on restoring it for ever with "undo".
func runChild(dir, swap, times string) error {
	if times == "full" {
		if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{}); err != nil {
			return err
		}
		return increment(dir, swaps[swap])
	}
	for times == "undo" {
		if err := undo(dir, swaps[swap]); err != nil {
			return err
		}
		fmt.Println("done")
	}
	n, err := strconv.Atoi(times)
	for ; n > 0 && err == nil; n-- {
		if err = increment(dir, swaps[swap]); err == nil {
			fmt.Println("done")
		}
	}
	return err
}

func child(t *testing.T, dir, swap, times string) *exec.Cmd {
	self, err := os.Executable()
	must(t, err)
	cmd := exec.CommandContext(t.Context(), self, dir, swap, times)
	cmd.Env = append(os.Environ(), "SAFEDIR_TEST_CHILD=1")
	return cmd
}

// killAfter kills a busy child at some fraction of its third write, and returns how many
// it had reported.
func killAfter(t *testing.T, dir, swap, times string, fraction float64) int {
	cmd := child(t, dir, swap, times)
	cmd.Stderr = os.Stderr
	pipe, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	out := bufio.NewReader(pipe)
	var start time.Time
	for range 2 {
		start = time.Now()
		_, err = out.ReadString('\n')
		must(t, err)
	}
	time.Sleep(time.Duration(fraction * float64(time.Since(start))))
	must(t, cmd.Process.Kill())
	rest, err := io.ReadAll(out)
	must(t, err)
	if err := cmd.Wait(); cmd.ProcessState.Exited() {
		t.Fatalf("the child ended by itself: %v", err)
	}
	return 2 + strings.Count(string(rest), "\n")
}

func TestKillAtAnyMoment(t *testing.T) {
	const kills = 60
	for swap := range swaps {
		t.Run(swap, func(t *testing.T) {
			dir := newCounter(t)
			notes := filepath.Join(dir, "notes")
			must(t, os.WriteFile(notes, []byte("mine"), 0o666))
			count, messy := 0, 0
			for i := range kills {
				reported := count + killAfter(t, dir, swap, "1000000", float64(i)/kills)
				var err error
				if count, err = readCounter(dir); err != nil || count < reported || count > reported+1 {
					t.Fatalf("counter = %d, %v after %d reported increments", count, err, reported)
				}
				if siblings, _ := os.ReadDir(filepath.Dir(dir)); len(siblings) > 4 {
					messy++
				}
				unlock, err := Lock(t.Context(), dir, func() { t.Error("the lock outlived its process") })
				must(t, err)
				unlock()
				wantCounter(t, dir, count)
				wantCounter(t, previousOf(t, dir), count-1)
				wantText(t, notes, "mine")
				wantNoLitter(t, dir)
			}
			wantEarlier(t, dir, count-1)
			if messy == 0 {
				t.Error("no kill landed inside Replace")
			}
		})
	}
}

func TestKillWhileRestoring(t *testing.T) {
	const kills = 60
	for swap := range swaps {
		t.Run(swap, func(t *testing.T) {
			dir := newCounter(t)
			must(t, increment(dir, swaps[swap]))
			messy := 0
			for i := range kills {
				killAfter(t, dir, swap, "undo", float64(i)/kills)
				count, err := readCounter(dir)
				must(t, err)
				if siblings, _ := os.ReadDir(filepath.Dir(dir)); len(siblings) > 4 {
					messy++
				}
				must(t, undo(dir, swaps[swap]))
				wantCounter(t, dir, 1-count)
				wantCounter(t, previousOf(t, dir), count)
				wantNoLitter(t, dir)
			}
			if messy == 0 {
				t.Error("no kill landed inside Restore")
			}
		})
	}
}

func TestConcurrentWritersAndAReader(t *testing.T) {
	const each = 25
	for swap := range swaps {
		t.Run(swap, func(t *testing.T) {
			dir := newCounter(t)
			link := filepath.Join(t.TempDir(), "link")
			must(t, os.Symlink(dir, link))
			spellings := []string{dir, dir + "/", link, "."}
			var writers errgroup.Group
			for _, spelling := range spellings {
				cmd := child(t, spelling, swap, strconv.Itoa(each))
				cmd.Stderr = os.Stderr
				if spelling == "." {
					cmd.Dir, cmd.Env = dir, append(cmd.Env, "PWD="+dir)
				}
				// The others wait, so that the directory is there to be started in.
				unlock, err := Lock(t.Context(), dir, nil)
				must(t, err)
				must(t, cmd.Start())
				unlock()
				writers.Go(cmd.Wait)
			}
			done := make(chan error, 1)
			go func() { done <- writers.Wait() }()
			for last := 0; len(done) == 0; {
				n, err := readCounter(dir)
				if err != nil || n < last {
					t.Fatalf("read %d, %v after %d", n, err, last)
				}
				last = n
			}
			must(t, <-done)
			wantCounter(t, dir, each*len(spellings))
			wantNoLitter(t, dir)
		})
	}
}

// Holders that leave at once make the race between unlinking and locking as likely as it gets.
func TestLockExcludesWhileItsFileComesAndGoes(t *testing.T) {
	top := t.TempDir()
	path, inside := filepath.Join(top, "lock"), filepath.Join(top, "inside")
	var group errgroup.Group
	for range 4 {
		group.Go(func() error {
			for range 3000 {
				lock, err := tryLock(path)
				if lock != nil {
					err = errors.Join(os.Mkdir(inside, 0o777), os.Remove(inside))
					release(lock)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	}
	must(t, group.Wait())
}

func TestFullDisk(t *testing.T) {
	dir := newCounter(t)
	out, err := child(t, dir, "exchange", "full").CombinedOutput()
	if err == nil || !strings.Contains(string(out), syscall.EFBIG.Error()) {
		t.Fatalf("got %v, %q; want a failed write", err, out)
	}
	wantCounter(t, dir, 0)
	wantNoLitter(t, dir)
}

func TestEverySpellingIsOneLock(t *testing.T) {
	dir := newCounter(t)
	links := t.TempDir()
	must(t, os.Symlink(dir, links+"/dir"))
	must(t, os.Symlink(dir+"/sub", links+"/sub"))
	unlock, err := Lock(t.Context(), dir, nil)
	must(t, err)
	defer unlock()
	t.Chdir(dir)
	for _, spelling := range []string{".", "sub/..", dir + "//", links + "/dir", links + "/sub/.."} {
		wantLocked(t, spelling)
	}
}

func TestReplaceThroughALink(t *testing.T) {
	top := t.TempDir()
	link := filepath.Join(top, "link")
	must(t, os.Symlink("not/yet", link))
	must(t, Replace(link, counterOwned, fillCounter(0)))
	must(t, increment(link+"/", exchange))
	wantCounter(t, filepath.Join(top, "not/yet"), 1)
	wantCounter(t, filepath.Join(top, "not/.yet.previous"), 0)
	if target, err := os.Readlink(link); target != "not/yet" {
		t.Errorf("the link became %q, %v", target, err)
	}
}

func TestReadStaysInside(t *testing.T) {
	dir, other := newCounter(t), newCounter(t)
	must(t, os.Remove(dir+"/a"))
	must(t, os.Symlink(other+"/a", dir+"/a"))
	if _, err := readCounter(dir); err == nil {
		t.Error("read through a link that leads outside")
	}
}

func TestPermissionsAndLinksSurvive(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o027))
	dir := newCounter(t)
	wantMode(t, dir, 0o750)

	must(t, os.Chmod(dir, 0o700))
	must(t, os.Mkdir(dir+"/bin", 0o777))
	must(t, os.WriteFile(dir+"/bin/model", []byte("compiled"), 0o700))
	must(t, os.Chmod(dir+"/bin", 0o500))
	t.Cleanup(func() { must(t, removeTree(dir)) })
	must(t, os.Symlink("bin/model", dir+"/shortcut"))
	must(t, increment(dir, exchange))
	wantMode(t, dir, 0o700)
	wantMode(t, previousOf(t, dir), 0o700)
	wantMode(t, dir+"/bin", 0o500)
	wantMode(t, dir+"/bin/model", 0o700)
	if target, err := os.Readlink(dir + "/shortcut"); target != "bin/model" {
		t.Errorf("the link became %q, %v", target, err)
	}
	wantNoLitter(t, dir)
}
