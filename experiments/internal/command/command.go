// Package command runs the stanwvo executable for an experiment, and keeps a log of what it said.
package command

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// FailedCheck is the exit code of a command whose check failed.
const FailedCheck = 3

// Runner runs commands, and adds each to commands.log in Dir.
type Runner struct{ Executable, Dir string }

// Result is how a command ended.
type Result struct {
	Line      string
	Code      int
	Stdout    []byte
	Cause     string // the first reason that it gave for an exit code other than 0
	Wall, CPU time.Duration
}

// Err returns an error unless the command succeeded.
func (r Result) Err() error {
	if r.Code == 0 {
		return nil
	}
	return fmt.Errorf("%s: exit code %d: %s", r.Line, r.Code, r.Cause)
}

// Run runs one command. An exit code is no error.
func (r Runner) Run(ctx context.Context, args ...string) (Result, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, r.Executable, args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), "STANWVO_MESSAGES=json"), &stdout, &stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) } // so that it stops its chains
	cmd.WaitDelay = 10 * time.Second
	start := time.Now()
	if err := cmd.Run(); cmd.ProcessState == nil {
		return Result{}, err
	}
	result := Result{Line: "stanwvo " + strings.Join(args, " "), Code: cmd.ProcessState.ExitCode(), Stdout: stdout.Bytes(),
		Wall: time.Since(start), CPU: cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()}
	log := fmt.Sprintf("$ %s    # %.1f s\n", result.Line, result.Wall.Seconds())
	for line := range strings.Lines(stderr.String()) {
		var message struct{ Kind, Text, Hint string }
		if json.Unmarshal([]byte(line), &message) != nil { // a crash
			message.Kind, message.Text = "error", strings.TrimSpace(line)
		}
		switch message.Kind {
		case "begin", "progress", "end":
			continue
		case "error", "usage", "check":
			result.Cause = cmp.Or(result.Cause, message.Text)
		}
		log += message.Kind + ": " + message.Text + "\n"
		if message.Hint != "" {
			log += "hint: " + message.Hint + "\n"
		}
	}
	return result, cmp.Or(ctx.Err(), r.record(log))
}

func (r Runner) record(text string) error {
	file, err := os.OpenFile(filepath.Join(r.Dir, "commands.log"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	return errors.Join(err, file.Close())
}
