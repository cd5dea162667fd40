//go:build !unix

package main

import "time"

// clock returns the time of day, for want of the processor time of child processes.
func clock() time.Duration { return time.Duration(time.Now().UnixNano()) }
