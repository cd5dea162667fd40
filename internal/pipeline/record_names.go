package pipeline

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// A belief is handed on, so it names the user's files without their directories.

// baseName returns the name of a file or a directory, even if the path is ".".
func baseName(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		path = whole
	}
	return strings.ToValidUTF8(filepath.Base(path), "\uFFFD")
}

// sources names the step's data file, or the beliefs that it merges.
func (s Step) sources() (names []string) {
	if s.Path != "" {
		return []string{baseName(s.Path)}
	}
	for _, dir := range s.ParentDirs {
		names = append(names, baseName(dir))
	}
	return names
}

// files tells where the lines of the program came from. A belief of format 1 does not know.
func (s Step) files() []syntax.Stretch {
	if len(s.Parents) > 0 {
		return s.Parents[0].Files
	}
	return s.Program.Plan.Written.Stretches()
}

// warnings returns the command's warnings, with base names for the paths of its files.
func (s Step) warnings() (out []string) {
	paths := slices.Concat([]string{s.Path, s.Program.Plan.Written.Name}, s.ParentDirs)
	slices.SortStableFunc(paths, func(a, b string) int { return cmp.Compare(len(b), len(a)) }) // one may begin with another
	var pairs []string
	for _, path := range paths {
		if filepath.Base(path) != filepath.Clean(path) {
			pairs = append(pairs, path, baseName(path))
		}
	}
	shorten := strings.NewReplacer(pairs...)
	for _, warning := range s.Warnings {
		if short := strings.ToValidUTF8(shorten.Replace(warning), "\uFFFD"); !slices.Contains(out, short) {
			out = append(out, short)
		}
	}
	return out
}
