package linalg

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// minParallel is the number of operations below which waking another core
// costs more than it saves.
const minParallel = 1 << 20

// Blocks calls f on consecutive ranges of [0, n), each at most size long, on
// every core if the work (about cost operations per index) is worth it. The
// ranges do not depend on the number of cores.
func Blocks(n, size, cost int, f func(lo, hi int)) {
	var next atomic.Int64
	work := func() {
		for {
			lo := int(next.Add(int64(size))) - size
			if lo >= n {
				return
			}
			f(lo, min(lo+size, n))
		}
	}
	var wg sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0)-1, (n-1)/size, n*cost/minParallel) {
		wg.Go(work)
	}
	work()
	wg.Wait()
}
