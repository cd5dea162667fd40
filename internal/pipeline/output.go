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
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
)

// drawsSuffix follows the output's name in the directory that keeps a failed fit's draws.
const drawsSuffix = ".draws"

// drawsDir names that directory as the user would.
func (r *run) drawsDir() string {
	short := filepath.Clean(r.Output) + drawsSuffix
	if resolved, err := safedir.Resolve(short); err == nil && resolved == r.dir+drawsSuffix {
		return short
	}
	return r.dir + drawsSuffix
}

// claimOutput locks the output directory until the command ends, and refuses one that holds
// anything that a belief must not replace.
func (r *run) claimOutput(ctx context.Context, inputs ...string) (err error) {
	if r.dir, err = safedir.Resolve(r.Output); err != nil {
		return problem.Hint(fmt.Errorf("%s cannot be a directory: %w", r.Output, err), "name another directory with -o")
	}
	for _, input := range slices.Concat(inputs, r.drawn, []string{r.Init}) {
		if input != "" && r.overwrites(input) {
			return problem.Hint(fmt.Errorf("writing %s would overwrite the input %s", r.Output, input), "name another directory with -o")
		}
	}
	var waiting Task = silent{}
	unlock, err := safedir.Lock(ctx, r.dir, func() { waiting = r.begin("waiting for another stanwvo to finish with " + r.Output) })
	waiting.Finish()
	if err != nil {
		return err
	}
	r.cleanups = append(r.cleanups, unlock)
	return r.checkReplaceable()
}

func (r *run) checkReplaceable() error {
	entries, err := os.ReadDir(r.dir)
	if errors.Is(err, fs.ErrNotExist) || err == nil && (len(entries) == 0 || belief.Is(r.dir)) {
		return nil
	}
	return problem.Hint(fmt.Errorf("%s exists and is not a belief", r.Output), "name a new directory with -o; nothing has been changed")
}

// overwrites reports whether the input is the output, or lies in a part of it that gets replaced.
func (r *run) overwrites(input string) bool {
	resolved, err := safedir.Resolve(input)
	if err != nil {
		return false
	}
	inside, err := filepath.Rel(r.dir, resolved)
	first, _, _ := strings.Cut(inside, string(filepath.Separator))
	return err == nil && (inside == "." || slices.Contains(belief.Entries, first))
}
