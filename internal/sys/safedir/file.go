package safedir

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteFile replaces a file by what write gives, whole or not at all. A link is followed, and a device
// or a pipe is written as it is. The error does not name the file.
func WriteFile(path string, write func(io.Writer) error) error {
	err := writeFile(path, write)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

func writeFile(path string, write func(io.Writer) error) error {
	old, missing := os.Stat(path)
	if missing == nil && !old.Mode().IsRegular() {
		return writeOpened(path, os.O_WRONLY, write)
	}
	path, err := Resolve(path)
	if err != nil {
		return err
	}
	tmp := filepath.Join(filepath.Dir(path), ".stanwvo-"+rand.Text())
	err = writeOpened(tmp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, write)
	if err == nil && missing == nil {
		err = os.Chmod(tmp, old.Mode().Perm())
	}
	if err == nil {
		err = rename(tmp, path)
	}
	if err != nil {
		_ = os.Remove(tmp)
	}
	return err
}

func writeOpened(path string, flag int, write func(io.Writer) error) error {
	f, err := os.OpenFile(path, flag, 0o666)
	if err != nil {
		return err
	}
	return cmp.Or(write(f), f.Close())
}
