package engine_test

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// standIn returns a CmdStan that builds at once, and the count of its builds. The cache is new,
// and has the embedded engine if that is asked for.
func standIn(t *testing.T, withEmbedded bool) (e engine.Engine, builds func() int) {
	t.Helper()
	dir, cache := enginetest.StandIn(t), t.TempDir()
	enginetest.Embedded(t)
	if withEmbedded {
		if err := os.Symlink(filepath.Join(enginetest.Tool(t, "STANWVO_CACHE"), "embedded"), filepath.Join(cache, "embedded")); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("STANWVO_CACHE", cache)
	return enginetest.CmdStanIn(t, dir), func() int {
		steps, _ := os.ReadFile(filepath.Join(dir, "built"))
		return strings.Count(string(steps), "model")
	}
}

func TestChecksCostNoBuild(t *testing.T) {
	chosen, builds := standIn(t, true)
	m := must(must(engine.ForChecks(chosen))(t).Compile(t.Context(), "normal.stan", normal))(t)
	checkPaired(t, m, 1, points(1, 1, 9, 2), 5)
	still(t, m, engine.SampleOptions{Chains: 1})
	must(m.LogDensity(t.Context(), data(nil), points(1, 1)))(t)
	if builds() != 0 {
		t.Errorf("%d builds", builds())
	}
	if err := chosen.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := m.LogDensity(t.Context(), data(nil), points(1, 1)); err == nil {
		t.Error("the engine for checks outlasts the chosen one")
	}
}

func TestWithoutAnotherEngineTheChosenOneChecks(t *testing.T) {
	embedded := enginetest.Embedded(t)
	alone, _ := standIn(t, false)
	for _, chosen := range []engine.Engine{embedded, alone} {
		if checks := must(engine.ForChecks(chosen))(t); checks != chosen {
			t.Errorf("beside %s, %s checks", chosen.Name(), checks.Name())
		}
	}
	if fetched := must(os.ReadDir(os.Getenv("STANWVO_CACHE")))(t); len(fetched) > 0 {
		t.Errorf("the cache has gained %v", fetched)
	}
}

func TestChecksFallToCmdStan(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // neither engine may hold the one core while it waits for the other
	enginetest.Embedded(t)
	chosen := enginetest.CmdStan(t)
	checks := must(engine.ForChecks(chosen))(t)

	m, d := must(checks.Compile(t.Context(), "modern.stan", modern))(t), modernData(1)
	draw := pooled(must(m.Sample(t.Context(), d, engine.SampleOptions{Chains: 1, Samples: 1}))(t))
	lp := must(m.LogDensity(t.Context(), d, draw))(t)
	copied := must(m.Generate(t.Context(), d, draw, engine.GenerateOptions{Keep: []string{"copy"}}))(t)
	if !allNear(lp, draw.Column("lp__")) || !allNear(copied.Rows[0], draw.Select("copy").Rows[0]) {
		t.Errorf("at %v, got %v and %v", draw, lp, copied)
	}

	// The errors are the same, whichever other engine is installed.
	var messages []string
	for _, e := range []engine.Engine{chosen, checks} {
		_, syntax := e.Compile(t.Context(), "m.stan", "model { x; }")
		_, size := must(e.Compile(t.Context(), "normal.stan", normal))(t).LogDensity(t.Context(), data(standata.Data{"N": standata.Int(2)}), points(1, 1))
		if syntax == nil || size == nil {
			t.Fatalf("%s: got %v and %v", e.Name(), syntax, size)
		}
		messages = append(messages, syntax.Error()+size.Error())
	}
	if messages[0] != messages[1] {
		t.Errorf("the errors differ: %q", messages)
	}
}

func TestBuildsKeepToTheCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	e, builds := standIn(t, false)
	t.Setenv("HOOK", "mkdir building && sleep 0.2 && rmdir building") // fails if another build is under way
	var group sync.WaitGroup
	for _, comment := range []string{"//1", "//2", "//3"} {
		group.Go(func() {
			if _, err := e.Compile(t.Context(), "normal.stan", normal+comment); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if builds() != 3 {
		t.Errorf("%d builds", builds())
	}
}
