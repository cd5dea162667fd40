package proc

import (
	"fmt"
	"math"
	"os"
	"runtime"

	"github.com/shirou/gopsutil/v4/mem"
	"github.com/shirou/gopsutil/v4/process"
)

// MachineMemory returns the bytes that are still to be had without swapping, and those that there
// are in all. Both are zero if the system does not tell.
func MachineMemory() (available, total float64) {
	m, err := mem.VirtualMemory()
	if err != nil {
		return 0, 0
	}
	return float64(m.Available), float64(m.Total)
}

const unlimited = math.MaxFloat64

// MemoryLimit returns the most bytes that this process could still take: the machine's memory, or what is
// left under `ulimit -v`. Go cannot recover from running out, so ask before taking much.
func MemoryLimit() float64 {
	limit := addressLimit()
	if m, err := (&process.Process{Pid: int32(os.Getpid())}).MemoryInfo(); err == nil {
		limit -= float64(m.VMS)
	}
	if _, total := MachineMemory(); total > 0 {
		limit = min(limit, total)
	}
	return limit
}

// Resident returns the bytes of memory that a process holds, or zero if it has ended.
func Resident(pid int) float64 {
	m, err := (&process.Process{Pid: int32(pid)}).MemoryInfo()
	if err != nil {
		return 0
	}
	return float64(m.RSS)
}

// Expendable asks Linux to kill a child before any other process when memory runs out, as it can
// in a container on a machine that has plenty. Its parent then lives to say what happened.
func Expendable(pid int) {
	if runtime.GOOS == "linux" {
		_ = os.WriteFile(fmt.Sprintf("/proc/%d/oom_score_adj", pid), []byte("1000"), 0)
	}
}
