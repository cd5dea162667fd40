package cmdstan_test

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// TestMain gives the example the CmdStan of the tests. Without one it leaves the example out, since
// that cannot skip itself.
func TestMain(m *testing.M) {
	flag.Parse()
	_ = os.Setenv("CMDSTAN", os.Getenv("STANWVO_TEST_LATEST"))
	if _, err := cmdstan.Find(); err != nil && os.Getenv("CI") == "" {
		_ = flag.Set("test.skip", "^Example$")
	}
	os.Exit(m.Run())
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o755)); err != nil {
		t.Fatal(err)
	}
}

// emptyHome hides the installed CmdStan.
func emptyHome(t *testing.T) string {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("CMDSTAN", "")
	return home
}

func wantError(t *testing.T, err error, words ...string) {
	t.Helper()
	text := fmt.Sprint(err, "\nhint: ", problem.HintOf(err))
	for _, w := range words {
		if err == nil || !strings.Contains(text, w) {
			t.Errorf("want %q in: %s", w, text)
		}
	}
}

func TestFind(t *testing.T) {
	home := emptyHome(t)
	add := func(root, version string, files ...string) string {
		dir := filepath.Join(home, root, "cmdstan-"+version)
		write(t, filepath.Join(dir, "makefile"), "O = 3\nCMDSTAN_VERSION := "+version+"\r\n")
		for _, file := range files {
			write(t, filepath.Join(dir, file), "")
		}
		return dir
	}
	finds := func(version string) {
		t.Helper()
		if c, err := cmdstan.Find(); err != nil || c.Version != version || filepath.Base(c.Dir) != "cmdstan-"+version {
			t.Errorf("found %v, %v; want %s", c, err, version)
		}
	}
	unbuilt := add(".cmdstan", "3.0.0")
	killed := add(".cmdstan", "3.1.0", "bin/stanc", "stanwvo-unfinished")
	if _, err := cmdstan.Find(); !errors.Is(err, cmdstan.ErrNotFound) {
		t.Errorf("among unusable installations: %v", err)
	}
	old := add(".cmdstan", "2.32.2", "bin/stanc")
	if _, err := cmdstan.Find(); !errors.Is(err, cmdstan.ErrTooOld) {
		t.Errorf("with only an old installation: %v", err)
	}
	for _, c := range [][2]string{
		{".cmdstanr", "2.36.0"}, {".cmdstan", "2.33.0"}, {".cmdstan", "2.100.0-rc2"}, {".cmdstan", "2.100.0-rc10"}, {".cmdstan", "2.100.0"},
	} {
		add(c[0], c[1], "bin/stanc")
		finds(c[1])
	}

	t.Setenv("CMDSTAN", add("my stan, é", "2.34.1", "bin/stanc"))
	add("my stan, é", "2.35.0", "bin/stanc")
	finds("2.34.1")
	t.Setenv("CMDSTAN", filepath.Join(home, "my stan, é"))
	finds("2.35.0")
	for dir, why := range map[string]string{
		old: "older than 2.33", unbuilt: "make build", killed: "not finished", home: "not a CmdStan", home + "/none": "does not exist",
	} {
		t.Setenv("CMDSTAN", dir)
		_, err := cmdstan.Find()
		wantError(t, err, dir, why, "unset it")
	}
}
