//go:build unix

package proc

import "syscall"

// addressLimit returns the bytes of address space that `ulimit -v` allows, which is vast if it is not set.
func addressLimit() float64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil {
		return unlimited
	}
	return float64(limit.Cur)
}
