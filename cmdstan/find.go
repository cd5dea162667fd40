// Package cmdstan finds, installs and runs CmdStan, from version 2.33 on.
//
// [Find] or [Install] gives an [Installation], whose Build method turns a Stan program into an
// [Executable]. Every call is safe beside others, in this process or another, and ending its context
// stops the processes that it started.
package cmdstan

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// ErrNotFound is returned by Find when no CmdStan is installed.
var ErrNotFound = errors.New("CmdStan is not installed")

// ErrTooOld is in the error of Find and FindIn when the only CmdStan that they meet is older than 2.33.
var ErrTooOld = fmt.Errorf("older than 2.%d", oldestMinor)

// Installation is a CmdStan directory.
type Installation struct {
	Dir     string // absolute
	Version string // such as "2.37.0" or "2.38.0-rc1"
}

const oldestMinor = 33

var (
	versionLine = regexp.MustCompile(`(?m)^CMDSTAN_VERSION *:?= *(\d+\.\d+\.\d+(?:-rc\d+)?)`)
	digits      = regexp.MustCompile(`\d+`)
)

// Find returns the installation that $CMDSTAN names, or the newest in that directory. If the
// variable is not set, it returns the newest in ~/.cmdstan or, failing that, in ~/.cmdstanr.
func Find() (*Installation, error) {
	if dir := os.Getenv("CMDSTAN"); dir != "" {
		c, err := FindIn(dir)
		if err == nil {
			return c, nil
		}
		return nil, problem.Hint(fmt.Errorf("$CMDSTAN is set, but %w", err),
			"point CMDSTAN at a built CmdStan, 2.%d or later, or unset it", oldestMinor)
	}
	missing := ErrNotFound
	if home, err := os.UserHomeDir(); err == nil {
		for _, root := range []string{".cmdstan", ".cmdstanr"} {
			c, err := newest(filepath.Join(home, root))
			if err == nil {
				return c, nil
			}
			if errors.Is(err, ErrTooOld) {
				missing = err
			}
		}
	}
	return nil, missing
}

// FindIn returns the installation that dir is, or else the newest in dir.
func FindIn(dir string) (*Installation, error) {
	c, err := open(dir)
	if err != nil {
		if c, err := newest(dir); !errors.Is(err, ErrNotFound) {
			return c, err
		}
	}
	return c, err
}

// newest returns the usable installation in root that has the highest version. If there is none,
// the error is ErrNotFound, or names one that is too old.
func newest(root string) (best *Installation, err error) {
	missing := ErrNotFound
	entries, _ := os.ReadDir(root)
	for _, entry := range entries {
		c, err := open(filepath.Join(root, entry.Name()))
		switch {
		case errors.Is(err, ErrTooOld):
			missing = err
		case err == nil && (best == nil || slices.Compare(rank(c.Version), rank(best.Version)) > 0):
			best = c
		}
	}
	if best == nil {
		return nil, missing
	}
	return best, nil
}

// open checks that dir holds a CmdStan that is built and recent enough.
func open(dir string) (*Installation, error) {
	c, err := identify(dir)
	switch {
	case err != nil:
		return nil, err
	case cache.Exists(filepath.Join(dir, unfinished)):
		return nil, fmt.Errorf("the installation of %s has not finished", dir)
	case !cache.Exists(c.stanc()):
		return nil, fmt.Errorf("%s has no bin/stanc; `make build` has not been run in it", dir)
	}
	return c, nil
}

// identify reads the version of the CmdStan in dir, which need not be built.
func identify(dir string) (*Installation, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if !cache.Exists(dir) {
		return nil, fmt.Errorf("%s does not exist", dir)
	}
	makefile, _ := os.ReadFile(filepath.Join(dir, "makefile"))
	match := versionLine.FindSubmatch(makefile)
	if match == nil {
		return nil, fmt.Errorf("%s is not a CmdStan directory", dir)
	}
	c := &Installation{Dir: dir, Version: string(match[1])}
	if c.before(oldestMinor) {
		return nil, fmt.Errorf("%s is CmdStan %s, which is %w", dir, c.Version, ErrTooOld)
	}
	return c, nil
}

// rank orders versions, with a release above its candidates.
func rank(version string) []int {
	var parts []int
	for _, number := range digits.FindAllString(version, -1) {
		n, _ := strconv.Atoi(number)
		parts = append(parts, n)
	}
	return append(parts, math.MaxInt)
}

// before reports whether the version is older than 2.minor.
func (c *Installation) before(minor int) bool {
	return slices.Compare(rank(c.Version), []int{2, minor}) < 0
}

func (c *Installation) stanc() string { return filepath.Join(c.Dir, "bin", executable("stanc")) }

func executable(name string) string {
	if runtime.GOOS == "windows" {
		return name + ".exe"
	}
	return name
}
