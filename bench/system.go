package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// hardware describes this machine, as far as Linux's /proc tells.
func hardware() string {
	about := fmt.Sprintf("%s, %d cores", cmp.Or(procField("cpuinfo", "model name"), runtime.GOARCH), runtime.NumCPU())
	if total := procBytes("meminfo", "MemTotal"); total > 0 {
		about += fmt.Sprintf(", %.0f GB", total/1e9)
	}
	return fmt.Sprintf("%s; %s/%s, %s", about, runtime.GOOS, runtime.GOARCH, runtime.Version())
}

// watchMemory follows the resident memory of a process and its descendants, added up, until the
// function that it returns is asked for the peak. It looks less often as time goes on, so as to
// take no noticeable time from what it watches.
func watchMemory(pid int) (peak func() float64) {
	stop, highest := make(chan struct{}), make(chan float64)
	go func() {
		most := 0.0
		for pause := 10 * time.Millisecond; ; pause = min(pause*21/20, 200*time.Millisecond) {
			select {
			case <-time.After(pause):
				most = max(most, resident(strconv.Itoa(pid)))
			case <-stop:
				highest <- most
				return
			}
		}
	}()
	return func() float64 {
		close(stop)
		return <-highest
	}
}

func resident(pid string) float64 {
	bytes := procBytes(pid+"/status", "VmRSS")
	threads, _ := filepath.Glob("/proc/" + pid + "/task/*/children")
	for _, path := range threads {
		children, _ := os.ReadFile(path)
		for child := range strings.FieldsSeq(string(children)) {
			bytes += resident(child)
		}
	}
	return bytes
}

// procField returns the value of a key in a file under /proc, or "".
func procField(file, key string) string {
	text, _ := os.ReadFile("/proc/" + file)
	for line := range strings.Lines(string(text)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func procBytes(file, key string) float64 {
	kB, _ := strconv.ParseFloat(strings.TrimSuffix(procField(file, key), " kB"), 64)
	return 1024 * kB
}
