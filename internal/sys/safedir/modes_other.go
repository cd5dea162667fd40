//go:build !unix

package safedir

import "io/fs"

// ownerOf returns what os.Chown takes for no change, since this system has no such owners.
func ownerOf(fs.FileInfo) (user, group int) { return -1, -1 }

// denied cannot tell here; the write itself will fail.
func denied(string) bool { return false }
