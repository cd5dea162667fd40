package safedir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// swapWitness is an empty file in the new version, until the old one has become the previous one.
// An exchange leaves the same names as it found, so nothing else tells whether it was made.
const swapWitness = ".swap-made"

// Previous returns the resolved path at which the version that dir last replaced is kept.
// It need not exist. After a killed [Replace] it is up to date only under the [Lock].
func Previous(dir string) (string, error) {
	p, err := locate(dir)
	return p.previous, err
}

// Restore swaps the owned entries of dir with its previous version, as safely as [Replace] does.
// The caller holds the [Lock]. dir need not exist.
func Restore(dir string, owned []string) error {
	return restore(dir, owned, exchange)
}

func restore(dir string, owned []string, exchange func(a, b string) error) error {
	p, err := locate(dir)
	if err != nil {
		return err
	}
	if _, err := os.Stat(p.previous); err != nil {
		return err
	}
	swapped := len(present(p.dir, owned)) > 0
	err = replace(dir, owned, func(tmp string) error { return duplicateOwned(p.previous, tmp, owned) }, exchange)
	if err != nil || swapped {
		return err
	}
	return Forget(dir, owned)
}

// Forget deletes the previous version of dir, if there is one. The caller holds the [Lock].
func Forget(dir string, owned []string) error {
	p, err := locate(dir)
	if err != nil || !exists(p.previous) {
		return err
	}
	if err := p.checkPrevious(owned); err != nil {
		return err
	}
	// It goes by way of a leftover, so that no part of it can be taken for the whole.
	if err := rename(p.previous, p.staged); err != nil {
		return err
	}
	return errors.Join(p.repair(), syncDir(filepath.Dir(p.dir)))
}

// keep copies the owned entries of the version in place, and marks the staged one as replacing them.
// The version itself is not what is kept, or a shell that stands in it would go on working there.
func (p place) keep(owned []string) error {
	if len(present(p.dir, owned)) == 0 {
		return nil
	}
	if err := p.checkPrevious(owned); err != nil {
		return err
	}
	old, err := os.Stat(p.dir)
	if err != nil {
		return err
	}
	if err := os.Mkdir(p.kept, 0o700); err != nil {
		return err
	}
	_ = os.Chmod(p.kept, old.Mode()|0o700) // some file systems have no permissions
	if err := duplicateOwned(p.dir, p.kept, owned); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(p.staged, swapWitness), nil, 0o666); err != nil {
		return err
	}
	return errors.Join(syncDir(p.kept), syncDir(p.staged), syncDir(filepath.Dir(p.dir)))
}

// promote makes the kept copy the previous version, if the swap was made.
func (p place) promote() error {
	witness := filepath.Join(p.dir, swapWitness)
	if !exists(witness) {
		return nil
	}
	if exists(p.kept) {
		err := removeTree(p.previous)
		if err == nil {
			err = rename(p.kept, p.previous)
		}
		if err != nil {
			return problem.Hint(err, "%s is out of date, and %s is to take its place; remove the first", p.previous, p.kept)
		}
	}
	if err := syncDir(filepath.Dir(p.dir)); err != nil {
		return err
	}
	if err := patiently(func() error { return os.Remove(witness) }); err != nil {
		return err
	}
	return syncDir(p.dir)
}

// checkPrevious refuses to lose something else that happens to have the previous version's name.
func (p place) checkPrevious(owned []string) error {
	entries, err := os.ReadDir(p.previous)
	if errors.Is(err, fs.ErrNotExist) || err == nil && (len(entries) == 0 || len(present(p.previous, owned)) > 0) {
		return nil
	}
	return problem.Hint(fmt.Errorf("%s is not an earlier version of %s", p.previous, p.dir), "move it away; nothing has been changed")
}

// present returns those of the names that dir holds.
func present(dir string, names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !exists(filepath.Join(dir, name)) })
}

func duplicateOwned(from, to string, owned []string) error {
	for _, name := range present(from, owned) {
		if err := duplicate(filepath.Join(from, name), filepath.Join(to, name)); err != nil {
			return err
		}
	}
	return nil
}
