//go:build unix

package safedir

import (
	"errors"
	"io/fs"
	"syscall"

	"golang.org/x/sys/unix"
)

func ownerOf(info fs.FileInfo) (user, group int) {
	stat := info.Sys().(*syscall.Stat_t)
	return int(stat.Uid), int(stat.Gid)
}

// denied reports whether this user may not write in a directory.
func denied(dir string) bool { return errors.Is(unix.Access(dir, unix.W_OK), fs.ErrPermission) }
