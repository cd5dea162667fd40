package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
)

// drawsSuffix follows the output's name in the directory that keeps a failed fit's draws.
const drawsSuffix = ".draws"

// output is the directory that a command has claimed for its belief.
type output struct {
	name string // as the user gave it
	dir  string // resolved
}

// is reports whether dir is the output, under any name.
func (o output) is(dir string) bool {
	resolved, err := safedir.Resolve(dir)
	return err == nil && resolved == o.dir
}

// drawsDir names that directory as the user would.
func (o output) drawsDir() string {
	short := filepath.Clean(o.name) + drawsSuffix
	if (output{dir: o.dir + drawsSuffix}).is(short) {
		return short
	}
	return o.dir + drawsSuffix
}

// claimOutput locks the output directory until the command ends, and refuses one that holds
// anything that a belief must not replace.
func (c *command) claimOutput(ctx context.Context, inputs ...string) (o output, err error) {
	o.name = c.Output
	if o.dir, err = safedir.Resolve(o.name); err != nil {
		return o, problem.Hint(fmt.Errorf("%s cannot be a directory: %w", o.name, err), "name another directory with -o")
	}
	for _, input := range slices.Concat(inputs, c.Draws, []string{c.Init}) {
		if input != "" && o.overwrites(input) {
			return o, problem.Hint(fmt.Errorf("writing %s would overwrite the input %s", o.name, input), "name another directory with -o")
		}
	}
	finish := func() {}
	unlock, err := safedir.Lock(ctx, o.dir, func() { finish = progress.Begin(ctx, "waiting for another stanwvo to finish with "+o.name).Finish })
	finish()
	if err != nil {
		return o, err
	}
	c.cleanups = append(c.cleanups, unlock)
	return o, o.checkReplaceable()
}

// checkOutputFile refuses an Output that cannot be a new file, or that is the data or a part of the belief in dir.
func (c *command) checkOutputFile(dir, data string) error {
	if c.Output == "" {
		return nil
	}
	refuse := func(why string) error {
		return problem.Hint(fmt.Errorf("%s %s", c.Output, why), "name another file with -o")
	}
	for _, input := range []string{dir, data} {
		if resolved, err := safedir.Resolve(input); err == nil && (output{dir: resolved}).overwrites(c.Output) {
			return refuse("would overwrite the input " + input)
		}
	}
	if info, err := os.Stat(c.Output); err == nil && info.IsDir() {
		return refuse("is a directory")
	}
	if info, err := os.Stat(filepath.Dir(c.Output)); err != nil || !info.IsDir() {
		return refuse("is in a directory that does not exist")
	}
	return nil
}

func (o output) checkReplaceable() error {
	entries, err := os.ReadDir(o.dir)
	if errors.Is(err, fs.ErrNotExist) || err == nil && (len(entries) == 0 || belief.Is(o.dir)) {
		return safedir.CheckWritable(o.name, belief.Entries)
	}
	return problem.Hint(fmt.Errorf("%s exists and is not a belief", o.name), "name a new directory with -o; nothing has been changed")
}

// sources returns the paths that a step's data come from.
func sources(step Step) []string {
	paths := append([]string{step.Path}, step.Paths...)
	for _, dir := range step.ParentDirs {
		paths = append(paths, dir, filepath.Join(dir, belief.DataFile))
	}
	return paths
}

// exposes returns a note if the belief has kept modes that are wider than those of its new data.
func (o output) exposes(data string) []string {
	if info, err := os.Stat(data); err != nil || !info.Mode().IsRegular() || !safedir.MoreReadable(o.dir, belief.DataFile, data) {
		return nil
	}
	return []string{fmt.Sprintf("%s keeps its modes, so more people can read it than can read %s; `chmod go= %s` makes it private", o.name, data, problem.Quote(o.name))}
}

// overwrites reports whether the input is the output, or lies in a part of it that gets replaced.
func (o output) overwrites(input string) bool {
	resolved, err := safedir.Resolve(input)
	if err != nil {
		return false
	}
	inside, err := filepath.Rel(o.dir, resolved)
	first, _, _ := strings.Cut(inside, string(filepath.Separator))
	return err == nil && (inside == "." || slices.Contains(belief.Entries, first))
}

// replacement is how a step that does not build on the belief in its output regards that.
type replacement struct {
	Expected bool // it is no cause for a warning
	Spare    bool // the user has had all its data, so it need not be kept for good
}

// failed keeps the draws, which may have been costly, and returns the CheckError.
func (c *command) failed(step Step, verdict check.Verdict, out output) error {
	c.Warnings = append(c.Warnings, verdict.Warnings...)
	failure := &CheckError{Failures: verdict.Failures}
	if len(c.Draws) > 0 {
		return failure
	}
	if err := belief.KeepDraws(out.dir+drawsSuffix, step.Sampler.CSV(step.Posterior.All), sources(step)...); err != nil {
		return errors.Join(failure, fmt.Errorf("the draws could not be kept: %w", err))
	}
	failure.Draws = out.drawsDir()
	return failure
}

func (c *command) write(ctx context.Context, step Step, out output) error {
	defer progress.Begin(ctx, "writing "+out.name).Finish()
	e, err := c.engine()
	if err != nil {
		return err
	}
	step.Engine, step.Warnings, step.Answers = e.Name(), c.lastingWarnings(), c.Answers
	step.Holds = slices.Clone(c.Holds)
	for _, parent := range step.Parents {
		if step.Way != belief.Rest { // or else the data have just been prepared from all the rows, and came out the same
			step.Holds = append(step.Holds, parent.Holds...)
		}
	}
	step.Holds = slices.Compact(slices.Sorted(slices.Values(step.Holds)))
	b, extras := step.record(ctx)
	c.Warnings = append(c.Warnings, b.Check.Warnings...)
	if len(b.Virtual.Lost) > 0 {
		c.Notes = append(c.Notes, "these quantities need more than the last rows, so the summary leaves them out: "+strings.Join(b.Virtual.Lost, ", "))
	}
	if err := out.checkReplaceable(); err != nil {
		return err
	}
	// A belief has every batch of its parent, whose history is slow to read again if it is long.
	var displaced []string
	if !slices.ContainsFunc(step.ParentDirs, out.is) && !step.Replaces.Expected {
		displaced = b.Displaces(out.name)
	}
	if err := c.checkStrict(displaced...); err != nil {
		return err
	}
	if err := b.Write(out.dir, extras, sources(step)...); err != nil {
		return err
	}
	c.Notes = append(c.Notes, out.exposes(step.Path)...)
	c.Belief, c.Warnings = b, append(c.Warnings, displaced...)
	return nil
}
