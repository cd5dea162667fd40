package engine_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

func TestAWorkerThatNeedsTooMuchMemoryIsStopped(t *testing.T) {
	t.Setenv("STANWVO_MEMORY_GB", "0.3")
	m := must(enginetest.Embedded(t).Compile(t.Context(), "m.stan", `data { int N; }
		transformed data { vector[N] x = linspaced_vector(N, 1, 1); } parameters { real a; } model { target += sum(a * x); }`))(t)
	_, err := m.LogDensity(t.Context(), standata.Data{"N": standata.Int(100_000_000)}, table("a", 2))
	if !errors.Is(err, embedded.ErrMemory) || !strings.Contains(err.Error(), "STANWVO_MEMORY_GB allows 0.3") || !strings.Contains(problem.HintOf(err), "smaller batches") {
		t.Errorf("got %v", err)
	}
	if lp := must(m.LogDensity(t.Context(), standata.Data{"N": standata.Int(3)}, table("a", 2)))(t); lp[0] != 6 {
		t.Errorf("afterwards, the log density is %v", lp)
	}

	t.Setenv("STANWVO_MEMORY_GB", "8GB")
	if _, err := engine.Open(t.Context(), engine.Options{Kind: "embedded"}); err == nil || !strings.Contains(problem.HintOf(err), "such as 8") {
		t.Errorf("with a limit that is not a number: %v", err)
	}
}
