package parallel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

func TestEveryJobRunsOnceAndNoMoreThanTheLimitAtATime(t *testing.T) {
	for limit, want := range map[int]int32{0: 1, 3: 3, 20: 10} {
		synctest.Test(t, func(t *testing.T) {
			var started atomic.Int32
			var wg sync.WaitGroup
			runs, release := make([]int, 10), make(chan struct{})
			wg.Go(func() {
				if err := Limited(t.Context(), len(runs), limit, func(_ context.Context, i int) error {
					started.Add(1)
					<-release
					runs[i]++
					return nil
				}); err != nil {
					t.Error(err)
				}
			})
			if synctest.Wait(); started.Load() != want {
				t.Errorf("with a limit of %d, %d jobs ran at once", limit, started.Load())
			}
			close(release)
			if wg.Wait(); !slices.Equal(runs, slices.Repeat([]int{1}, len(runs))) {
				t.Errorf("the jobs ran %v times", runs)
			}
		})
	}
}

func TestTheFirstErrorStopsTheRest(t *testing.T) {
	var ran []int
	err := Limited(t.Context(), 5, 1, func(_ context.Context, i int) error {
		if ran = append(ran, i); i == 1 {
			return io.EOF
		}
		return nil
	})
	if err != io.EOF || !slices.Equal(ran, []int{0, 1}) {
		t.Errorf("got %v after the jobs %v", err, ran)
	}
}

func TestAPanicBecomesAnError(t *testing.T) {
	wait, abandon := Start(t.Context(), func(context.Context) (int, error) { panic("broken") })
	defer abandon()
	_, started := wait()
	for _, err := range []error{started, Each(t.Context(), 2, func(context.Context, int) error { panic("broken") })} {
		if !strings.Contains(fmt.Sprint(err), "broken") {
			t.Errorf("got %v", err)
		}
	}
}

func TestAbandonCancelsAndWaits(t *testing.T) {
	ended := false
	wait, abandon := Start(t.Context(), func(ctx context.Context) (int, error) {
		<-ctx.Done()
		ended = true
		return 7, ctx.Err()
	})
	if abandon(); !ended {
		t.Error("abandon returned before the job ended")
	}
	if got, err := wait(); got != 7 || !errors.Is(err, context.Canceled) {
		t.Errorf("got %d, %v", got, err)
	}
}

func TestJobsSideBySideShareTheCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	for jobs, want := range map[int]int{1: 8, 2: 4, 3: 2, 100: 1} {
		_ = Each(t.Context(), jobs, func(ctx context.Context, _ int) error {
			if got := Share(ctx); got != want {
				t.Errorf("each of %d jobs gets %d cores, want %d", jobs, got, want)
			}
			return nil
		})
	}
}
