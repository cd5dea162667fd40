package safedir

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Some file systems have no modes or owners, so a failure to set them is no error in this file.

// The permission bits of each kind of user, and of each kind of use.
const (
	ownerBits, groupBits, otherBits fs.FileMode = 0o700, 0o070, 0o007
	readBits, writeBits             fs.FileMode = 0o444, 0o222
)

// CheckWritable refuses a dir that is write-protected, or has an owned entry that is. A swap would
// not notice, as it writes only in the parent. The modes hold for root too.
func CheckWritable(dir string, owned []string) error {
	resolved, err := Resolve(dir)
	if err != nil {
		return err
	}
	for _, name := range append([]string{"."}, owned...) {
		path := filepath.Join(resolved, name)
		info, err := os.Lstat(path)
		if err == nil && (info.Mode()&ownerBits&writeBits == 0 || info.IsDir() && denied(path)) {
			return problem.Hint(fmt.Errorf("%s is write-protected", filepath.Join(dir, name)),
				"nothing has been changed; work on a copy, or have its owner run `chmod -R u+w %s`", problem.Quote(dir))
		}
	}
	return nil
}

// Restrict closes path to everyone but its owner who cannot read all the sources.
func Restrict(path string, sources ...string) {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSymlink == 0 {
		_ = os.Chmod(path, info.Mode()&^barred(info, sources...))
	}
}

// MoreReadable reports whether the modes let someone read the entry of dir who cannot read source.
func MoreReadable(dir, entry, source string) bool {
	info, err := os.Stat(filepath.Join(dir, entry))
	return err == nil && info.Mode()&readBits&barred(info, source)&^barred(info, dir) != 0
}

// barred returns the bits of a file that would let in someone who cannot read one of the sources.
func barred(file fs.FileInfo, sources ...string) (bits fs.FileMode) {
	for _, source := range sources {
		info, err := os.Stat(source)
		if err != nil {
			continue
		}
		readers := info.Mode() & readBits
		if readers&otherBits == 0 {
			bits |= otherBits
		}
		if readers&groupBits == 0 || readers&otherBits == 0 && !sameGroup(file, info) {
			bits |= groupBits
		}
	}
	return bits
}

func sameGroup(a, b fs.FileInfo) bool {
	_, groupA := ownerOf(a)
	_, groupB := ownerOf(b)
	return groupA == groupB
}

// setModes gives each entry of the staged version the modes of the one that it replaces, and
// restricts any other to the readers of the sources.
func (p place) setModes(owned, sources []string) error {
	replaced := present(p.dir, owned)
	for _, name := range replaced {
		sources = append(slices.Clip(sources), filepath.Join(p.dir, name))
	}
	return filepath.WalkDir(p.staged, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type() == fs.ModeSymlink {
			return err
		}
		old, missing := os.Lstat(p.dir + path[len(p.staged):])
		inherits := missing == nil && old.Mode().Type() == entry.Type()
		if inherits {
			imitate(path, old, old.Mode())
		}
		if !inherits || len(replaced) == 0 { // an empty directory is no version
			Restrict(path, sources...)
		}
		return nil
	})
}

// imitate gives path a mode, and the owner and the group of another file as far as this user may.
// If it must stay in another group, that one gets no more than everybody.
func imitate(path string, other fs.FileInfo, mode fs.FileMode) {
	user, group := ownerOf(other)
	if os.Lchown(path, user, group) != nil {
		_ = os.Lchown(path, -1, group)
	}
	if info, err := os.Lstat(path); err == nil && !sameGroup(info, other) {
		mode &^= groupBits &^ (mode & otherBits << 3)
	}
	_ = os.Chmod(path, mode)
}

// makePrivate makes a directory beside p.dir, which git ignores. Only the owner of p.dir may enter
// it, and the group if that may write p.dir, since whoever replaces a version must keep it.
func (p place) makePrivate(path string) error {
	info, err := os.Stat(p.dir)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(path, ownerBits); err != nil {
		return err
	}
	mode := ownerBits
	if info.Mode()&groupBits&writeBits != 0 {
		mode |= groupBits
	}
	imitate(path, info, mode)
	ignore := filepath.Join(path, gitIgnore)
	if info, err := os.Lstat(ignore); err == nil && info.Size() > 0 {
		return nil
	}
	return os.WriteFile(ignore, []byte("*\n"), 0o666)
}
