package safedir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Replace makes dir, and its parents, or replaces it whole. The caller holds the [Lock].
// If dir is a symbolic link, the directory that it points to is replaced.
//
// fill writes the new version into the empty directory tmp. owned names the top-level entries
// that are the caller's to replace or drop; every other entry of the old version is carried
// over. The old version's owned entries, if it has any, become the [Previous] version.
// Whatever is replaced keeps its modes, and whatever is new is no more readable than the sources,
// which are paths. A write-protected dir is refused.
//
// After an error dir and its earlier versions are as they were.
func Replace(dir string, owned []string, fill func(tmp string) error, sources ...string) error {
	return replace(dir, owned, fill, exchange, sources...)
}

// replace takes the atomic exchange as a parameter, as not every file system has one.
func replace(dir string, owned []string, fill func(tmp string) error, exchange func(a, b string) error, sources ...string) error {
	p, err := locate(dir)
	if err != nil {
		return err
	}
	if err := p.repair(); err != nil {
		return err
	}
	if err := CheckWritable(dir, owned); err != nil {
		return err
	}
	made := missingParents(p.dir)
	if err = p.stage(owned, fill, sources...); err == nil {
		err = p.swap(exchange)
	}
	// The outcome is settled, so what cannot be tidied now is left to the next Lock.
	_ = syncDir(filepath.Dir(p.dir))
	_ = p.repair()
	removeEmpty(made)
	return err
}

// stage writes the whole new version beside the old one, and flushes it to the disk.
func (p place) stage(owned []string, fill func(tmp string) error, sources ...string) error {
	old, err := os.Stat(p.dir)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	case old != nil && !old.IsDir():
		return fmt.Errorf("%s is not a directory", p.dir)
	}
	if err := os.MkdirAll(p.staged, 0o777); err != nil {
		return err
	}
	// The directory gets its modes while it is empty, so that nobody else can look in meanwhile.
	if err := p.setModes(owned, sources); err != nil {
		return err
	}
	if err := fill(p.staged); err != nil {
		return err
	}
	if err := p.setModes(owned, sources); err != nil {
		return err
	}
	if err := syncTree(p.staged); err != nil || old == nil {
		return err
	}
	if err := carryOver(p.dir, p.staged, owned, os.Link); err != nil {
		return err
	}
	return p.keep(owned)
}

// swap puts the staged version in place.
func (p place) swap(exchange func(a, b string) error) error {
	if !exists(p.dir) {
		return rename(p.staged, p.dir)
	}
	// File systems decline an exchange in many ways. Any real fault will stop a rename too.
	if exchange(p.staged, p.dir) == nil {
		return nil
	}
	if err := rename(p.dir, p.aside); err != nil {
		return problem.Hint(err, "a mount point, or on Windows a directory in use, cannot be replaced; write somewhere else")
	}
	return rename(p.staged, p.dir)
}

// halfSwapped reports whether the first of the two renames has happened and the second has not.
func (p place) halfSwapped() bool {
	return exists(p.aside) && exists(p.staged)
}

// repair undoes a half-made swap, completes one that was made, and removes the versions that are
// not in place. It can itself be interrupted at any point.
func (p place) repair() error {
	if p.halfSwapped() {
		removeEmpty([]string{p.dir}) // build tools make their output directories in advance
		if err := rename(p.aside, p.dir); err != nil {
			return problem.Hint(fmt.Errorf("restoring %s after an interrupted write: %w", p.dir, err),
				"its last version is whole in %s; move one of the two away", p.aside)
		}
	}
	if err := p.promote(); err != nil {
		return err
	}
	for _, leftover := range []string{p.aside, p.staged, p.kept} {
		if err := removeTree(leftover); err != nil {
			return problem.Hint(err, "%s is left from an earlier write; remove it", leftover)
		}
	}
	return nil
}

func rename(from, to string) error {
	return patiently(func() error { return os.Rename(from, to) })
}

// maxReads bounds how often Read starts again.
const maxReads = 100

// Read calls read with one whole version of dir. It takes no lock and writes nothing, so dir may
// be read-only. If dir is replaced meanwhile, Read discards the outcome and calls read again:
// each call must start afresh. No name opened through root can lead outside dir.
//
// If dir does not exist, the error matches [fs.ErrNotExist].
func Read(dir string, read func(root *os.Root) error) error {
	p, err := locate(dir)
	if err != nil {
		return err
	}
	for range maxReads {
		if settled, err := p.readOnce(read); settled {
			return err
		}
	}
	return fmt.Errorf("%s was replaced %d times while being read", dir, maxReads)
}

// readOnce reports whether one version stayed current throughout. A version is never changed
// while it is current, and holding it open keeps its identity from being reused.
func (p place) readOnce(read func(root *os.Root) error) (settled bool, err error) {
	root, err := os.OpenRoot(p.current())
	if err != nil {
		// A swap under way can end between the first two questions, hence the third.
		moved := errors.Is(err, fs.ErrNotExist) && (exists(p.dir) || p.halfSwapped() || exists(p.dir))
		return !moved, err
	}
	defer func() { _ = root.Close() }()
	version, err := root.Stat(".")
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist), err
	}
	err = read(root)
	return sameFile(version, p.current()), err
}

// current returns the path of the version that counts: between two renames, the one set aside.
func (p place) current() string {
	if !exists(p.dir) && p.halfSwapped() {
		return p.aside
	}
	return p.dir
}
