package embedded

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/semaphore"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The engine's results are tested in package engine, beside CmdStan's.

func TestMain(m *testing.M) {
	if served, code := Serve(); served {
		os.Exit(code)
	}
	os.Exit(m.Run())
}

func onePool(t *testing.T, library string) *Pool {
	t.Helper()
	pool, err := NewPool(library, semaphore.NewWeighted(1))
	if err != nil {
		t.Fatal(err)
	}
	return pool
}

func density(t *testing.T, pool *Pool, m Instance, points ...[]float64) ([]float64, error) {
	return pool.LogDensity(t.Context(), m, Points{points, slicex.Indices(len(points[0]))})
}

// The point 3 is log(3 - 1) on the model's own scale, which is also its log density there.
func TestAWrongTransformChangesNothing(t *testing.T) {
	pool := installed(t)
	compile := func(parameters string) *Instance {
		mir, err := pool.Compile(t.Context(), "parameters { "+parameters+" }")
		if err != nil {
			t.Fatal(err)
		}
		return &Instance{MIR: mir}
	}
	for i, transform := range []string{"real<lower=1> x;", "real<lower=0> x;", "real<lower=5> x;", "vector[2] x;"} {
		m := compile("real<lower=1> x;")
		m.Transform, m.Seed = compile(transform), uint32(i) // a new seed has the worker load it again
		if lp, err := density(t, pool, *m, []float64{3}, []float64{3}); err != nil || !slices.Equal(lp, []float64{math.Log(2), math.Log(2)}) {
			t.Errorf("with %s got %v, %v", transform, lp, err)
		}
	}
}

// A test cannot fill the machine, so the rule for a full one is tested on numbers.
func TestWorkersAreStoppedOnlyIfTheyFillTheMachine(t *testing.T) {
	for _, c := range []struct {
		held, limit, available, total float64
		want                          bool
	}{
		{held: 60, available: 30, total: 100},
		{held: 60, available: 4, total: 100, want: true},
		{held: 1, available: 4, total: 100},              // others fill it
		{held: 60, limit: 200, available: 4, total: 100}, // the user allows swapping
		{held: 60}, // the system does not tell
	} {
		if why := excess(c.held, c.limit, c.available, c.total); (why != "") != c.want {
			t.Errorf("%+v: got %q", c, why)
		}
	}
}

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
		t.Setenv("STANWVO_CACHE", t.TempDir())
		if _, err := Install(t.Context(), wheel); err != nil {
			t.Error(err)
		}
	})

	calls := filepath.Join(downloads, "calls")
	fakePip(t, "echo call >>'"+calls+"'; cp '"+wheel+"' .")
	t.Setenv("STANWVO_CACHE", filepath.Join(t.TempDir(), "my cache, é: 1"))
	libraries := make([]string, 4)
	var group sync.WaitGroup
	for i := range libraries {
		group.Go(func() {
			var err error
			if libraries[i], err = Install(t.Context(), ""); err != nil {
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
		pool := onePool(t, libraries[i%len(libraries)])
		mir, err := pool.Compile(t.Context(), source)
		lp, densityErr := density(t, pool, Instance{MIR: mir}, []float64{3, 4})
		pool.Close()
		if err := errors.Join(err, densityErr); err != nil || lp[0] != -12.5 { // -(3² + 4²)/2
			t.Fatalf("run %d: %v, %v", i, lp, err)
		}
	}

	if err := os.Truncate(libraries[0], 100); err != nil {
		t.Fatal(err)
	}
	pool := onePool(t, libraries[0])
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
		fakePip(t, script)
		if script == "" {
			t.Setenv("PATH", "")
		}
		root := t.TempDir()
		t.Setenv("STANWVO_CACHE", root)
		library, err := Install(t.Context(), "")
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(problem.HintOf(err), "--from") {
			t.Errorf("got %v, want %q and a hint", err, want)
		}
		if left, _ := filepath.Glob(filepath.Join(root, "embedded", "*")); len(left) != 1 || left[0] != Home(library)+".lock" {
			t.Errorf("left behind: %v", left)
		}
	}
}
