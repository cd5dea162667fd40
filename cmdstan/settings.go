package cmdstan

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// buildVariables are the beginnings of the entries of the environment that change a build.
var buildVariables = []string{"STAN_", "STANCFLAGS=", "CXX", "CPPFLAGS=", "LDFLAGS=", "LDLIBS=", "O=", "USER_HEADER="}

// settings lists all that shapes a build, apart from the program.
func (c *Installation) settings(ctx context.Context) ([]string, error) {
	settings := slices.DeleteFunc(c.environ(), func(entry string) bool {
		return !slices.ContainsFunc(buildVariables, func(prefix string) bool { return strings.HasPrefix(entry, prefix) })
	})
	slices.Sort(settings)
	local, _ := os.ReadFile(filepath.Join(c.Dir, "make", "local"))
	personal, _ := os.ReadFile(filepath.Join(os.Getenv("HOME"), ".config", "stan", "make.local"))
	settings = append(settings, runtime.GOOS, runtime.GOARCH, c.Dir, c.Version, string(local), string(personal))
	if !slices.ContainsFunc(settings, setsUserHeader.MatchString) {
		return settings, nil
	}
	headers, err := c.userHeaders(ctx)
	return append(settings, headers...), err
}

var (
	setsUserHeader = regexp.MustCompile(`(?m)^[^#\n]*\bUSER_HEADER\b`)

	// ruleWord matches a word of a makefile's rule, in which a backslash keeps a space.
	ruleWord = regexp.MustCompile(`(?:\\ |\S)+`)
)

// userHeaders returns the digests of the user's C++ header and of the files that it includes. Only
// make knows which header that is, and only the compiler what it includes.
func (c *Installation) userHeaders(ctx context.Context) (digests []string, err error) {
	rule, err := c.ask(ctx, "$(if $(wildcard $(USER_HEADER)),$(CXX) $(CXXFLAGS) $(CPPFLAGS) -x c++ -MM -MG $(USER_HEADER))")
	for _, path := range ruleWord.FindAllString(rule, -1) {
		if path = strings.ReplaceAll(path, `\ `, " "); !filepath.IsAbs(path) {
			path = filepath.Join(c.Dir, path)
		}
		if text, err := os.ReadFile(path); err == nil { // some words are not files
			digests = append(digests, digest(string(text)))
		}
	}
	return digests, err
}
