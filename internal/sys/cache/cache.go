// Package cache manages directories that concurrent runs share, and scratch directories.
package cache

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const hint = "set STANWVO_CACHE to a directory that you can write to"

// What is added to the name of a directory for its lock, and for itself while it is not whole.
const (
	lockSuffix    = ".lock"
	stagingSuffix = ".part"
)

// Dir returns the absolute path of the cache: $STANWVO_CACHE, or else stanwvo in the user's
// cache directory. It may not exist yet.
func Dir() (string, error) {
	if dir := os.Getenv("STANWVO_CACHE"); dir != "" {
		return filepath.Abs(dir)
	}
	dir, err := os.UserCacheDir()
	if err != nil {
		return "", problem.Hint(fmt.Errorf("there is no cache directory: %w", err), hint)
	}
	return filepath.Join(dir, "stanwvo"), nil
}

// Exists reports whether there is a file or directory at path.
func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Lock waits until no other process or goroutine holds the lock that goes with path. A process
// that dies gives up its locks.
func Lock(ctx context.Context, path string) (unlock func(), err error) {
	const retry = 25 * time.Millisecond // too short to notice, and long enough not to busy a core
	lock := flock.New(path + lockSuffix)
	if err = os.MkdirAll(filepath.Dir(path), 0o755); err == nil {
		_, err = lock.TryLockContext(ctx, retry)
	}
	switch {
	case err == nil:
		return func() { _ = lock.Unlock() }, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	return nil, problem.Hint(fmt.Errorf("cannot write to the cache: %w", err), hint)
}

// Ensure makes dir unless it exists, by having fill populate an empty directory that is then
// renamed. So dir is whole if it is there at all, and of concurrent callers only one does the work.
func Ensure(ctx context.Context, dir string, fill func(staging string) error) error {
	if Exists(dir) {
		return nil
	}
	unlock, err := Lock(ctx, dir)
	if err != nil {
		return err
	}
	defer unlock()
	if Exists(dir) {
		return nil
	}
	staging := dir + stagingSuffix
	if err := os.RemoveAll(staging); err != nil {
		return err
	}
	if err := os.Mkdir(staging, 0o755); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(staging) }()
	if err := fill(staging); err != nil {
		return err
	}
	return os.Rename(staging, dir)
}

// Touch records that a directory made by Ensure is in use. In a cache that cannot be written to,
// it does nothing.
func Touch(dir string) {
	now := time.Now()
	_ = os.Chtimes(dir, now, now)
}

// Prune removes the directories of Ensure in root that have a matching name, and that nobody has
// made or touched for the given time. Their locks go too, with whatever a killed Ensure left. What
// cannot be removed stays for another time.
func Prune(root string, name *regexp.Regexp, unused time.Duration) {
	entries, _ := os.ReadDir(root)
	for _, entry := range entries {
		base := strings.TrimSuffix(entry.Name(), lockSuffix)
		if dir := filepath.Join(root, base); name.MatchString(base) && !usedWithin(dir, unused) {
			remove(dir, unused)
		}
	}
}

func usedWithin(dir string, d time.Duration) bool {
	info, err := os.Stat(dir)
	return err == nil && time.Since(info.ModTime()) < d
}

// remove renames dir first, so that it is whole for as long as it is there.
func remove(dir string, unused time.Duration) {
	lock := flock.New(dir + lockSuffix)
	if free, _ := lock.TryLock(); !free {
		return
	}
	defer func() { _ = lock.Unlock() }()
	if usedWithin(dir, unused) { // it was made just now
		return
	}
	staging := dir + stagingSuffix
	_ = os.RemoveAll(staging)
	_ = os.Rename(dir, staging)
	if os.RemoveAll(staging) == nil {
		_ = os.Remove(lock.Path())
	}
}
