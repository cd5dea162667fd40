package safedir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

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
