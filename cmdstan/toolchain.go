package cmdstan

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// CheckToolchain returns an error, with a hint, unless make runs and finds the C++ compiler that
// the installation is set to use. It builds nothing.
func (c *Installation) CheckToolchain(ctx context.Context) error {
	_, err := c.ask(ctx, "$(CXX) --version")
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	missing := "its C++ compiler"
	if _, err := c.ask(ctx, "echo"); err != nil {
		missing = c.makeProgram()
	}
	remedy := map[string]string{"windows": "install Rtools", "darwin": "run `xcode-select --install`"}[runtime.GOOS]
	return problem.Hint(fmt.Errorf("the CmdStan in %s cannot run %s", c.Dir, missing), "%s", cmp.Or(remedy, "install GNU make and g++"))
}

// makeProgram returns the make to run.
func (c *Installation) makeProgram() string {
	if chosen := strings.TrimSpace(os.Getenv("MAKE")); chosen != "" {
		return chosen
	}
	if runtime.GOOS != "windows" {
		return "make"
	}
	if tools, ok := c.findRtools(rtoolsHomes()); ok {
		return tools.make
	}
	return c.windowsMake()
}

func (c *Installation) windowsMake() string {
	if c.before(35) {
		return "mingw32-make.exe"
	}
	return "make.exe"
}

// rtools is the toolchain that R has for Windows. Its installer leaves it off the path, and
// cmdstanr adds it only for its own calls.
type rtools struct {
	make string
	path []string // the directories of its shell and its compiler
}

// rtoolsHomes lists where Rtools may be, the newest first: where its installer says, where that
// puts it by default, and where cmdstanpy does. A conda environment has a toolchain of its own.
func rtoolsHomes() (homes []string) {
	if conda := os.Getenv("CONDA_PREFIX"); conda != "" && strings.HasPrefix(os.Getenv("CMDSTAN"), conda) {
		return nil
	}
	for _, version := range []string{"45", "44", "43", "42", "40"} {
		homes = append(homes, cmp.Or(os.Getenv("RTOOLS"+version+"_HOME"), `C:\rtools`+version))
	}
	if home, err := os.UserHomeDir(); err == nil {
		homes = append(homes, filepath.Join(home, ".cmdstan", "RTools40"))
	}
	return homes
}

// findRtools returns the first Rtools among homes that can build this installation.
func (c *Installation) findRtools(homes []string) (rtools, bool) {
	// CmdStan builds with Rtools' own compiler from 2.35 on. For older ones, cmdstanr adds another.
	compilers := []string{"x86_64-w64-mingw32.static.posix", "ucrt64", "mingw64"}
	if c.before(35) {
		compilers = compilers[1:]
	}
	for _, home := range homes {
		for _, compiler := range compilers {
			path := []string{filepath.Join(home, "usr", "bin"), filepath.Join(home, compiler, "bin")}
			for _, dir := range path {
				if program := filepath.Join(dir, c.windowsMake()); cache.Exists(program) && cache.Exists(filepath.Join(path[1], "g++.exe")) {
					return rtools{program, path}, true
				}
			}
		}
	}
	return rtools{}, false
}

// windowsPath returns the path on which builds find their tools, and models their libraries.
func (c *Installation) windowsPath() string {
	tbb := cmp.Or(os.Getenv("STAN_TBB"), filepath.Join(c.Dir, "stan", "lib", "stan_math", "lib", "tbb"))
	tools, _ := c.findRtools(rtoolsHomes())
	return strings.Join(append(tools.path, tbb, os.Getenv("PATH")), ";")
}
