// Package enginetest gives tests the real engines. Where one is missing a test is skipped, unless
// CI is set, when it fails. `make test` provides them all.
package enginetest

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stanwvo/stanwvo/internal/engine"
)

// These variables of the environment name the two CmdStans.
const (
	latest = "STANWVO_TEST_LATEST"
	oldest = "STANWVO_TEST_OLDEST"
)

// Main runs a package's tests and exits. Call it from TestMain.
func Main(m *testing.M) {
	if served, code := engine.Serve(); served {
		os.Exit(code)
	}
	os.Exit(m.Run())
}

// Each runs test as a subtest on the embedded engine and on CmdStan.
func Each(t *testing.T, test func(t *testing.T, e engine.Engine)) {
	t.Helper()
	t.Run("embedded", func(t *testing.T) { test(t, Embedded(t)) })
	t.Run("cmdstan", func(t *testing.T) { test(t, CmdStan(t)) })
}

// Embedded returns the embedded engine, which is closed when the test ends.
func Embedded(t testing.TB) engine.Engine {
	t.Helper()
	return open(t, engine.Options{Kind: "embedded"})
}

// CmdStan returns CmdStan 2.39, which is closed when the test ends. Each new program costs a C++
// build of about 20 seconds, which the cache then keeps.
func CmdStan(t testing.TB) engine.Engine {
	t.Helper()
	return CmdStanIn(t, CmdStanDir(t))
}

// Oldest is CmdStan for 2.33, the oldest that is supported. Its builds take twice as long.
func Oldest(t testing.TB) engine.Engine {
	t.Helper()
	return CmdStanIn(t, OldestDir(t))
}

// CmdStanIn is CmdStan for the installation in dir.
func CmdStanIn(t testing.TB, dir string) engine.Engine {
	t.Helper()
	return open(t, engine.Options{Kind: "cmdstan", CmdStan: dir})
}

// CmdStanDir returns the directory of CmdStan 2.39.
func CmdStanDir(t testing.TB) string {
	t.Helper()
	return Tool(t, latest)
}

// OldestDir returns the directory of CmdStan 2.33.
func OldestDir(t testing.TB) string {
	t.Helper()
	return Tool(t, oldest)
}

// Stanc returns the path of the compiler of CmdStan 2.39.
func Stanc(t testing.TB) string {
	t.Helper()
	return Tool(t, latest, "bin", "stanc")
}

func open(t testing.TB, opts engine.Options) engine.Engine {
	t.Helper()
	e, err := engine.Open(t.Context(), opts)
	if err != nil {
		Missing(t, err.Error())
	}
	t.Cleanup(func() {
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	return e
}

// Tool returns the path of a tool, which `make test` puts in the given environment variable, or of
// a file within it.
func Tool(t testing.TB, variable string, within ...string) string {
	t.Helper()
	path := os.Getenv(variable)
	if path == "" {
		Missing(t, variable+" is not set")
	}
	path = filepath.Join(path, filepath.Join(within...))
	if _, err := os.Stat(path); err != nil {
		Missing(t, err.Error())
	}
	return path
}

// CheckStanc fails the test unless stanc 2.39 accepts the program. Without that stanc, the rest of
// the test still runs.
func CheckStanc(t testing.TB, source string) {
	t.Helper()
	checkWith(t, os.Getenv(latest), source)
}

// CheckOldestStanc is CheckStanc for stanc 2.33.
func CheckOldestStanc(t testing.TB, source string) {
	t.Helper()
	checkWith(t, os.Getenv(oldest), source)
}

func checkWith(t testing.TB, dir, source string) {
	t.Helper()
	stanc := filepath.Join(dir, "bin", "stanc")
	if _, err := os.Stat(stanc); err != nil && os.Getenv("CI") == "" {
		t.Logf("the program is not checked: %v", err)
		return
	}
	cmd := exec.CommandContext(t.Context(), stanc, "--o=checked.hpp", "checked.stan")
	cmd.Dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(cmd.Dir, "checked.stan"), []byte(source), 0o644); err != nil {
		t.Fatal(err)
	}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%s rejects the program: %v\n%s\n%s", stanc, err, out, source)
	}
}

// Missing skips a test for want of a tool, or fails it in CI.
func Missing(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s; tests may not skip in CI", why)
	}
	t.Skipf("%s; `make test` installs what the tests need", why)
}

const standInMakefile = `CMDSTAN_VERSION := 2.39.0
CMDSTAN_MAIN_O = main.o
-include make/local
main.o:
	echo shared >>built; sleep 0.1; touch $@
%.hpp: %.stan
	bin/stanc --o=$@ $<
%: %.hpp main.o
	echo model >>built; $(HOOK)
	printf '#!/bin/sh\nexit 1\n' >$@; chmod +x $@
`

// StandIn returns the directory of a CmdStan that builds at once, for tests of when and how
// programs are built. It has the real stanc, and its models only fail. It adds a line to the file
// "built" for each step, and runs $(HOOK) during a build.
func StandIn(t testing.TB) (dir string) {
	t.Helper()
	dir = t.TempDir()
	err := errors.Join(
		os.Symlink(filepath.Dir(Stanc(t)), filepath.Join(dir, "bin")),
		os.Mkdir(filepath.Join(dir, "make"), 0o755),
		os.WriteFile(filepath.Join(dir, "makefile"), []byte(standInMakefile), 0o644),
	)
	if err != nil {
		t.Fatal(err)
	}
	return dir
}
