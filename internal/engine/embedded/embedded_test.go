package embedded

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// The engine's results are tested in package engine, beside CmdStan's.

func TestMain(m *testing.M) {
	if served, code := Serve(); served {
		os.Exit(code)
	}
	os.Exit(m.Run())
}

func quiet() func() { return func() {} }

// fakePip puts a script first on the path as pip, with no other pip behind it.
func fakePip(t *testing.T, script string) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("needs a shell")
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "pip"), []byte("#!/bin/sh\nPATH=/usr/bin:/bin\n"+script), 0o755); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
}

func TestFirstUse(t *testing.T) {
	w, downloads := wheels[runtime.GOOS+"/"+runtime.GOARCH], t.TempDir()
	if err := download(t.Context(), w, downloads); err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	wheel := filepath.Join(downloads, w.file())

	t.Run("from a file", func(t *testing.T) {
		t.Setenv("PATH", "")
		if _, err := Install(t.Context(), t.TempDir(), wheel, quiet); err != nil {
			t.Error(err)
		}
	})

	calls := filepath.Join(downloads, "calls")
	fakePip(t, "echo call >>'"+calls+"'; cp '"+wheel+"' .")
	root := filepath.Join(t.TempDir(), "my cache, é: 1")
	libraries := make([]string, 4)
	var group sync.WaitGroup
	for i := range libraries {
		group.Go(func() {
			var err error
			if libraries[i], err = Install(t.Context(), root, "", quiet); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if text, _ := os.ReadFile(calls); string(text) != "call\n" {
		t.Fatalf("concurrent first runs called pip as follows: %q", text)
	}

	// The library's compiler takes away its thread's signal stack, which can crash a Go process
	// at random, so compile in many fresh workers.
	const source = "parameters { vector[2] x; } model { x ~ std_normal(); }"
	for i := range 25 {
		pool := NewPool(libraries[i%len(libraries)], 1)
		mir, err := pool.Compile(t.Context(), source)
		lp, densityErr := pool.LogDensity(t.Context(), Model{MIR: mir}, []float64{3, 4})
		pool.Close()
		if err := errors.Join(err, densityErr); err != nil || lp[0] != -12.5 { // -(3² + 4²)/2
			t.Fatalf("run %d: %v, %v", i, lp, err)
		}
	}

	if err := os.Truncate(libraries[0], 100); err != nil {
		t.Fatal(err)
	}
	pool := NewPool(libraries[0], 1)
	defer pool.Close()
	if _, err := pool.Compile(t.Context(), source); !strings.Contains(problem.HintOf(err), "delete "+Home(libraries[0])) {
		t.Errorf("with a damaged library: %v", err)
	}
}

func TestAFailedDownloadLeavesNothing(t *testing.T) {
	file := wheels[runtime.GOOS+"/"+runtime.GOARCH].file()
	for want, script := range map[string]string{
		"wrong checksum":                  "echo other >" + file,
		"end of its log:\n    no network": "echo no network >&2; exit 1",
		"pip was not found":               "",
	} {
		if fakePip(t, script); script == "" {
			t.Setenv("PATH", "")
		}
		root := t.TempDir()
		library, err := Install(t.Context(), root, "", quiet)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(problem.HintOf(err), "--from") {
			t.Errorf("got %v, want %q and a hint", err, want)
		}
		if left, _ := filepath.Glob(filepath.Join(root, "*")); len(left) != 1 || left[0] != Home(library)+".lock" {
			t.Errorf("left behind: %v", left)
		}
	}
}
