package safedir

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const pollInterval = 20 * time.Millisecond

// Lock takes the exclusive lock on dir, which need not exist, and then finishes or undoes
// whatever a killed [Replace] left. Hold it from before reading dir until after replacing it.
// If another holder makes Lock wait, it calls waiting once; waiting may be nil.
//
// The lock dies with the process. The returned function releases it, removes the lock file and
// any parents of dir that were made only to hold that, and may be called more than once.
func Lock(ctx context.Context, dir string, waiting func()) (unlock func(), err error) {
	p, err := locate(dir)
	if err != nil {
		return nil, err
	}
	lock, made, err := acquire(ctx, p.lock, waiting)
	if err != nil {
		removeEmpty(made)
		err = fmt.Errorf("locking %s: %w", dir, err)
		if errors.Is(err, fs.ErrPermission) {
			err = problem.Hint(err, "replacing it takes permission to write in %s", filepath.Dir(p.dir))
		}
		return nil, err
	}
	unlock = sync.OnceFunc(func() {
		release(lock)
		removeEmpty(made)
	})
	if err := p.repair(); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}

// acquire polls for the lock, as a blocking wait could not be cancelled. It also returns the
// parents that it had to make, which may be ones that an earlier holder made and removed.
func acquire(ctx context.Context, path string, waiting func()) (lock *flock.Flock, made []string, err error) {
	for ctx.Err() == nil {
		if missing := missingParents(path); len(missing) > len(made) {
			made = missing
		}
		err = patiently(func() (err error) {
			lock, err = tryLock(path)
			return err
		})
		if lock != nil || err != nil {
			return lock, made, err
		}
		if waiting != nil {
			waiting()
			waiting = nil
		}
		select {
		case <-ctx.Done():
		case <-time.After(pollInterval):
		}
	}
	return nil, made, ctx.Err()
}

// tryLock returns nil if the lock is taken.
func tryLock(path string) (*flock.Flock, error) {
	lock := flock.New(path, flock.SetPermissions(0o666))
	locked, err := lock.TryLock()
	if errors.Is(err, fs.ErrNotExist) {
		// The parents are yet to be made, or the last holder has just removed them.
		if err = os.MkdirAll(filepath.Dir(path), 0o777); err == nil {
			locked, err = lock.TryLock()
		}
	}
	if !locked {
		return nil, err
	}
	// The last holder may have unlinked the file between our opening and our locking it, and a
	// lock on such a file excludes nobody.
	held, err := lock.Stat()
	if err == nil && sameFile(held, path) {
		return lock, nil
	}
	return nil, errors.Join(err, lock.Unlock())
}

// release removes the lock file without ever taking it from under the next holder. Unix must
// unlink while the lock is held. Windows cannot, but refuses to remove a file that is open.
func release(lock *flock.Flock) {
	if runtime.GOOS == "windows" {
		_ = lock.Unlock()
		_ = os.Remove(lock.Path())
		return
	}
	_ = os.Remove(lock.Path())
	_ = lock.Unlock()
}

func sameFile(info fs.FileInfo, path string) bool {
	now, err := os.Stat(path)
	return err == nil && os.SameFile(info, now)
}
