// Package pipeline carries out the commands. [Fit], [Update] and [Merge] differ in how they gather a
// program, old virtual observations and a new batch. From there on they share one path, in
// absorb.go: sample, prove, compress, check, write.
package pipeline

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Options are what the commands have in common. The zero value of each is its default.
type Options struct {
	Engine string
	Opened engine.Engine // if it is not nil, it is used in place of Engine, and left open
	Output string
	// Adjust lays the user's settings over the defaults, or over those that a belief carries.
	Adjust func(*setting.Settings)

	Draws       []string            // files of draws, or directories of them, to use in place of sampling
	Init        string              // a file of starting values, or a radius
	Attach      string              // a file whose text is kept with the belief
	Holds       []string            // what the program that prepared the data holds fixed
	Constants   *datafile.File      // data that the data file may leave out
	Columns     map[string][]string // the headers of a table that fill a variable
	Levels      map[string][]string // labels in their order; see datafile.Options
	DropMissing bool                // leave out the rows of a table that lack a value
	Reading     setting.Values      // the routes' options that say how to read a program
	Answers     question.Answers    // those that were given; a command adds those that its beliefs store
	Strict      bool                // refuse to write a belief that has a warning
	Force       bool                // write a belief although its check fails
	AllowRepeat bool                // absorb a batch that has been absorbed before
	NewRowsOnly bool                // pass over the rows of a batch that have been
}

// Reply is the result of a command. Notes and Warnings may be set even if it failed.
type Reply struct {
	Belief    *belief.Belief
	Notes     []string
	Warnings  []string
	Unchanged bool // an update had nothing to add, so Belief is the one that it was given
}

// CheckError reports that a result failed its check, and was not written.
type CheckError struct {
	Failures []check.Failure
	Draws    string // the directory in which the draws were kept, or ""
}

func (e *CheckError) Error() string { return "the check failed: " + e.Failures[0].Problem }

// command is what one command holds while it runs: the user's options, the engine, and what there is
// to tell. All that is worked out passes from step to step as values.
type command struct {
	Options
	Reply
	engine   routes.Opener
	cleanups []func()
	allData  bool     // it has all the data, and not one batch of several
	asides   []string // those of the Warnings that a belief does not record
}

// execute runs a command's steps, and then releases what they took.
func execute(ctx context.Context, opts Options, steps func(context.Context, *command) error) (Reply, error) {
	ctx, cancel := context.WithCancel(ctx)
	c := &command{Options: opts}
	if opts.AllowRepeat {
		c.Answers = question.Answers{}
		maps.Copy(c.Answers, opts.Answers)
		c.Answers[question.Repeat.Code] = "new"
	}
	c.Draws = sample.Files(opts.Draws)
	c.engine = sync.OnceValues(func() (engine.Engine, error) {
		if opts.Opened != nil {
			return opts.Opened, nil
		}
		e, err := engine.Open(ctx, engine.Options{Kind: opts.Engine, Note: c.aside})
		if err == nil {
			c.cleanups = append(c.cleanups, func() { _ = e.Close() })
		}
		return e, err
	})
	defer func() {
		cancel()
		for _, cleanup := range slices.Backward(c.cleanups) {
			cleanup()
		}
	}()
	err := steps(ctx, c)
	return c.Reply, err
}

// sampler lays the user's settings over base, for the step that follows the parents.
func (c *command) sampler(base setting.Settings, parents ...*belief.Belief) (sample.Sampler, error) {
	var given setting.Settings
	if c.Adjust != nil {
		c.Adjust(&base)
		c.Adjust(&given)
	}
	return sample.Sampler{Settings: base, Given: given, Init: c.Init, Step: len(history(parents))}, routes.Check(base)
}

func (c *command) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(c.Warnings, text) {
		c.Warnings = append(c.Warnings, text)
	}
}

// aside warns of something that a later reader of the belief need not know.
func (c *command) aside(text string) {
	c.Warnings, c.asides = append(c.Warnings, text), append(c.asides, text)
}

// lastingWarnings returns the warnings so far, as a belief records them.
func (c *command) lastingWarnings() []string {
	return slicex.Filter(c.Warnings, func(text string) bool { return !slices.Contains(c.asides, text) })
}

// remind tells what every batch must keep to.
func (c *command) remind(p *routes.Rewritten) {
	if !c.allData {
		c.Notes, c.Warnings = append(c.Notes, p.Plan.Reminders...), append(c.Warnings, p.Plan.Warnings...)
	}
}

// checkStrict refuses, under --strict, to go on after a warning, or if there are more to come.
func (c *command) checkStrict(more ...string) error {
	all := slices.Concat(c.Warnings, more)
	if !c.Strict || len(all) == 0 {
		return nil
	}
	c.Warnings = nil
	return problem.Hint(fmt.Errorf("--strict allows no warning: %s", strings.Join(all, "\nalso, ")), "nothing has been written; mend the cause, or leave out --strict")
}
