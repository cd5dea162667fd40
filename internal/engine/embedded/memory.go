package embedded

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
)

// memoryVariable sets how many gigabytes the workers may hold together.
const memoryVariable = "STANWVO_MEMORY_GB"

const (
	// watchInterval is short enough that workers, which fill a few gigabytes a second at the most,
	// cannot use up the reserve between two looks.
	watchInterval = 25 * time.Millisecond

	// Without a set limit, workers are stopped when the machine has less than reserveShare of its
	// memory left, unless they hold less than blameShare of it and so are not the cause.
	reserveShare = 0.05
	blameShare   = 0.1

	gigabyte = 1e9
)

// ErrMemory is wrapped by the error of a call whose worker needed too much memory.
var ErrMemory = errors.New("the embedded engine ran out of memory")

func outOfMemory(detail string) error {
	return problem.Hint(fmt.Errorf("%w: %s", ErrMemory, detail),
		"give the data in smaller batches, or set GOMAXPROCS=1 to run one worker at a time, or use --engine cmdstan; "+
			"%s sets the gigabytes that the workers may hold", memoryVariable)
}

// memoryLimit returns the bytes that the user allows, or 0.
func memoryLimit() (float64, error) {
	text := strings.TrimSpace(os.Getenv(memoryVariable))
	if text == "" {
		return 0, nil
	}
	limit, err := strconv.ParseFloat(text, 64)
	if err != nil || !(limit > 0) {
		return 0, problem.Hint(fmt.Errorf("$%s is %q, not a positive number", memoryVariable, text), "give a number of gigabytes, such as 8 or 0.5")
	}
	return limit * gigabyte, nil
}

// excess says why workers that hold so many bytes must not go on, or returns "".
func excess(held, limit, available, total float64) string {
	switch {
	case limit > 0 && held > limit:
		return fmt.Sprintf("its workers held %.3g GB, and %s allows %.3g", held/gigabyte, memoryVariable, limit/gigabyte)
	case limit == 0 && available < reserveShare*total && held > blameShare*total:
		return fmt.Sprintf("its workers held %.3g GB, and the machine had only %.3g of its %.3g GB left", held/gigabyte, available/gigabyte, total/gigabyte)
	}
	return ""
}

// watchMemory stops the largest worker whenever they hold too much, for as long as the pool lives.
func (p *Pool) watchMemory() {
	for p.life.Err() == nil {
		time.Sleep(watchInterval)
		p.limitMemory()
	}
}

// limitMemory stops the idle workers if too much is held, or else the largest of the busy ones.
func (p *Pool) limitMemory() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.busy) == 0 {
		return
	}
	var held, most float64
	var largest *worker
	for _, w := range p.idle {
		held += w.resident()
	}
	for w := range p.busy {
		size := w.resident()
		held += size
		if size > most {
			largest, most = w, size
		}
	}
	available, total := proc.MachineMemory()
	switch why := excess(held, p.limit, available, total); {
	case why == "":
	case len(p.idle) > 0:
		p.stopIdle()
	case largest != nil:
		largest.tooLarge.CompareAndSwap(nil, &why)
		largest.kill()
	}
}

func (w *worker) resident() float64 { return proc.Resident(w.cmd.Process.Pid) }
