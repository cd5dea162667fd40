package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// samplerColumns are the columns that NUTS writes before the program's.
var samplerColumns = []string{"lp__", "accept_stat__", "stepsize__", "treedepth__", "n_leapfrog__", "divergent__", "energy__"}

// densitySeed seeds the transformed data when LogDensity is called.
const densitySeed = 1

// defaultRadius bounds Stan's random initial values.
const defaultRadius = 2

// cores is how many processes an engine runs at once.
func cores() int { return runtime.GOMAXPROCS(0) }

// newSlots returns a semaphore that counts the cores in use.
func newSlots() *semaphore.Weighted { return semaphore.NewWeighted(int64(cores())) }

// chunkSeed gives the points from the index start on a random stream of their own.
func (o GenerateOptions) chunkSeed(start int) uint32 {
	return rand.New(rand.NewPCG(uint64(o.Seed), uint64(start))).Uint32()
}

func (o GenerateOptions) keeps(column string) bool {
	return slices.Contains(o.Keep, draws.Variable(column))
}

func (o SampleOptions) validate() error {
	switch {
	case o.Chains < 1 || o.Samples < 1 || o.Warmup < 0:
		return fmt.Errorf("cannot run %d chains of %d warmup iterations and %d draws", o.Chains, o.Warmup, o.Samples)
	case !slices.Contains([]string{"", "diag_e", "dense_e", "unit_e"}, o.Metric):
		return fmt.Errorf("the metric is %q, not diag_e, dense_e or unit_e", o.Metric)
	case !(o.AdaptDelta >= 0 && o.AdaptDelta < 1):
		return fmt.Errorf("adapt_delta is %v, not between 0 and 1", o.AdaptDelta)
	case len(o.Inits) > 0 && o.InitRadius != 0:
		return errors.New("chains start from initial values or within a radius, not both")
	case o.MaxTreedepth < 0:
		return fmt.Errorf("max_treedepth is %d, not positive", o.MaxTreedepth)
	}
	return nil
}

func (o SampleOptions) radius() float64 { return max(0, cmp.Or(o.InitRadius, defaultRadius)) }

// refresh is the number of iterations between a chain's reports of progress.
func (o SampleOptions) refresh() int {
	const reports = 50 // enough for a bar to move smoothly
	return max(1, (o.Warmup+o.Samples)/reports)
}

// id returns the number by which Stan knows chain i, and picks its random stream.
func (o SampleOptions) id(i int) int { return o.Earlier + i + 1 }

// start returns what is dealt to chain i.
func (o SampleOptions) start(i int) (init standata.Data, tuning Tuning) {
	if len(o.Inits) > 0 {
		init = o.Inits[i%len(o.Inits)]
	}
	if len(o.Tunings) > 0 {
		tuning = o.Tunings[i%len(o.Tunings)]
	}
	return init, tuning
}

// tally sums the chains' progress, and calls o.Progress from one goroutine at a time.
func (o SampleOptions) tally() func(chain, iterations int) {
	var mu sync.Mutex
	done, sum, length := make([]int, o.Chains), 0, o.Warmup+o.Samples
	return func(chain, iterations int) {
		mu.Lock()
		defer mu.Unlock()
		if o.Progress != nil && done[chain] < iterations && iterations <= length {
			sum += iterations - done[chain]
			done[chain] = iterations
			o.Progress(sum, o.Chains*length)
		}
	}
}

// locate returns where each of the wanted columns is among the points'.
func locate(name string, points *draws.Table, wanted []string) ([]int, error) {
	index := make(map[string]int, len(points.Names))
	for j, column := range points.Names {
		index[column] = j
	}
	at := make([]int, len(wanted))
	for k, column := range wanted {
		j, ok := index[column]
		if !ok {
			return nil, &ProgramError{Name: name, Message: "the points have no value for the parameter " + draws.Bracketed(column)}
		}
		at[k] = j
	}
	return at, nil
}
