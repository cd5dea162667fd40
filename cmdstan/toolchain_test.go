package cmdstan_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

func TestCheckToolchain(t *testing.T) {
	c := installed(t, enginetest.CmdStanDir(t))
	if err := c.CheckToolchain(t.Context()); err != nil {
		t.Error(err)
	}
	standIn := installed(t, enginetest.StandIn(t))
	t.Setenv("CXX", "no-such-g++")
	wantError(t, standIn.CheckToolchain(t.Context()), standIn.Dir, "cannot run its C++ compiler", "hint: install")
	t.Setenv("PATH", t.TempDir())
	wantError(t, c.CheckToolchain(t.Context()), "cannot run make")
}

func installed(t *testing.T, dir string) *cmdstan.Installation {
	t.Helper()
	c, err := cmdstan.FindIn(dir)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// The tests do not run on Windows, so this one lays out the files as Rtools and cmdstanr do.
func TestFindRtools(t *testing.T) {
	home := emptyHome(t)
	add := func(dir string, files ...string) {
		for _, file := range files {
			write(t, filepath.Join(home, dir, file), "")
		}
	}
	finds := func(version, dir, program, compiler string) {
		t.Helper()
		got, path := (&cmdstan.Installation{Version: version}).FindRtools()
		dir = filepath.Join(home, dir)
		if got != filepath.Join(dir, program) || !slices.Equal(path, []string{filepath.Join(dir, "usr/bin"), filepath.Join(dir, compiler, "bin")}) {
			t.Errorf("CmdStan %s gets %s and %v", version, got, path)
		}
	}
	add(".cmdstan/RTools40", "usr/bin/make.exe", "mingw64/bin/g++.exe", "mingw64/bin/mingw32-make.exe")
	finds("2.39.0", ".cmdstan/RTools40", "usr/bin/make.exe", "mingw64")

	const stock = "x86_64-w64-mingw32.static.posix"
	t.Setenv("RTOOLS45_HOME", filepath.Join(home, "removed"))
	t.Setenv("RTOOLS44_HOME", filepath.Join(home, "44"))
	add("44", "usr/bin/make.exe", stock+"/bin/g++.exe")
	finds("2.39.0", "44", "usr/bin/make.exe", stock)
	finds("2.34.1", ".cmdstan/RTools40", "mingw64/bin/mingw32-make.exe", "mingw64")
	add("44", "ucrt64/bin/g++.exe", "ucrt64/bin/mingw32-make.exe")
	finds("2.34.1", "44", "ucrt64/bin/mingw32-make.exe", "ucrt64")

	t.Setenv("CONDA_PREFIX", filepath.Join(home, "env"))
	t.Setenv("CMDSTAN", filepath.Join(home, "env/Library/bin/cmdstan"))
	if got, _ := (&cmdstan.Installation{Version: "2.39.0"}).FindRtools(); got != "" {
		t.Errorf("conda's CmdStan gets %s", got)
	}
}
