// Package enginetest gives tests the real engines. Where one is missing a test is skipped, unless
// CI is set, when it fails. `make test` provides them all.
package enginetest

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stanwvo/stanwvo/internal/engine"
)

// Main runs a package's tests and exits. Call it from TestMain.
func Main(m *testing.M) {
	if served, code := engine.Serve(); served {
		os.Exit(code)
	}
	os.Exit(m.Run())
}

// Each runs test as a subtest on each engine: the embedded one, CmdStan 2.27 and CmdStan 2.39.
func Each(t *testing.T, test func(t *testing.T, e engine.Engine)) {
	t.Helper()
	t.Run("embedded", func(t *testing.T) { test(t, Embedded(t)) })
	t.Run("cmdstan", func(t *testing.T) { test(t, CmdStan(t)) })
	t.Run("latest", func(t *testing.T) { test(t, Latest(t)) })
}

// Embedded returns the embedded engine, which is closed when the test ends.
func Embedded(t testing.TB) engine.Engine {
	t.Helper()
	return open(t, engine.Options{Kind: "embedded"})
}

// CmdStan returns the installed CmdStan, which is closed when the test ends. Its builds are kept
// in the cache, so a program costs its 15 seconds only once.
func CmdStan(t testing.TB) engine.Engine {
	t.Helper()
	return open(t, engine.Options{Kind: "cmdstan"})
}

// Latest returns CmdStan 2.39, as CmdStan returns the installed one.
func Latest(t testing.TB) engine.Engine {
	t.Helper()
	return open(t, engine.Options{Kind: "cmdstan", CmdStan: LatestDir(t)})
}

// LatestDir returns the directory of CmdStan 2.39.
func LatestDir(t testing.TB) string {
	t.Helper()
	return Tool(t, "STANWVO_TEST_LATEST")
}

// Stanc returns the path of the compiler of CmdStan 2.39.
func Stanc(t testing.TB) string {
	t.Helper()
	return filepath.Join(LatestDir(t), "bin", "stanc")
}

func open(t testing.TB, opts engine.Options) engine.Engine {
	t.Helper()
	e, err := engine.Open(t.Context(), opts)
	if err != nil {
		missing(t, err.Error())
	}
	t.Cleanup(func() {
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	return e
}

// Tool returns the path of a tool, which `make test` puts in the given environment variable.
func Tool(t testing.TB, variable string) string {
	t.Helper()
	path := os.Getenv(variable)
	if path == "" {
		missing(t, variable+" is not set")
	}
	return path
}

// CheckStanc fails the test unless stanc 2.39 accepts the program.
func CheckStanc(t testing.TB, source string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), Stanc(t), "--o=checked.hpp", "checked.stan")
	cmd.Dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(cmd.Dir, "checked.stan"), []byte(source), 0o644); err != nil {
		t.Fatal(err)
	}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("stanc rejects the program: %v\n%s\n%s", err, out, source)
	}
}

func missing(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s; tests may not skip in CI", why)
	}
	t.Skipf("%s; `make test` installs what the tests need", why)
}
