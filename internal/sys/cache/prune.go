package cache

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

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
