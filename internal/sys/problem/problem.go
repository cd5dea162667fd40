// Package problem pairs an error with its remedy, so that the command can print the two apart.
package problem

import (
	"errors"
	"fmt"
	"regexp"
	"runtime/debug"
	"strings"
)

type hinted struct {
	error
	hint string
}

func (h hinted) Unwrap() error { return h.error }

// Hint attaches a remedy to err, in place of any that it had. It returns nil if err is nil.
func Hint(err error, format string, args ...any) error {
	if err == nil {
		return nil
	}
	return hinted{err, fmt.Sprintf(format, args...)}
}

// OrHint is Hint for an error that has no remedy yet, and leaves any other as it is.
func OrHint(err error, format string, args ...any) error {
	if HintOf(err) != "" {
		return err
	}
	return Hint(err, format, args...)
}

// HintOf returns the outermost remedy attached to err, or "".
func HintOf(err error) string {
	h, _ := errors.AsType[hinted](err)
	return h.hint
}

// Ours marks an error as a fault of stanwvo, and not of the user's program, data or engine.
// It returns nil if err is nil.
func Ours(err error) error {
	if err == nil {
		return nil
	}
	return Hint(fmt.Errorf("this is a fault in stanwvo, not in your program or data: %w", err),
		"nothing has been changed; please report it, with the program and this message")
}

// Catch runs do, and turns a panic into an error that is [Ours].
func Catch(do func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = Ours(fmt.Errorf("%v\n%s", cause, debug.Stack()))
		}
	}()
	return do()
}

var harmless = regexp.MustCompile(`^[\pL\d_./+,:@=-]+$`)

// Quote spells a word of a remedy so that it can be pasted into a shell.
func Quote(word string) string {
	if harmless.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
