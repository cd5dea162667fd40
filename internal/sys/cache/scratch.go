package cache

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

const (
	scratchPrefix = "stanwvo-scratch-"
	scratchLock   = "in-use"
)

// Scratch is a temporary directory, locked for as long as its owner lives. The owner takes the lock before it
// writes anything else there. The Python package makes such directories too.
type Scratch struct {
	Dir  string
	lock *flock.Flock
}

// NewScratch makes a scratch directory in parent, and removes those that killed runs left there.
func NewScratch(parent string) (*Scratch, error) {
	parent, err := filepath.Abs(parent)
	if err != nil {
		return nil, err
	}
	Sweep(parent)
	dir, err := os.MkdirTemp(parent, scratchPrefix)
	if err != nil {
		return nil, fmt.Errorf("cannot make a scratch directory: %w", err)
	}
	s := &Scratch{dir, flock.New(filepath.Join(dir, scratchLock))}
	if err := s.lock.Lock(); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return s, nil
}

// Remove deletes the directory.
func (s *Scratch) Remove() error {
	return errors.Join(s.lock.Unlock(), os.RemoveAll(s.Dir))
}

// Sweep removes the scratch directories in parent whose lock is free.
func Sweep(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), scratchPrefix) {
			continue
		}
		dir := filepath.Join(parent, entry.Name())
		if aboutToBeLocked(dir) {
			continue
		}
		lock := flock.New(filepath.Join(dir, scratchLock))
		if free, _ := lock.TryLock(); free {
			_ = (&Scratch{dir, lock}).Remove()
		}
	}
}

// aboutToBeLocked reports whether a directory is new, and has at most its lock file.
func aboutToBeLocked(dir string) bool {
	info, err := os.Stat(dir)
	files, _ := os.ReadDir(dir)
	return err != nil || len(files) < 2 && time.Since(info.ModTime()) < time.Minute
}
