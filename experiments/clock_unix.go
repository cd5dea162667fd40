//go:build unix

package main

import (
	"syscall"
	"time"
)

// clock returns the processor time of the child processes that have ended. Unlike the time of
// day, it does not count what else the machine is doing.
func clock() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_CHILDREN, &usage) // it fails only on wrong arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
