package check

import (
	"runtime"
	"slices"
	"sync"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Chains is the draws of a fit, chain by chain. All chains have the same columns.
type Chains []*draws.Table

// Select returns the columns of the given variables.
func (p Chains) Select(variables ...string) Chains {
	return slicex.Map(p, func(chain *draws.Table) *draws.Table { return chain.Select(variables...) })
}

// Beside returns the chains with more columns, which a table has for one chain after another.
func (p Chains) Beside(more *draws.Table) Chains {
	start := 0
	return slicex.Map(p, func(chain *draws.Table) *draws.Table {
		start += len(chain.Rows)
		return draws.Beside(chain, more.Slice(start-len(chain.Rows), start))
	})
}

// Names returns the names of the columns.
func (p Chains) Names() []string { return p[0].Names }

// Column returns the named column of each chain, or nil if there is none.
func (p Chains) Column(name string) [][]float64 {
	j := slices.Index(p.Names(), name)
	if j < 0 {
		return nil
	}
	return p.at(j)
}

func (p Chains) at(j int) [][]float64 {
	return slicex.Map(p, func(chain *draws.Table) []float64 {
		return slicex.Map(chain.Rows, func(row []float64) float64 { return row[j] })
	})
}

// Spaced returns n draws, or all if there are fewer, evenly spaced through the chains.
func (p Chains) Spaced(n int) *draws.Table {
	all := draws.Stack(p...)
	indices := make([]int, min(n, len(all.Rows)))
	for k := range indices {
		indices[k] = (k+1)*len(all.Rows)/len(indices) - 1
	}
	return all.Pick(indices)
}

// Summaries summarises each column.
func (p Chains) Summaries() []mcmc.Estimate {
	return eachColumn(p, func(j int) mcmc.Estimate { return mcmc.Summarize(p.at(j)) })
}

// eachColumn calls f for each column, on all cores.
func eachColumn[T any](p Chains, f func(j int) T) []T {
	out, workers := make([]T, len(p.Names())), runtime.GOMAXPROCS(0)
	var wg sync.WaitGroup
	for w := range workers {
		wg.Go(func() {
			for j := w; j < len(out); j += workers {
				out[j] = f(j)
			}
		})
	}
	wg.Wait()
	return out
}
