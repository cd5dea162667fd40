package safedir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// linker makes a hard link. Where it fails, the file is copied.
type linker func(from, to string) error

func neverLink(_, _ string) error { return errors.ErrUnsupported }

// carryOver duplicates in the directory to every entry of from that is not named in owned.
func carryOver(from, to string, owned []string, link linker) error {
	entries, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if slices.Contains(owned, entry.Name()) {
			continue
		}
		source := filepath.Join(from, entry.Name())
		if err := duplicate(source, filepath.Join(to, entry.Name()), link); err != nil {
			return problem.Hint(fmt.Errorf("keeping %s: %w", source, err), "move it out of %s", from)
		}
	}
	return syncDir(to)
}

// duplicate makes to, which must not exist, a likeness of from. It follows no symbolic link.
func duplicate(from, to string, link linker) error {
	info, err := os.Lstat(from)
	if err != nil {
		return err
	}
	switch {
	case info.IsDir():
		if err := os.Mkdir(to, 0o700); err != nil {
			return err
		}
		if err := carryOver(from, to, nil, link); err != nil {
			return err
		}
	case info.Mode()&fs.ModeSymlink != 0:
		target, err := os.Readlink(from)
		if err != nil {
			return err
		}
		return os.Symlink(target, to)
	default:
		if err := link(from, to); err == nil || !info.Mode().IsRegular() {
			return err
		}
		if err := copyFile(from, to); err != nil {
			return err
		}
	}
	// Some file systems keep neither permissions nor times.
	_ = os.Chmod(to, info.Mode())
	_ = os.Chtimes(to, time.Time{}, info.ModTime())
	return nil
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Sync(), target.Close())
}

// syncTree flushes everything under root to the disk, which is when some file systems first
// admit to being full.
func syncTree(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir():
			return syncDir(path)
		case entry.Type().IsRegular():
			return syncPath(path)
		}
		return nil
	})
}

func syncPath(path string) error {
	flag := os.O_RDONLY
	if runtime.GOOS == "windows" {
		flag = os.O_WRONLY // it flushes only what is open for writing
	}
	f, err := os.OpenFile(path, flag, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// syncDir flushes a directory's list of entries, on file systems that can.
func syncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	err := syncPath(path)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}

// removeTree is os.RemoveAll that also gets through read-only directories.
func removeTree(root string) error {
	if os.RemoveAll(root) == nil {
		return nil
	}
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			_ = os.Chmod(path, 0o700)
		}
		return nil
	})
	return patiently(func() error { return os.RemoveAll(root) })
}

// patiently runs op. On Windows, where a reader or a virus scanner that has a file open blocks
// others for a moment, it keeps trying for two seconds.
func patiently(op func() error) error {
	err := op()
	for end := time.Now().Add(2 * time.Second); err != nil && runtime.GOOS == "windows" && time.Now().Before(end); {
		time.Sleep(pollInterval)
		err = op()
	}
	return err
}
