package safedir

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The files that lie among the earlier versions.
const (
	gitIgnore = ".gitignore"
	indexFile = "index.json"
)

// Earlier returns the resolved paths of all the versions that dir has replaced, the latest first.
// They stay until the caller has them discarded.
func Earlier(dir string) (paths []string) {
	p, err := locate(dir)
	if err != nil {
		return nil
	}
	if _, err := os.ReadDir(p.previous); err == nil {
		paths = append(paths, p.previous)
	}
	for _, number := range slices.Backward(p.numbers()) {
		paths = append(paths, filepath.Join(p.older, strconv.Itoa(number)))
	}
	return paths
}

// numbers returns the names of the older versions, in the order in which they came.
func (p place) numbers() (numbers []int) {
	entries, _ := os.ReadDir(p.older) // there are none for a user who may not read it
	for _, entry := range entries {
		if number, err := strconv.Atoi(entry.Name()); err == nil && entry.IsDir() {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers
}

func (p place) makeOlder() error {
	if err := p.checkOlder(); err != nil {
		return err
	}
	return p.makePrivate(p.older)
}

// retire moves the previous version, if there is one, among the older ones.
func (p place) retire() error {
	if !exists(p.previous) {
		return nil
	}
	if err := p.makeOlder(); err != nil {
		return err
	}
	next := slices.Max(append(p.numbers(), 0)) + 1
	return cmp.Or(rename(p.previous, filepath.Join(p.older, strconv.Itoa(next))), syncDir(p.older))
}

// ReadIndex returns what [WriteIndex] last wrote, or nothing.
func ReadIndex(dir string) []byte {
	p, err := locate(dir)
	if err != nil {
		return nil
	}
	text, _ := os.ReadFile(filepath.Join(p.older, indexFile))
	return text
}

// WriteIndex keeps the caller's notes on the earlier versions with them. The caller holds the [Lock].
func WriteIndex(dir string, text []byte) error {
	p, err := locate(dir)
	if err != nil {
		return err
	}
	if err := p.makeOlder(); err != nil {
		return err
	}
	return WriteFile(filepath.Join(p.older, indexFile), func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	})
}

// Discard deletes earlier versions of dir, or entries of them, and passes over those that are not
// there. The caller holds the [Lock].
func Discard(dir string, paths ...string) error {
	p, err := locate(dir)
	paths = slicex.Filter(paths, exists)
	if err != nil || len(paths) == 0 {
		return err
	}
	// They go by way of a leftover, so that no part of one can be taken for the whole.
	if err := os.Mkdir(p.staged, ownerBits); err != nil {
		return err
	}
	doomed := func(i int) string { return filepath.Join(p.staged, strconv.Itoa(i)) }
	for i, path := range paths {
		if err := rename(path, doomed(i)); err != nil {
			for j := range i {
				_ = rename(doomed(j), paths[j]) // an error means that nothing has changed
			}
			return errors.Join(err, p.repair())
		}
	}
	return errors.Join(p.repair(), syncDir(filepath.Dir(p.dir)))
}

// Forget deletes all the earlier versions of dir. The caller holds the [Lock].
func Forget(dir string, owned []string) error {
	p, err := locate(dir)
	if err != nil {
		return err
	}
	if err := p.checkEarlier(owned); err != nil {
		return err
	}
	return Discard(dir, p.older, p.previous)
}

// checkEarlier refuses to lose something else that happens to have a name which earlier versions take.
func (p place) checkEarlier(owned []string) error {
	return cmp.Or(p.checkOurs(p.previous, owned), p.checkOlder())
}

func (p place) checkOlder() error { return p.checkOurs(p.older, []string{gitIgnore, indexFile}) }

// checkOurs accepts a path that is free, an empty directory, or one that has any of the names.
func (p place) checkOurs(path string, names []string) error {
	entries, err := os.ReadDir(path)
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && (len(entries) == 0 || len(present(path, names)) > 0):
		return nil
	case errors.Is(err, fs.ErrPermission):
		return problem.Hint(err, "have its owner let you read and write %s, or delete it", path)
	}
	return problem.Hint(fmt.Errorf("%s is not an earlier version of %s", path, p.dir), "move it away; nothing has been changed")
}
