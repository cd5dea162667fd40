package safedir

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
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

// Restore replaces the owned entries of dir by those of one of its [Earlier] versions, as [Replace]
// does. So restoring the previous one swaps the two. The caller holds the [Lock]. dir need not exist.
func Restore(dir, earlier string, owned []string) error {
	return restore(dir, earlier, owned, exchange)
}

func restore(dir, earlier string, owned []string, exchange func(a, b string) error) error {
	p, err := locate(dir)
	if err != nil {
		return err
	}
	if _, err := os.Stat(earlier); err != nil {
		return err
	}
	swapped := len(present(p.dir, owned)) > 0
	// With links in place of copies, damage to dir would reach the earlier version too.
	fill := func(tmp string) error { return duplicateOwned(earlier, tmp, owned, neverLink) }
	if swapped {
		return replace(dir, owned, fill, exchange)
	}
	if err := replace(dir, owned, fill, exchange, earlier); err != nil {
		return err
	}
	if earlier == p.previous {
		_ = p.retire() // dir has replaced nothing. It is restored even if this fails.
	}
	return nil
}

// keep copies the owned entries of the version in place, and marks the staged one as replacing them.
// The version itself is not what is kept, or a shell that stands in it would go on working there.
func (p place) keep(owned []string) error {
	if len(present(p.dir, owned)) == 0 {
		return nil
	}
	if err := p.checkEarlier(owned); err != nil {
		return err
	}
	if err := p.makePrivate(p.kept); err != nil {
		return err
	}
	if err := duplicateOwned(p.dir, p.kept, owned, os.Link); err != nil {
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
		err := p.retire()
		if err == nil {
			err = rename(p.kept, p.previous)
		}
		if err != nil {
			return problem.Hint(err, "%s is out of date, and %s is to take its place; move the first away", p.previous, p.kept)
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

// present returns those of the names that dir holds.
func present(dir string, names []string) []string {
	return slicex.Filter(names, func(name string) bool { return exists(filepath.Join(dir, name)) })
}

func duplicateOwned(from, to string, owned []string, link linker) error {
	for _, name := range present(from, owned) {
		if err := duplicate(filepath.Join(from, name), filepath.Join(to, name), link); err != nil {
			return err
		}
	}
	return nil
}
