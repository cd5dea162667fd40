package cache

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

func TestEnsureFillsOnceAndWholly(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "entry")
	broken := errors.New("broken")
	if err := Ensure(t.Context(), dir, func(string) error { return broken }); err != broken || Exists(dir) {
		t.Fatalf("a failed fill gave %v", err)
	}
	// What a killed run leaves.
	if err := os.MkdirAll(filepath.Join(dir+".part", "stale"), 0o755); err != nil {
		t.Fatal(err)
	}
	var fills atomic.Int32
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			err := Ensure(t.Context(), dir, func(staging string) error {
				fills.Add(1)
				time.Sleep(30 * time.Millisecond)
				return os.WriteFile(filepath.Join(staging, "whole"), nil, 0o644)
			})
			if entries, _ := os.ReadDir(dir); err != nil || len(entries) != 1 || entries[0].Name() != "whole" {
				t.Errorf("got %v, %v", entries, err)
			}
		})
	}
	if group.Wait(); fills.Load() != 1 {
		t.Errorf("%d fills", fills.Load())
	}
}

func TestLock(t *testing.T) {
	path := filepath.Join(t.TempDir(), "entry")
	unlock, err := Lock(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	defer unlock()
	ctx, cancel := context.WithTimeout(t.Context(), 60*time.Millisecond)
	defer cancel()
	if _, err := Lock(ctx, path); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("waiting for a held lock: %v", err)
	}
	if _, err := Lock(t.Context(), filepath.Join(path+".lock", "under a file")); problem.HintOf(err) != hint {
		t.Errorf("where nothing can be written: %v", err)
	}
}

func TestOnlyAbandonedScratchIsSwept(t *testing.T) {
	parent, earlier := t.TempDir(), time.Now().Add(-time.Hour)
	live, err := NewScratch(parent)
	if err != nil {
		t.Fatal(err)
	}
	abandoned, fresh, foreign := filepath.Join(parent, scratchPrefix+"a"), filepath.Join(parent, scratchPrefix+"b"), filepath.Join(parent, "c")
	if err := errors.Join(os.Mkdir(abandoned, 0o755), os.Mkdir(fresh, 0o755), os.Mkdir(foreign, 0o755),
		os.Chtimes(abandoned, earlier, earlier), os.Chtimes(foreign, earlier, earlier), os.Chtimes(live.Dir, earlier, earlier)); err != nil {
		t.Fatal(err)
	}
	justKilled := filepath.Join(parent, scratchPrefix+"d")
	if err := errors.Join(os.Mkdir(justKilled, 0o755), os.WriteFile(filepath.Join(justKilled, scratchLock), nil, 0o600),
		os.WriteFile(filepath.Join(justKilled, "data"), nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	next, err := NewScratch(parent)
	if err != nil || next.Remove() != nil {
		t.Fatal(err)
	}
	for dir, want := range map[string]bool{live.Dir: true, fresh: true, foreign: true, abandoned: false, justKilled: false, next.Dir: false} {
		if Exists(dir) != want {
			t.Errorf("%s exists: %v", dir, !want)
		}
	}
	if err := live.Remove(); err != nil {
		t.Error(err)
	}
}
