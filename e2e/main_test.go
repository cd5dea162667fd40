// Package e2e tests the stanwvo executable from outside, as its users meet it.
//
// Tests of numbers are Go code around a workspace. Tests of messages and exit codes are the
// scripts in testdata/script. Both run on the embedded engine unless they ask for CmdStan.
package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/sys/cache"
)

// scratch holds the executable and the fits that tests share.
var scratch string

func TestMain(m *testing.M) {
	if served, code := engine.Serve(); served { // tests judge some results on the embedded engine
		os.Exit(code)
	}
	var err error
	if scratch, err = os.MkdirTemp("", "stanwvo-e2e-"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	os.RemoveAll(scratch)
	os.Exit(code)
}

// repo returns the absolute path of a file in the repository.
func repo(path string) string {
	root, _ := filepath.Abs("..")
	return filepath.Join(root, filepath.FromSlash(path))
}

// binary returns the executable under test: $STANWVO_TEST_BINARY, or else a fresh build.
func binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

var build = sync.OnceValues(func() (string, error) {
	path := os.Getenv("STANWVO_TEST_BINARY")
	if path == "" {
		path = filepath.Join(scratch, "bin", "stanwvo")
		if out, err := exec.Command("go", "build", "-o", path, "../cmd/stanwvo").CombinedOutput(); err != nil {
			return "", fmt.Errorf("go build: %w\n%s", err, out)
		}
	}
	// `go test` reuses a result until a file that the test looked at has changed.
	for _, dir := range []string{"cmd", "cmdstan", "csvio", "internal", "loglik", "templates", "wvo"} {
		if err := filepath.WalkDir(repo(dir), func(_ string, _ fs.DirEntry, err error) error { return err }); err != nil {
			return "", err
		}
	}
	if out, err := exec.Command(path, "setup", "embedded").CombinedOutput(); err != nil {
		return "", fmt.Errorf("stanwvo setup embedded: %w\n%s", err, out)
	}
	return path, os.Mkdir(filepath.Join(scratch, "home"), 0o755)
})

// environment is that of a user who has stanwvo on the PATH, and no CmdStan.
func environment(t testing.TB) []string {
	t.Helper()
	path := filepath.Dir(binary(t)) + string(os.PathListSeparator) + os.Getenv("PATH")
	cacheDir, err := cache.Dir()
	if err != nil {
		t.Fatal(err)
	}
	env := slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "CMDSTAN=") || strings.HasPrefix(v, "MAKE") || strings.HasPrefix(v, "NO_COLOR=")
	})
	return append(env, "PATH="+path, "HOME="+filepath.Join(scratch, "home"), "STANWVO_CACHE="+cacheDir)
}
