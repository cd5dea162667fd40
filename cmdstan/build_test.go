package cmdstan_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// standIn returns an installation that builds at once, and a function that lists its steps so far.
func standIn(t *testing.T) (c *cmdstan.Installation, steps func() string) {
	dir := enginetest.StandIn(t)
	t.Setenv("STANWVO_CACHE", t.TempDir())
	return installed(t, dir), func() string {
		text, _ := os.ReadFile(filepath.Join(dir, "built"))
		return strings.Join(strings.Fields(string(text)), " ")
	}
}

func TestARealBuildUnderAwkwardPaths(t *testing.T) {
	c := installed(t, enginetest.CmdStanDir(t))
	odd := filepath.Join(t.TempDir(), "my dir, v1.0 (é) ~$x;'")
	data := filepath.Join(odd, "my data, é.json")
	write(t, data, `{"N": 1, "y": [1]}`)
	t.Setenv("TMPDIR", odd)
	m, err := c.Build(t.Context(), coin, cmdstan.BuildOptions{Cache: filepath.Join(odd, "cache")})
	if err != nil || !slices.Equal(m.Data, []string{"N", "y"}) || !slices.Equal(m.Parameters, []string{"theta"}) {
		t.Fatal(m, err)
	}
	points := &csvio.File{Names: []string{"other", "theta"}, Rows: [][]float64{{9, 0.5}}}
	if got, err := m.Generate(t.Context(), data, points, 1, nil); err != nil || fmt.Sprint(got.Names, got.Rows) != "[odds] [[1]]" {
		t.Errorf("got %v, %v", got, err)
	}
	_, err = m.Sample(t.Context(), data+".missing.json", cmdstan.Chain{Samples: 1})
	wantError(t, err, "exit status 1", "command: ", "num_samples=1", "end of its log:", "open specified file")
	if left, _ := os.ReadDir(odd); len(left) != 2 {
		t.Errorf("besides the data and the cache, there are %v", left)
	}
}

// TestConcurrentFirstRuns runs itself in several processes, which all build the same two programs.
func TestConcurrentFirstRuns(t *testing.T) {
	const variable = "STANWVO_TEST_BUILDER"
	var group sync.WaitGroup
	if dir := os.Getenv(variable); dir != "" {
		c := installed(t, dir)
		for _, source := range []string{coin, coin + "// another"} {
			group.Go(func() {
				if _, err := c.Build(t.Context(), source, cmdstan.BuildOptions{}); err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
		return
	}
	c, steps := standIn(t)
	// Neither build ends until the other has begun.
	write(t, filepath.Join(c.Dir, "make", "local"), "HOOK = timeout 60 sh -c 'until [ `grep -c model built` -ge 2 ]; do sleep 0.02; done'")
	for range 3 {
		group.Go(func() {
			cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run", t.Name())
			cmd.Env = append(os.Environ(), variable+"="+c.Dir)
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v: %s", err, out)
			}
		})
	}
	if group.Wait(); steps() != "shared model model" {
		t.Errorf("the steps were: %s", steps())
	}
}

func TestBuildsAreCachedByContent(t *testing.T) {
	c, steps := standIn(t)
	source, announced := coin, 0
	opts := cmdstan.BuildOptions{Status: func(string) func() { return func() { announced++ } }}
	for i, change := range []func(){
		func() {},
		func() { source += " " },
		func() { write(t, filepath.Join(c.Dir, "make", "local"), "O = 1") },
		func() { t.Setenv("STAN_THREADS", "true") },
		func() { c.Version = "2.39.1" },
	} {
		change()
		for range 2 {
			if _, err := c.Build(t.Context(), source, opts); err != nil {
				t.Fatal(err)
			}
		}
		if builds := strings.Count(steps(), "model"); builds != i+1 || announced != i+1 {
			t.Fatalf("change %d: %d builds, %d announced", i, builds, announced)
		}
	}
}

func TestAChangedUserHeaderIsBuiltAnew(t *testing.T) {
	c, steps := standIn(t)
	dir := t.TempDir()
	header, included := filepath.Join(dir, "mine.hpp"), filepath.Join(dir, "my parts", "f.hpp")
	write(t, header, "#include <stan/math.hpp>\n#include \"my parts/f.hpp\"\n")
	write(t, included, "int f() { return 1; }")
	for i, change := range []func(){
		func() { t.Setenv("USER_HEADER", header) },
		func() { write(t, included, "int f() { return 2; }") },
		func() {
			t.Setenv("USER_HEADER", "")
			write(t, filepath.Join(c.Dir, "make", "local"), "NAME = local\nUSER_HEADER = $(NAME).hpp")
			write(t, filepath.Join(c.Dir, "local.hpp"), "int f() { return 3; }")
		},
		func() { write(t, filepath.Join(c.Dir, "local.hpp"), "int f() { return 4; }") },
	} {
		change()
		for range 2 {
			if _, err := c.Build(t.Context(), coin, cmdstan.BuildOptions{}); err != nil {
				t.Fatal(err)
			}
		}
		if builds := strings.Count(steps(), "model"); builds != i+1 {
			t.Fatalf("change %d: %d builds", i, builds)
		}
	}
}

func TestUnusedBuildsArePruned(t *testing.T) {
	c, _ := standIn(t)
	root := t.TempDir()
	build := func(comment string) string {
		m, err := c.Build(t.Context(), coin+"//"+comment, cmdstan.BuildOptions{Cache: root})
		if err != nil {
			t.Fatal(err)
		}
		return filepath.Dir(m.Path)
	}
	unused, used, recent, foreign := build("unused"), build("used"), build("recent"), filepath.Join(root, "notes")
	killed := filepath.Join(root, strings.Repeat("0", 24))
	for _, file := range []string{foreign + "/file", killed + ".lock", killed + ".part/file"} {
		write(t, file, "")
	}
	for dir, days := range map[string]int{unused: 101, used: 101, recent: 99, foreign: 101} {
		if err := os.Chtimes(dir, time.Time{}, time.Now().AddDate(0, 0, -days)); err != nil {
			t.Fatal(err)
		}
	}
	build("used")
	build("new")
	for dir, want := range map[string]bool{unused: false, killed: false, used: true, recent: true, foreign: true} {
		if left, _ := filepath.Glob(dir + "*"); slices.Contains(left, dir) != want || !want && len(left) > 0 {
			t.Errorf("of %s, there is left %v", dir, left)
		}
	}
}

func TestAFailedOrCancelledBuildIsNotKept(t *testing.T) {
	c, steps := standIn(t)
	tmp := t.TempDir()
	t.Setenv("TMPDIR", tmp)
	build := func(ctx context.Context, hook string) error {
		t.Setenv("HOOK", hook)
		_, err := c.Build(ctx, coin, cmdstan.BuildOptions{})
		if left, _ := os.ReadDir(tmp); len(left) > 0 {
			t.Errorf("left behind: %v", left)
		}
		return err
	}
	wantError(t, build(t.Context(), "echo no compiler today; false"), "command: make ", "end of its log:", "no compiler today", "C++ compiler")

	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		for strings.Count(steps(), "model") < 2 && ctx.Err() == nil {
			time.Sleep(5 * time.Millisecond)
		}
		cancel()
	}()
	if err := build(ctx, "sleep 600"); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
	if err := build(t.Context(), ""); err != nil || steps() != "shared model model model" {
		t.Errorf("after %s: %v", steps(), err)
	}
}

// A real model shows these faults only on a full disk or with a bug.
func TestARunThatEndsBadly(t *testing.T) {
	c, _ := standIn(t)
	m, err := c.Build(t.Context(), coin, cmdstan.BuildOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for script, want := range map[string]string{
		`printf '# stan_version_major = 2\n# method = sample\n# num_samples = 2\nlp__\n1\n' >output.csv`: "1 of the 2 draws",
		"true": "its output is incomplete",
		"echo 'Exception: passing'; echo std::bad_alloc; exit 1": "std::bad_alloc",
		"echo 'Exception: passing'; kill -KILL $$":               "signal: killed",
	} {
		write(t, m.Path, "#!/bin/sh\necho hello\n"+script)
		_, err := m.Sample(t.Context(), "", cmdstan.Chain{Samples: 2})
		wantError(t, err, want, "command: "+m.Path, "end of its log:\n    hello")
	}
	if err := os.Remove(m.Path); err != nil {
		t.Fatal(err)
	}
	_, err = c.Build(t.Context(), coin, cmdstan.BuildOptions{})
	wantError(t, err, "damaged", "delete "+filepath.Dir(m.Path))
}
