//go:build unix && !linux

package proc

import "syscall"

// dieWithParent does nothing here. An orphan dies of SIGPIPE when it next writes to its log.
func dieWithParent(*syscall.SysProcAttr) {}
