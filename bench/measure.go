package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// command is a program and its arguments.
type command []string

// cost is what a command took, together with the processes that it started.
type cost struct {
	wall, cpu float64 // seconds
	memory    float64 // bytes at the peak; 0 where the system does not tell
	output    string
}

func (c cost) String() string {
	s := fmt.Sprintf("%s s (CPU %s s", figure(c.wall), figure(c.cpu))
	if c.memory > 0 {
		s += fmt.Sprintf(", %.0f MB", c.memory/1e6)
	}
	return s + ")"
}

func (b *bench) measure(c command) (cost, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(b.ctx, c[0], c[1:]...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) } // so that it stops its chains
	start := time.Now()
	if err := cmd.Start(); err != nil {
		return cost{}, err
	}
	peak := watchMemory(cmd.Process.Pid)
	err := cmd.Wait()
	spent := cost{wall: time.Since(start).Seconds(), memory: peak(), output: stdout.String()}
	if err != nil {
		return cost{}, fmt.Errorf("%s: %w\n%s", strings.Join(c, " "), err, &stderr)
	}
	spent.cpu = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	return spent, nil
}

// inTurn runs the commands one after another, so many times, and returns each one's median run.
func (b *bench) inTurn(times int, commands ...command) ([]cost, error) {
	runs := make([][]cost, len(commands))
	for range times {
		for i, c := range commands {
			spent, err := b.measure(c)
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], spent)
		}
	}
	medians := make([]cost, len(commands))
	for i, costs := range runs {
		slices.SortFunc(costs, func(a, b cost) int { return cmp.Compare(a.wall, b.wall) })
		medians[i] = costs[times/2]
	}
	return medians, nil
}
