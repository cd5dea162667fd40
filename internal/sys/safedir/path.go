// Package safedir replaces a directory whole: whatever happens to the process or the disk, the
// path holds the old version or the new one, never a mixture.
//
// A writer calls [Lock], then [Read] and [Replace], then unlocks. A reader calls only [Read].
// The version that was replaced stays beside a directory NAME as .NAME.previous, and those before it
// as .NAME.steps/1, 2 and so on, for [Restore], [Discard] or [Forget].
// While a writer works, up to four more hidden siblings exist:
//
//	.NAME.swap-lock   the lock
//	.NAME.swap-new    the version being written; after the swap, the one being deleted
//	.NAME.swap-old    the version being replaced, where the swap takes two renames
//	.NAME.swap-kept   a copy of that version, which becomes .NAME.previous once the swap is made
package safedir

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	siblingMark = ".swap-"
	// maxStem keeps a sibling's name within the 255 bytes that file systems allow.
	maxStem = 200
	// maxLinks bounds a chain of dangling symbolic links.
	maxLinks = 40
)

// place is the resolved path of a directory, with the paths of its hidden siblings.
type place struct {
	dir, lock, staged, aside, kept, previous, older string
}

func locate(dir string) (place, error) {
	dir, err := Resolve(dir)
	if err != nil {
		return place{}, err
	}
	parent, stem := filepath.Split(dir)
	if stem == "" {
		return place{}, fmt.Errorf("%s is the root of a file system", dir)
	}
	if len(stem) > maxStem {
		stem = fmt.Sprintf("%x", sha256.Sum256([]byte(stem)))
	}
	hidden := filepath.Join(parent, "."+stem)
	prefix := hidden + siblingMark
	return place{dir: dir, lock: prefix + "lock", staged: prefix + "new", aside: prefix + "old", kept: prefix + "kept",
		previous: hidden + ".previous", older: hidden + ".steps"}, nil
}

// Resolve returns the absolute path, free of symbolic links, that path names or will name once
// it exists. A relative path still resolves after the working directory has been replaced.
func Resolve(path string) (string, error) {
	if path == "" {
		return "", errors.New("the path is empty")
	}
	path, err := absolute(path)
	if err != nil {
		return "", err
	}
	return followLinks(path, maxLinks)
}

// absolute is filepath.Abs without the cleaning, which would misread "link/..".
func absolute(path string) (string, error) {
	if filepath.VolumeName(path) != "" || os.IsPathSeparator(path[0]) {
		if filepath.IsAbs(path) {
			return path, nil
		}
		return filepath.Abs(path) // Windows' C:dir and \dir
	}
	wd, err := os.Getwd()
	replaced := err != nil || strings.Contains(wd, siblingMark)
	if shell := os.Getenv("PWD"); replaced && filepath.IsAbs(shell) {
		wd, err = shell, nil
	}
	return wd + string(filepath.Separator) + path, err
}

// followLinks is filepath.EvalSymlinks for an absolute path whose end may not exist.
func followLinks(path string, links int) (string, error) {
	resolved, err := filepath.EvalSymlinks(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return resolved, err
	}
	parent, name := filepath.Split(strings.TrimRight(filepath.FromSlash(path), string(filepath.Separator)))
	if name == "" || links == 0 {
		return "", err
	}
	if parent, err = followLinks(parent, links); err != nil {
		return "", err
	}
	path = filepath.Join(parent, name)
	target, err := os.Readlink(path)
	if err != nil {
		return path, nil
	}
	if !filepath.IsAbs(target) {
		target = parent + string(filepath.Separator) + target
	}
	return followLinks(target, links-1)
}

// missingParents lists the ancestors of path that do not exist, deepest first.
func missingParents(path string) []string {
	var missing []string
	for dir := filepath.Dir(path); dir != path && !exists(dir); path, dir = dir, filepath.Dir(dir) {
		missing = append(missing, dir)
	}
	return missing
}

// removeEmpty removes those of dirs that hold nothing.
func removeEmpty(dirs []string) {
	for _, dir := range dirs {
		if info, err := os.Lstat(dir); err == nil && info.IsDir() {
			_ = os.Remove(dir)
		}
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
